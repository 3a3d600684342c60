"""Particles in a flow: their velocity and their alignment against height."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bd.analysis import steps
from bd.analysis.averages import COUNT, Averages, Estimate, labelled
from bd.analysis.binning import WINDOW_FRAMES
from bd.analysis.camera import scale_warnings
from bd.analysis.moments import dot
from bd.analysis.profile import HeightBins
from bd.analysis.streaming import average
from bd.analysis.subject import Subject
from bd.errors import InputError, warn_of
from bd.tracks.axes import normalised
from bd.tracks.selection import Tracks, Window
from particles.types import Array

# By whether the axis is an angle in the plane: what it tilts towards, and d(order)/d(along).
_PLANE_OR_SPACE = {True: ("across", 2.0), False: ("normal", 1.5)}
_ALIGNMENT_LABELS = {
    "order": ("1", "<P2(u.f)>, or <cos 2 phi> in the plane, about the flow's direction f"),
    "angle": ("rad", "of the mean axis from the flow, towards the normal or across in the plane"),
    "along": ("1", "<(u.f)^2>"),
    "across": ("1", "<(u.(n x f))^2>"),
    "normal": ("1", "<(u.n)^2>"),
    "shear": ("1", "<(u.f)(u.n)>, or <(u.f)(u.(n x f))> in the plane"),
}


def velocity_profile(
    tracks: Any,
    time: Any = None,
    *,
    direction: Any = None,
    bins: Any = 20,
    spec: Any = None,
    heights: str = "centre",
    burn_in: float | str = 0.0,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """The mean velocity over one frame interval τ, against the `height` (m) of a step's start.

        along = ⟨ΔR·f⟩ / τ      across = ⟨ΔR·(n × f)⟩ / τ      (m/s), for the flow's direction f

    With a model, `along_theory` is the velocity that its flow gives a free particle,
    averaged over both ends of the same steps, and `fluid` is that of the undisturbed fluid at the
    particle's centre. Tracks with no heights get a single bin.

    direction: f, as (x, y). Default: that of the model's flow, or else of the mean drift.
    bins, spec, heights: as for `diffusion_profile`. The other arguments are those of `msd`.

    >>> t, z = np.arange(50.0)[:, None], np.array([1e-6, 1e-6, 3e-6, 3e-6])
    >>> position = np.stack(np.broadcast_arrays(2 * z * 0.01 * t, 0.0, z), axis=-1)
    >>> bd.analysis.velocity_profile(position, 0.01, bins=[0, 2e-6, 4e-6]).along.values
    array([2.e-06, 6.e-06])
    """
    subject = Subject.of(tracks, "position", time, burn_in, spec, heights)
    data, system = subject.tracks, subject.system
    axes, profile = flow_axes(subject, direction), HeightBins.of(subject, bins, client, threads)

    def velocities(averages: Averages) -> dict[str, Estimate]:
        return {n: averages.plain(n).times(1 / data.interval) for n in ("along", "across")}

    local = partial(_carried, axes[0]) if system is not None and system.flow else None
    found = profile.measure(partial(_shifts, axes), (), velocities, local, at_both_ends=True)
    units = f"m/{data.time_units}"
    labels = {name: (units, f"mean velocity {name} the flow") for name in found.results}
    variables = labelled(found.results, labels, "height")
    meanings = {"along_theory": "of a free particle", "fluid": "of the undisturbed fluid"}
    for name in filter(found.theory.__contains__, meanings):
        about = {"units": "m/s", "long_name": f"velocity {meanings[name]}, over the same steps"}
        variables[name] = ("height", found.theory[name], about)
    attrs = {"direction": axes[0].tolist(), "note": found.note}
    attrs["warnings"] = warn_of([*subject.warnings(), *scale_warnings(subject)])
    return xr.Dataset(variables, profile.coordinates(found.averages), attrs)


def alignment(
    tracks: Any,
    time: Any = None,
    *,
    position: Any = None,
    direction: Any = None,
    bins: Any = 10,
    spec: Any = None,
    heights: str = "centre",
    burn_in: float | str = 0.0,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """How the axis u lines up with the flow's direction f, against `height` (m), with errors.

        order = ⟨P2(u·f)⟩       angle = ½ atan2(2 shear, along − normal)   (rad, from f towards n)
        along = ⟨(u·f)²⟩    across = ⟨(u·(n × f))²⟩    normal = ⟨(u·n)²⟩    shear = ⟨(u·f)(u·n)⟩

    `order` is 0 if the axes are isotropic and 1 if all lie along the flow. For an angle φ from f in
    the wall's plane, n × f takes the place of n, and order = ⟨cos 2φ⟩. None of these depends on the
    axis's sign. `bins=1`, or tracks with no heights, give the averages over the whole sample.
    With a model, `order_theory` and `angle_theory` are those of its steady state.

    tracks, position: as for `orientation_correlation`. The rest is as for `velocity_profile`.

    >>> axes = np.tile([np.cos(0.2), 0.0, np.sin(0.2)], (10, 3, 1))
    >>> bd.analysis.alignment(axes, direction=(1, 0)).angle.values.round(6)
    array([0.2])
    """
    subject = Subject.of(tracks, "orientation", time, burn_in, spec, heights, position=position)
    axes = flow_axes(subject, direction, needs_plane=False)
    profile = HeightBins.of(subject, bins, client, threads)
    in_plane = subject.tracks.arrays["orientation"].shape[2] == 2
    together = [("along", _PLANE_OR_SPACE[in_plane][0], "shear")]
    terms, results = partial(_product_terms, axes, in_plane), partial(_alignment, in_plane)
    found = profile.measure(terms, together, results)
    variables = labelled(found.results, _ALIGNMENT_LABELS, "height")
    means, note = profile.steady_means(partial(_model_products, axes, in_plane), by_azimuth=True)
    if means:
        for name, values in zip(("order", "angle"), _order_and_angle(in_plane, means), strict=True):
            about = {"units": _ALIGNMENT_LABELS[name][0], "long_name": "of the steady state"}
            variables[f"{name}_theory"] = ("height", values, about)
    attrs = {"direction": axes[0].tolist(), "note": note, "warnings": warn_of(subject.warnings())}
    return xr.Dataset(variables, profile.coordinates(found.averages, "frames"), attrs)


def flow_axes(subject: Subject, direction: Any, needs_plane: bool = True) -> Array:
    """The unit vectors (2, 2) in the wall's plane along and across the flow."""
    tracks = subject.tracks
    has_plane = "position" in tracks.arrays and tracks.dimensions > 1
    if needs_plane and not has_plane:
        raise InputError("the motion along a flow needs the columns x and y")
    if direction is None and subject.system is not None and subject.system.flow is not None:
        direction = subject.system.flow.direction
    elif direction is None and has_plane:
        drift = average(tracks.only("position"), _total_shifts)
        direction = np.nan_to_num([drift.mean("x").item(), drift.mean("y").item()])
        direction = direction if direction.any() else (1, 0)
    elif direction is None:
        raise InputError("with no positions and no flow in the model, give the flow's `direction`")
    try:
        x, y, *rest = np.asarray(direction, dtype=float).tolist()
    except (TypeError, ValueError):
        x, y, rest = 0.0, 0.0, []
    if not 0 < np.hypot(x, y) < np.inf or rest not in ([], [0.0]):
        raise InputError(f"the flow's direction must be a vector (x, y), not {direction!r}")
    return np.array([[x, y], [-y, x]]) / np.hypot(x, y)


