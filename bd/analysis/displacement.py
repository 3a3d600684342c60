"""Mean squared displacements, their non-Gaussian parameters and their coupling to rotation."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bd.analysis import moments
from bd.analysis.averages import Averages, Estimate
from bd.analysis.camera import Camera, offset_sums
from bd.analysis.correlation import Correlation, Measure, correlate
from bd.analysis.flow import flow_axes
from bd.analysis.lags import choose_lags
from bd.analysis.steps import MEAN_STEPS, OFFSETS
from bd.analysis.subject import Subject
from bd.errors import InputError, warn_of
from bd.tracks.inputs import height_range, require_orientation
from bd.tracks.selection import Tracks
from particles.types import Array

LABELS = {
    "parallel": ("m^2", "<dx^2 + dy^2>"),
    "normal": ("m^2", "<dz^2>"),
    "along": ("m^2", "<(dR.u(0))^2>"),
    "across": ("m^2", "<|dR|^2 - (dR.u(0))^2>"),
    "coupling_parallel": ("m", "<dR.((u(0) x u(t)) x n)>"),
    "coupling_normal": ("m", "<dz d(cos^2 theta)>"),
    "non_gaussian_parallel": ("1", "<(dx^2 + dy^2)^2> / (2 <dx^2 + dy^2>^2) - 1"),
    "non_gaussian_normal": ("1", "<dz^4> / (3 <dz^2>^2) - 1"),
    "along_flow": ("m^2", "variance of the displacement along the flow"),
    "across_flow": ("m^2", "variance of the displacement across the flow, in the wall's plane"),
    "drift": ("m", "mean displacement along the flow"),
}
_FLOW = ("along_flow", "across_flow")
_ROUNDING_SHARE = 1e-3


def msd(
    tracks: Any,
    time: Any = None,
    *,
    orientation: Any = None,
    body_frame: bool = False,
    non_gaussian: bool = False,
    flow: Any = False,
    correct_camera: bool = False,
    exposure: float | str | None = None,
    burn_in: float | str = 0.0,
    start_heights: tuple[Any, Any] | None = None,
    max_lag: float | str | None = None,
    lags_per_decade: int | None = None,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Mean squared displacements over `lag` (s), each with its standard error `<name>_error`.

    With ΔR = R(t) − R(0), averaged over time origins and particles, in m²:

        parallel = ⟨Δx² + Δy²⟩ → 4 D∥ t          normal = ⟨Δz²⟩ → 2 D⊥ t

    `body_frame=True` adds `along` = ⟨(ΔR·u(0))²⟩, `across` = ⟨|ΔR|²⟩ − along, and the
    translation-rotation correlations `coupling_parallel` = ⟨ΔR·((u(0) × u(t)) × n)⟩ and
    `coupling_normal` = ⟨Δz Δ(cos²θ)⟩, in m. `non_gaussian=True` adds `non_gaussian_parallel` and
    `non_gaussian_normal`, ⟨Δ⁴⟩ / ((1 + 2/d) ⟨Δ²⟩²) − 1.

    `flow=True` adds `drift`, the mean displacement along the flow (m), and `along_flow` and
    `across_flow`, the variances about the mean in the wall's plane. The direction is the run's, or
    else that of the mean drift; pass a vector (x, y) in place of True for another.

    tracks: a trajectory, a store's path, measured tracks (from `read_tracks`, a file's path or a
        DataFrame), or positions in m as an array (frame, particle, d) or (frame, d), with columns
        (x, y, z), (x, y) or (z,). NaN marks a gap.
    time: for arrays, the time between frames or of each, in s. Without it, lags count frames.
    orientation: for arrays, the axes, shaped like the positions. Giving them implies `body_frame`.
    correct_camera: take away what blur and localisation noise add: see `camera_noise`. The
        attributes `noise_parallel` and `noise_normal` (m) then give the noise.
    exposure: the camera's, in s. It implies `correct_camera`, and matters only for the noise.
    burn_in: the time to discard from the start.
    start_heights: (low, high); use only time origins with low ≤ z < high. Either may be None.
    max_lag, lags_per_decade: give fewer lags than all; the values at those lags are the same.
    client, threads: a dask.distributed client, or the number of local threads.

    >>> steps = np.random.default_rng(0).normal(0, 1e-7, (1000, 20, 3))
    >>> result = bd.analysis.msd(np.cumsum(steps, axis=0), time=0.01, max_lag=0.1)
    >>> print(f"{result.parallel[1] / (4 * 0.01):.0e}")
    5e-13
    """
    subject = Subject.of(tracks, "position", time, burn_in, orientation=orientation)
    data, directions = subject.tracks, moments.directions(subject.tracks.dimensions)
    measures: list[Measure] = [partial(moments.second_moment, name) for name in directions]
    body_frame = body_frame or orientation is not None
    if body_frame:
        require_orientation(data)
        if data.arrays["orientation"].shape[2] != data.dimensions:
            raise InputError("body_frame needs positions and axes that are both 3-D or both 2-D")
        measures += [moments.body_frame] + [moments.coupling] * data.has_height
    else:
        data = data.only("position")
    if non_gaussian:
        measures += [partial(moments.fourth_moment, name) for name in directions]
    together: list[tuple[str, ...]] = [
        (name, f"fourth_{name}") for name in directions if non_gaussian
    ]
    attrs: dict[str, Any] = {}
    if flow is not False and flow is not None:
        axes = flow_axes(subject, None if flow is True else flow)
        measures += map(moments.along_direction, _FLOW, axes)
        together += [(name, f"mean_{name}") for name in _FLOW]
        attrs["direction"] = axes[0].tolist()
    lags = choose_lags(data, max_lag, lags_per_decade)
    heights = height_range(data, start_heights)
    camera = Camera.watching(subject, data.only("position"), exposure, correct_camera)
    correlation = Correlation(measures, _results, LABELS, together)
    if camera.correcting:
        if heights is not None:
            raise InputError(
                "a camera's noise biases the choice of start_heights, which no correction of the "
                "MSD undoes: use diffusion_profile (bd distributions) for the height's effect"
            )
        together += [(name,) for name in directions + ["along", "across"] * body_frame]
        groups = [(*group, _offset_of(group[0]), OFFSETS) for group in together]
        offsets = partial(offset_sums, body_frame=body_frame)
        correlation = Correlation(measures, _results, LABELS, groups, offsets)
    result = correlate(correlation, data, lags, heights, client, threads)
    first = {name: float(result[name][1]) for name in directions}
    caveats = [*subject.warnings(), *camera.warnings(), *_rounding_warnings(data, first)]
    return result.assign_attrs(attrs | camera.attributes(), warnings=warn_of(caveats))


