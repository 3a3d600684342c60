"""Short-time diffusion coefficients against height, beside kT μ."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bd.analysis import steps
from bd.analysis.averages import COUNT, Averages, Estimate, labelled
from bd.analysis.camera import Camera, scale_warnings
from bd.analysis.profile import HeightBins
from bd.analysis.subject import Subject
from bd.analysis.theory import local_diffusion
from bd.errors import InputError, warn_of
from bd.tracks.inputs import require_height
from bd.tracks.selection import Window
from particles.types import Array

_MEANINGS = {
    "parallel": "Var(dx, dy) / (4 lag)",
    "normal": "Var(dz) / (2 lag)",
    "rotation": "<angle^2> / (4 lag)",
}
_TOLERATED_BIAS, _ALARMING_BIAS = 0.02, 0.05
_FEWEST_STEPS = 200  # in a bin, for its error to be good enough to call a bias significant


def diffusion_profile(
    tracks: Any,
    time: Any = None,
    *,
    orientation: Any = None,
    bins: Any = 20,
    spec: Any = None,
    heights: str = "centre",
    correct_camera: bool = False,
    exposure: float | str | None = None,
    burn_in: float | str = 0.0,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Diffusion coefficients over one frame interval τ, against the `height` (m) of a step's start.

        parallel = (Var Δx + Var Δy) / 4τ      normal = Var Δz / 2τ      (m²/s)
        rotation = ⟨∠(u(0), u(τ))²⟩ / 4τ, or ⟨Δφ²⟩ / 2τ for an angle in the plane      (1/s)

    Steps are binned by their start alone, and `height` is the mean start in each bin. Beside each
    coefficient are `<name>_error`; `<name>_bias`, its change when τ is doubled, which shows whether
    τ is short enough; and, with a model, `<name>_theory`. That is kT μ averaged over those same
    starts, in equilibrium or not; a tilt or a size that was not measured is taken from Boltzmann.

    bins: a number of equally filled bins, or their edges in m.
    spec, heights: as for `height_distribution`.
    correct_camera, exposure: as for `msd`. Each bin is corrected by its own steps.
    The other arguments are those of `msd`.

    >>> z = 5e-6 + np.cumsum(np.random.default_rng(0).normal(0, 2e-8, (500, 40, 1)), axis=0)
    >>> [f"{d:.0e}" for d in bd.analysis.diffusion_profile(z, 0.01, bins=2).normal.values]
    ['2e-14', '2e-14']
    """
    subject = Subject.of(tracks, "position", time, burn_in, spec, heights, orientation=orientation)
    data = subject.tracks
    require_height(data)
    if len(data.frames) < 2:
        raise InputError("diffusion coefficients need at least two frames after the burn-in")
    profile = HeightBins.of(subject, bins, client, threads)
    camera, freedoms = (
        Camera.watching(subject, data, exposure, correct_camera),
        steps.freedoms(data),
    )
    together = [
        (name, *steps.MEAN_STEPS[name], *[f"offset_{name}", steps.OFFSETS] * camera.correcting)
        for name in freedoms
    ]

    def coefficients(averages: Averages) -> dict[str, Estimate]:
        return {n: _coefficient(averages, n, 2 * f * data.interval) for n, f in freedoms.items()}

    local = partial(_local_theory, freedoms.get("rotation") == 1, subject.gap)
    terms = partial(_terms, camera.correcting)
    averages, results, theory, note = profile.measure(terms, together, coefficients, local)
    variables: dict[str, Any] = {}
    for name, estimate in results.items():
        units = f"{'1' if name == 'rotation' else 'm^2'}/{data.time_units}"
        meaning = (
            "<dphi^2> / (2 lag)" if name == "rotation" and freedoms[name] == 1 else _MEANINGS[name]
        )
        variables |= labelled({name: estimate}, {name: (units, meaning)}, "height")
        bias = (
            _at_two_frames(averages, name) / (4 * freedoms[name] * data.interval) - estimate.value
        )
        about = {"units": units, "long_name": f"change of {name} when the lag is doubled"}
        variables[f"{name}_bias"] = ("height", bias, about)
        if name in theory:
            about = {"units": units, "long_name": "kT mu, averaged over the same starts"}
            variables[f"{name}_theory"] = ("height", theory[name], about)
    result = xr.Dataset(
        variables, profile.coordinates(averages), {"lag": data.interval, "note": note}
    )
    unexplained = [name for name in freedoms if camera.correcting or not camera.explains(name)]
    caveats = [*subject.warnings(), *scale_warnings(subject), *camera.warnings()]
    caveats += _long_interval_warnings(result, unexplained, subject.run is not None)
    return result.assign_attrs(camera.attributes(), warnings=warn_of(caveats))