def _total_shifts(tracks: Tracks) -> dict[str, Array]:
    totals = np.zeros((3, len(tracks.particles), 1))
    for window in tracks.windows(WINDOW_FRAMES, overlap=1):
        _, counted, shifts = steps.squares(window, 1, COUNT)
        totals += (np.array([shifts["x"], shifts["y"], counted]) * counted).sum(-1, keepdims=True)
    return dict(zip(("x", "y", COUNT), totals, strict=True))


def _shifts(axes: Array, window: Window) -> Iterator[steps.Terms]:
    step, present = np.diff(window.position[:2]), window.presence
    shifts = {"along": dot(axes[0], step), "across": dot(axes[1], step)}
    yield steps.Terms(COUNT, present[:, 1:] & present[:, :-1], shifts)


def _carried(direction: Array, system: Any, height: Array, axis: Array) -> dict[str, Array]:
    flow = system.flow
    speed = flow.profile(height, system.walls.separation)[0]
    return {
        "along_theory": system.flow_velocity(height, axis)[..., :2] @ direction,
        "fluid": speed * np.dot(flow.direction[:2], direction),
    }


def _products(axes: Array, in_plane: bool, u: Array) -> dict[str, Array]:
    """For unit axes u (3, ...)."""
    along, across = dot(axes[0], u[:2]), dot(axes[1], u[:2])
    if in_plane:
        return {"along": along**2, "across": across**2, "shear": along * across}
    return {"along": along**2, "across": across**2, "normal": u[2] ** 2, "shear": along * u[2]}


def _product_terms(axes: Array, in_plane: bool, window: Window) -> Iterator[steps.Terms]:
    yield steps.Terms(COUNT, window.presence, _products(axes, in_plane, window.orientation))


def _model_products(
    axes: Array, in_plane: bool, system: Any, height: Array, axis: Array
) -> dict[str, Array]:
    return _products(axes, in_plane, (normalised(axis[:, :2]) if in_plane else axis).T)


def _order_and_angle(in_plane: bool, means: Mapping[str, Array]) -> tuple[Array, Array]:
    other, slope = _PLANE_OR_SPACE[in_plane]
    angle = np.arctan2(2 * means["shear"], means["along"] - means[other]) / 2
    return slope * (means["along"] - 1) + 1, angle


def _alignment(in_plane: bool, averages: Averages) -> dict[str, Estimate]:
    plain = {name: averages.plain(name) for name in _ALIGNMENT_LABELS if name in averages.means}
    means = {name: estimate.value for name, estimate in plain.items()}
    (order, angle), (other, slope) = _order_and_angle(in_plane, means), _PLANE_OR_SPACE[in_plane]
    x, y = means["along"] - means[other], 2 * means["shear"]
    square = np.where(np.hypot(x, y) > 0, x * x + y * y, np.nan)
    gradient = {"shear": x / square, "along": -y / (2 * square), other: y / (2 * square)}
    found = averages.estimate(order, {"along": slope}), averages.estimate(angle, gradient)
    return {"order": found[0], "angle": found[1], **plain}
