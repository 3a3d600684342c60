"""Distributions of height and inclination, beside Boltzmann's."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bd.analysis import binning
from bd.analysis.averages import COUNT, Estimate, labelled
from bd.analysis.camera import scale_warnings
from bd.analysis.layers import SHARE
from bd.analysis.streaming import TRACK_PARTS, average, parts_of
from bd.analysis.subject import Subject
from bd.errors import InputError, warn_of
from bd.physics.equilibrium import Equilibrium
from bd.tracks.inputs import require_height
from bd.tracks.selection import Tracks, Window
from particles.types import Array

# A lone track's parts count as independent if the means of shorter ones correlate less than this.
_SHORT_PARTS, _GREATEST_CORRELATION = 4 * TRACK_PARTS, 0.4


def height_distribution(
    tracks: Any,
    time: Any = None,
    *,
    bins: Any = 100,
    spec: Any = None,
    heights: str = "centre",
    burn_in: float | str = 0.0,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """The probability `density` (1/m) of the centre's `height` (m), with `density_error`.

    The density is normalised by all samples, also those outside the bins. `boltzmann` is the
    model's, ∝ ∫ exp(−U/kT) du, averaged over each bin and over the sizes; in a flow it is the
    steady density. The attribute `note` says why if there is none.

    bins: a number of equal bins over all the heights, or their edges in m.
    spec: a run file, as the model for measured tracks. A run is its own model.
    heights: "centre", or "gap" if the measured z is that of the particle's lowest point.
    The other arguments are those of `msd`.

    >>> z = np.array([1e-6, 1.5e-6, 1.5e-6, 2.5e-6])
    >>> bd.analysis.height_distribution(z, bins=[0, 2e-6, 4e-6]).density.values.round()
    array([375000., 125000.])
    """
    subject = Subject.of(tracks, "position", time, burn_in, spec, heights)
    data = subject.tracks.only("position")
    require_height(data)

    def over_all_heights(count: int) -> Array:
        low, high, _ = binning.survey(data, binning.height_of, client, threads)
        margin = 0.0 if high - low > 1e-9 * abs(high) else abs(high) / 100 or 1.0
        return np.linspace(low - margin, high + margin, count + 1)

    edges = binning.bin_edges(bins, over_all_heights)
    density = _density(data, binning.height_of, edges, client, threads)
    cdf, note = _model_cdf(subject, "height", edges)
    result = _dataset(density, cdf, edges, "height", ("m", "1/m"))
    caveats = [*subject.warnings(), *scale_warnings(subject)]
    return result.assign_attrs(note=note, warnings=warn_of(caveats))


def inclination_distribution(
    tracks: Any,
    time: Any = None,
    *,
    bins: Any = 41,
    spec: Any = None,
    burn_in: float | str = 0.0,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """The probability `density` of `cos_theta` = u·n, with `density_error`; 1/2 if isotropic.

    `tracks` is as for `orientation_correlation`, and the rest as for `height_distribution`. An
    axis with no head or tail counts half at each sign.

    >>> axes = np.array([[1.0, 0.0, 0.1], [1.0, 0.0, 0.2], [1.0, 0.0, 0.1], [1.0, 0.0, -0.1]])
    >>> bd.analysis.inclination_distribution(axes, bins=2).density.values
    array([0.25, 0.75])
    """
    subject = Subject.of(tracks, "orientation", time, burn_in, spec)
    data = subject.tracks.only("orientation")
    if data.arrays["orientation"].shape[2] != 3:
        raise InputError("the inclination needs axes with three components")
    edges = binning.bin_edges(bins, lambda count: np.linspace(-1, 1, count + 1))
    signs = (1, -1) if data.headless else (1,)
    density = _density(data, _cosine_of, edges, client, threads, signs)
    cdf, note = _model_cdf(subject, "cos_theta", np.outer(signs, edges).ravel())
    if cdf is not None:
        cdf = signs @ cdf.reshape(len(signs), -1) / len(signs)
    result = _dataset(density, cdf, edges, "cos_theta", ("1", "1"))
    return result.assign_attrs(note=note, warnings=warn_of(subject.warnings()))


def _model_cdf(subject: Subject, name: str, edges: Array) -> tuple[Any, str]:
    """The model's share of the states below each edge, or None, and a note for the reader."""
    if subject.gap or subject.is_swept:
        layers, note = subject.layers()
        if layers is None:
            return None, note
        return layers.below(edges)[SHARE] if name == "height" else layers.cos_cdf(edges), note
    sizes, note = subject.settled_sizes()
    cdf = Equilibrium.height_cdf if name == "height" else Equilibrium.cos_cdf
    return sum(w * cdf(size.equilibrium(), edges) for w, size in sizes) if sizes else None, note


def _cosine_of(window: Window) -> Array:
    return np.clip(window.orientation[2], -1, 1)


def _density(
    tracks: Tracks,
    quantity: binning.Observable,
    edges: Array,
    client: Any,
    threads: int | None,
    signs: tuple[int, ...] = (1,),
) -> Estimate:
    summer = partial(_counts, quantity, edges, signs)
    averaged = partial(average, summer=summer, client=client, threads=threads, bins=len(edges))
    averages = averaged(tracks)
    if not averages.count.all():
        raise InputError("the tracks hold nothing but NaN")
    share, error = averages.plain("inside")
    if len(tracks.particles) == 1 and _forgets(binning.survey(tracks, quantity, client, threads)):
        error = averaged(parts_of(tracks)).plain("inside").error
    # An empty bin shows no scatter, but is uncertain by at least one sample.
    error = np.where((share == 0) & (error == 0), 1 / averages.count, error)
    return Estimate(share / np.diff(edges), error / np.diff(edges))


def _counts(
    quantity: binning.Observable, edges: Array, signs: tuple[int, ...], tracks: Tracks
) -> dict[str, Array]:
    bins = len(edges) - 1
    inside, count = np.zeros((2, len(tracks.particles), bins))
    for window in tracks.windows(binning.WINDOW_FRAMES):
        present = window.presence
        for sign in signs:
            index = np.where(present, binning.bin_index(sign * quantity(window), edges), bins)
            inside += binning.bin_sums(index, bins) / len(signs)
        count += present.sum(axis=1, keepdims=True)
    return {"inside": inside, COUNT: count}


def _forgets(track: binning.Spread) -> bool:
    """Whether a lone track is much longer than the time in which its quantity relaxes."""
    if len(track.sample) < _SHORT_PARTS:
        return False
    means = np.array([part.mean() for part in np.array_split(track.sample, _SHORT_PARTS)])
    means -= means.mean()
    return bool(means[1:] @ means[:-1] < _GREATEST_CORRELATION * (means @ means))


def _dataset(
    density: Estimate, cdf: Any, edges: Array, name: str, units: tuple[str, str]
) -> xr.Dataset:
    variables = labelled({"density": density}, {"density": (units[1], "probability density")}, name)
    if cdf is not None:
        about = {
            "units": units[1],
            "long_name": "Boltzmann's density, or a flow's steady one, in the bin",
        }
        variables["boltzmann"] = (name, np.diff(cdf) / np.diff(edges), about)
    coords = binning.bin_coordinates(name, edges, (edges[1:] + edges[:-1]) / 2, units[0])
    return xr.Dataset(variables, coords)
