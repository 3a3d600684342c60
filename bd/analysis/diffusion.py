"""Short-time diffusion coefficients against height, beside kT μ."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bd.analysis import binning
from bd.analysis.averages import COUNT, Averages, Estimate, labelled
from bd.analysis.streaming import TRACK_PARTS, average, parts_of
from bd.analysis.theory import local_diffusion
from bd.errors import InputError, PhysicsWarning
from bd.tracks.inputs import as_tracks, opened, require_height
from bd.tracks.selection import Tracks, Window
from bd.trajectory import Trajectory
from particles.types import Array

# For each coefficient: the displacements whose means are taken out, and its degrees of freedom.
_MOTIONS = {"parallel": (("x", "y"), 2), "normal": (("z",), 1), "rotation": ((), 2)}
_MEANINGS = {
    "parallel": "Var(dx, dy) / (4 lag)",
    "normal": "Var(dz) / (2 lag)",
    "rotation": "<angle^2> / (4 lag)",
}
_TOLERATED_BIAS, _ALARMING_BIAS = 0.02, 0.05
_FEWEST_STEPS = 200  # in a bin, for its error to be good enough to call a bias significant
_MOBILITY_SAMPLES = 10_000  # in a bin, over the whole run


def diffusion_profile(
    tracks: Any,
    time: Any = None,
    *,
    orientation: Any = None,
    bins: Any = 20,
    burn_in: float | str = 0.0,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Diffusion coefficients over one frame interval τ, against the `height` (m) of a step's start.

        parallel = (Var Δx + Var Δy) / 4τ      normal = Var Δz / 2τ      (m²/s)
        rotation = ⟨∠(u(0), u(τ))²⟩ / 4τ                                  (1/s)

    Steps are binned by their start alone, and `height` is the mean start in each bin. Beside each
    coefficient are `<name>_error`; `<name>_bias`, its change when τ is doubled, which shows whether
    τ is short enough; and, for a trajectory, `<name>_theory`, which is kT μ averaged over those
    same starts, in equilibrium or not. `bins` is a number of equally filled bins, or their edges
    in m. The other arguments are those of `msd`.
    """
    tracks = opened(tracks)
    data = as_tracks(tracks, "position", time, burn_in, orientation=orientation)
    require_height(data)
    if len(data.frames) < 2:
        raise InputError("diffusion coefficients need at least two frames after the burn-in")
    if "orientation" in data.arrays and data.arrays["orientation"].shape[2] != 3:
        raise InputError("the rotational diffusion coefficient needs axes with three components")

    def equally_filled(count: int) -> Array:
        starts = data.only("position").select(slice(-1))
        low, high, sample = binning.survey(starts, binning.height_of, client, threads)
        inner = np.quantile(sample, np.arange(1, count) / count)
        return np.unique([low, *inner, np.nextafter(high, np.inf)])

    edges = binning.bin_edges(bins, equally_filled)
    system = tracks.system if isinstance(tracks, Trajectory) else None
    summer = _StepSums(edges, system, len(data.frames) * len(data.particles))
    names = [
        name for name in _MOTIONS if name in _squares(data.select(slice(2), slice(1)).read(), 1)
    ]
    together = [(name, *_MOTIONS[name][0]) for name in names]
    averages = average(data, summer, together, client, threads)
    if not averages.count.any():
        raise InputError("no step between two frames starts within the bins")
    results = {name: _coefficient(averages, name, data.interval) for name in names}
    if len(data.particles) == 1 and len(data.frames) >= 4 * TRACK_PARTS:
        parts = average(parts_of(data), summer, together, client, threads)
        for name in names:
            results[name].error[:] = _coefficient(parts, name, data.interval).error
    profile = _dataset(averages, results, edges, data)
    _warn_of_long_interval(profile, names)
    return profile


def is_biased(profile: xr.Dataset, name: str) -> Any:
    """The bins in which the coefficient changes significantly when the interval is doubled."""
    allowed = np.maximum(_TOLERATED_BIAS * profile[name], 4 * profile[f"{name}_error"])
    return ((abs(profile[f"{name}_bias"]) > allowed) & (profile.steps >= _FEWEST_STEPS)).values