def has_body_frame(source: Any) -> bool:
    """Whether a run or measured tracks have axes with as many components as their positions."""
    arrays = source.position, source.orientation
    return all(array is not None for array in arrays) and len({a.shape[-1] for a in arrays}) == 1


def _results(averages: Averages) -> dict[str, Estimate]:
    results = {}
    for name in LABELS:
        if name.startswith("coupling") and name in averages.means:
            results[name] = averages.plain(name)
        elif name in averages.means:
            results[name] = averages.estimate(*_second_moment(averages, name))
    for name in "parallel", "normal":
        if f"fourth_{name}" in averages.means:
            results[f"non_gaussian_{name}"] = _non_gaussian(averages, name)
    if "along_flow" in averages.means:
        results["drift"] = averages.plain("mean_along_flow")
    return results


def _offset_of(name: str) -> str:
    return "offset_parallel" if name in _FLOW else f"offset_{name}"


def _second_moment(averages: Averages, name: str) -> tuple[Array, dict[str, Any]]:
    """Less the camera's offset, if that was summed, and its gradient."""
    value, gradient = averages.spread(name, [f"mean_{name}"] * (name in _FLOW))
    if OFFSETS not in averages.means:
        return value, gradient
    offset, slopes = averages.ratio(_offset_of(name), OFFSETS)
    share = (np.arange(len(value)) > 0) / (2 if name in _FLOW else 1)
    return value - share * offset, gradient | {key: -share * g for key, g in slopes.items()}


def _non_gaussian(averages: Averages, name: str) -> Estimate:
    """The fourth cumulant, which Gaussian noise leaves alone, over the second's square."""
    seen, gaussian = averages.mean(name), 1 + 2 / len(MEAN_STEPS[name])
    second, slopes = _second_moment(averages, name)
    second = np.where(second > 0, second, np.nan)
    value = (averages.mean(f"fourth_{name}") / gaussian - seen**2) / second**2
    gradient = {key: -2 * value / second * slope for key, slope in slopes.items()}
    gradient[name] -= 2 * seen / second**2
    return averages.estimate(value, gradient | {f"fourth_{name}": 1 / (gaussian * second**2)})


def _rounding_warnings(tracks: Tracks, first_msd: dict[str, float]) -> list[str]:
    """If positions in single precision are too coarse for the MSD of one frame."""
    if tracks.arrays["position"].dtype != np.float32:
        return []
    last = tracks.select(slice(-1, None), slice(4096)).raw("position")[0]
    # Rounding to a spacing q, at both ends of a displacement, adds q²/6 to its square.
    added = np.nan_to_num(np.spacing(last).astype(float) ** 2).mean(axis=0) / 6
    return [
        f"the positions are float32, and their rounding adds about {share:.2g} m² to the "
        f"{name} MSD, which is {first:.2g} m² at the first lag: use float64"
        for name, first in first_msd.items()
        if (share := added[moments.COMPONENTS[name]].sum()) > _ROUNDING_SHARE * first > 0
    ]