def is_biased(profile: xr.Dataset, name: str) -> Any:
    """The bins in which the coefficient changes significantly when the interval is doubled."""
    allowed = np.maximum(_TOLERATED_BIAS * profile[name], 4 * profile[f"{name}_error"])
    return ((abs(profile[f"{name}_bias"]) > allowed) & (profile.steps >= _FEWEST_STEPS)).values


def gap_diffusion(system: Any, tensor: Array, axis: Array) -> Array:
    """That of the gap, which a tilt changes too, from kT μ (..., 6, 6) at unit axes (..., 3)."""
    c = axis[..., 2]
    s = np.maximum(np.sqrt(np.maximum(1 - c * c, 0.0)), 1e-30)
    normal, rise = np.broadcast_to([0.0, 0.0, 1.0], axis.shape), system.shape.contact(c, s)[1]
    gradient = np.concatenate([normal, np.cross(axis, normal) * (rise / s)[..., None]], axis=-1)
    return np.einsum("...i,...ij,...j", gradient, tensor, gradient)


def _local_theory(
    in_plane: bool, gap: bool, system: Any, height: Array, axis: Array
) -> dict[str, Array]:
    local = local_diffusion(system, height, axis)
    if gap:
        local["normal"] = gap_diffusion(system, system.kT * system.mobility(height, axis), axis)
    # The angle of a rod that can stand upright has no finite mean square rate.
    return {name: local[name] for name in _MEANINGS if not (in_plane and name == "rotation")}


def _terms(correcting: bool, window: Window) -> Iterator[steps.Terms]:
    yield steps.squares(window, 1, COUNT)
    yield steps.squares(window, 2, f"{COUNT}2", "2")
    if correcting:
        yield steps.offsets(window)


def _coefficient(averages: Averages, name: str, divisor: float) -> Estimate:
    variance, gradient = averages.spread(name, steps.MEAN_STEPS[name])
    bessel = _bessel(name, averages.count)
    value, gradient = bessel * variance, {key: bessel * g for key, g in gradient.items()}
    if steps.OFFSETS in averages.means:
        offset, slopes = averages.ratio(f"offset_{name}", steps.OFFSETS)
        value, gradient = value - offset, gradient | {key: -g for key, g in slopes.items()}
    return averages.estimate(value, gradient).times(1 / divisor)


def _at_two_frames(averages: Averages, name: str) -> Array:
    """The variance over two frames, less the camera's offset if that was summed."""
    square, *means = (
        averages.ratio(f"{n}2", f"{COUNT}2")[0] for n in (name, *steps.MEAN_STEPS[name])
    )
    count = np.rint(averages.means[f"{COUNT}2"] * averages.particles)
    variance = np.maximum(square - sum(mean**2 for mean in means), 0.0) * _bessel(name, count)
    if steps.OFFSETS in averages.means:
        variance -= averages.ratio(f"offset_{name}", steps.OFFSETS)[0]
    return variance


def _bessel(name: str, count: Any) -> Array:
    """His correction, if a mean is taken out."""
    count = np.where(count > 1, count, np.nan)
    return count / (count - bool(steps.MEAN_STEPS[name]))


def _long_interval_warnings(profile: xr.Dataset, names: list[str], simulated: bool) -> list[str]:
    changes = []
    for name in names:
        biased = profile.isel(height=is_biased(profile, name))
        shares = abs(biased[f"{name}_bias"] / biased[name]).values
        if shares.max(initial=0) > _ALARMING_BIAS:
            bins = f"{len(shares)} of {profile.sizes['height']} height bins"
            changes.append(f"{name} in {bins}, by up to {shares.max():.0%}")
    advice = "Save frames more often" if simulated else "fit_tracks (bd fit-tracks) allows for that"
    return [
        "the frames are too far apart for short-time diffusion coefficients, which change when "
        f"the interval is doubled: {'; '.join(changes)}. {advice}"
    ] * bool(changes)