@dataclass(frozen=True)
class _StepSums:
    """Sums (track, bin) over steps of one frame, and of two frames under names that end in "2"."""

    edges: Array
    system: Any
    samples: int

    def __call__(self, tracks: Tracks) -> dict[str, Array]:
        totals: dict[str, Any] = {}
        for window in tracks.windows(binning.WINDOW_FRAMES, overlap=2):
            for name, sums in self._window_sums(window).items():
                totals[name] = totals.get(name, 0.0) + sums
        return totals

    def _window_sums(self, window: Window) -> dict[str, Array]:
        bins, present = len(self.edges) - 1, window.presence
        start_bins = np.where(present, binning.bin_index(window.height, self.edges), bins)
        start_bins[:, binning.WINDOW_FRAMES :] = bins  # the next window's
        sums = {}
        for lag, ending in (2, "2"), (1, ""):
            index = np.where(present[:, lag:], start_bins[:, :-lag], bins)
            sums[COUNT + ending] = binning.bin_sums(index, bins)
            for name, values in _squares(window, lag).items():
                sums[name + ending] = binning.bin_sums(index, bins, values)
        sums["height"] = binning.bin_sums(index, bins, window.height[:, :-1])
        if self.system is not None:
            for name, means in self._mean_diffusion(window, index).items():
                sums[f"{name}_theory"] = means * sums[COUNT]
        return sums

    def _mean_diffusion(self, window: Window, index: Any) -> dict[str, Array]:
        """kT μ in each bin, averaged over an even selection of the starts there."""
        bins = len(self.edges) - 1
        wanted = max(32, -(-_MOBILITY_SAMPLES * index.size // self.samples))
        order = np.argsort(index.astype(np.min_scalar_type(bins)), axis=None, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(index.ravel(), minlength=bins)[:bins]))
        chosen = [binning.evenly(starts, wanted) for starts in members[:bins] if len(starts)]
        if not chosen:
            return dict.fromkeys(_MOTIONS, np.zeros(bins))
        track, frame = np.unravel_index(np.concatenate(chosen), index.shape)
        axis = window.orientation[:, track, frame].T
        local = local_diffusion(self.system, window.height[track, frame], axis)
        where = index[track, frame]
        counts = np.maximum(np.bincount(where, minlength=bins), 1)
        return {name: np.bincount(where, local[name], bins) / counts for name in _MOTIONS}


def _squares(window: Window, lag: int) -> dict[str, Array]:
    """The displacements over `lag` frames and each motion's square, (track, frame)."""
    step = window.position[..., lag:] - window.position[..., :-lag]
    terms = {"z": step[-1], "normal": step[-1] ** 2}
    if len(step) == 3:
        terms |= {"x": step[0], "y": step[1], "parallel": step[0] ** 2 + step[1] ** 2}
    if window.orientation is not None:
        turn = window.orientation[..., lag:] - window.orientation[..., :-lag]
        half_chord = np.sqrt(np.einsum("i...,i...->...", turn, turn)) / 2
        terms["rotation"] = (2 * np.arcsin(np.minimum(half_chord, 1))) ** 2
    return terms


def _coefficient(averages: Averages, name: str, interval: float) -> Estimate:
    components, _ = _MOTIONS[name]
    scale = _scale(name, averages.count, interval)
    gradient = {name: scale} | {axis: -2 * scale * averages.mean(axis) for axis in components}
    return averages.estimate(_value(averages, name, 1, interval), gradient)


def _value(averages: Averages, name: str, lag: int, interval: float) -> Array:
    ending = "2" if lag == 2 else ""
    count = np.rint(averages.means[COUNT + ending] * averages.particles)

    def mean(key: str) -> Array:
        return averages.means[key + ending] * averages.particles / np.maximum(count, 1)

    variance = mean(name) - sum(mean(axis) ** 2 for axis in _MOTIONS[name][0])
    return np.maximum(variance, 0.0) * _scale(name, count, lag * interval)


def _scale(name: str, count: Any, lag: float) -> Array:
    """From a variance to a coefficient, with Bessel's correction if a mean was taken out."""
    components, freedoms = _MOTIONS[name]
    count = np.where(count > 1, count, np.nan)
    return count / (count - bool(components)) / (2 * freedoms * lag)


def _dataset(
    averages: Averages, results: dict[str, Estimate], edges: Array, tracks: Tracks
) -> xr.Dataset:
    variables: dict[str, Any] = {}
    for name, estimate in results.items():
        units = f"{'1' if name == 'rotation' else 'm^2'}/{tracks.time_units}"
        variables |= labelled({name: estimate}, {name: (units, _MEANINGS[name])}, "height")
        bias = _value(averages, name, 2, tracks.interval) - estimate.value
        about = {"units": units, "long_name": f"change of {name} when the lag is doubled"}
        variables[f"{name}_bias"] = ("height", bias, about)
        if f"{name}_theory" in averages.means:
            about = {"units": units, "long_name": "kT mu, averaged over the same starts"}
            variables[f"{name}_theory"] = ("height", averages.mean(f"{name}_theory"), about)
    heights = np.where(averages.count > 0, averages.mean("height"), (edges[1:] + edges[:-1]) / 2)
    coords = binning.bin_coordinates("height", edges, heights, "m")
    coords["steps"] = ("height", averages.count, {"units": "1", "long_name": "steps averaged"})
    return xr.Dataset(variables, coords, {"lag": tracks.interval})


def _warn_of_long_interval(profile: xr.Dataset, names: list[str]) -> None:
    changes = []
    for name in names:
        biased = profile.isel(height=is_biased(profile, name))
        shares = (abs(biased[f"{name}_bias"]) / biased[name]).values
        if shares.max(initial=0) > _ALARMING_BIAS:
            bins = f"{len(shares)} of {profile.sizes['height']} height bins"
            changes.append(f"{name} in {bins}, by up to {shares.max():.0%}")
    if changes:
        warnings.warn(
            "the frames are too far apart for short-time diffusion coefficients, which change when "
            f"the interval is doubled: {'; '.join(changes)}. Save frames more often",
            PhysicsWarning,
            stacklevel=3,
        )
