"""Distributions of height and inclination, beside Boltzmann's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bd.analysis import binning
from bd.analysis.averages import COUNT, Estimate, labelled
from bd.analysis.streaming import TRACK_PARTS, average, parts_of
from bd.analysis.theory import equilibrium_of
from bd.errors import InputError
from bd.tracks.inputs import as_tracks, opened, require_height
from bd.tracks.selection import Tracks, Window
from particles.types import Array

# A lone track's parts count as independent if the means of shorter ones correlate less than this.
_SHORT_PARTS, _GREATEST_CORRELATION = 4 * TRACK_PARTS, 0.4


def height_distribution(
    tracks: Any,
    time: Any = None,
    *,
    bins: Any = 100,
    burn_in: float | str = 0.0,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """The probability `density` (1/m) of the centre's `height` (m), with `density_error`.

    `bins` is a number of equal bins over all the heights, or their edges in m. The density is
    normalised by all samples, also those outside the edges. For a trajectory with an equilibrium,
    `boltzmann` is its density averaged over each bin; the attribute `note` says if it has none.
    The other arguments are those of `msd`.
    """
    tracks = opened(tracks)
    data = as_tracks(tracks, "position", time, burn_in).only("position")
    require_height(data)

    def over_all_heights(count: int) -> Array:
        low, high, _ = binning.survey(data, binning.height_of, client, threads)
        margin = 0.0 if high - low > 1e-9 * abs(high) else abs(high) / 100 or 1.0
        return np.linspace(low - margin, high + margin, count + 1)

    edges = binning.bin_edges(bins, over_all_heights)
    density = _density(data, binning.height_of, edges, client, threads)
    return _dataset(tracks, density, edges, "height", ("m", "1/m"), lambda eq: eq.height_cdf(edges))


def inclination_distribution(
    tracks: Any,
    time: Any = None,
    *,
    bins: Any = 41,
    burn_in: float | str = 0.0,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """The probability `density` of `cos_theta` = u·n, with `density_error`; 1/2 if isotropic.

    `tracks` is as for `orientation_correlation`, and the rest as for `height_distribution`.
    """
    tracks = opened(tracks)
    data = as_tracks(tracks, "orientation", time, burn_in).only("orientation")
    if data.arrays["orientation"].shape[2] != 3:
        raise InputError("the inclination needs axes with three components")
    edges = binning.bin_edges(bins, lambda count: np.linspace(-1, 1, count + 1))
    density = _density(data, _cosine_of, edges, client, threads)
    return _dataset(tracks, density, edges, "cos_theta", ("1", "1"), lambda eq: eq.cos_cdf(edges))


def _cosine_of(window: Window) -> Array:
    return np.clip(window.orientation[2], -1, 1)


def _density(
    tracks: Tracks, quantity: binning.Observable, edges: Array, client: Any, threads: int | None
) -> Estimate:
    summer = partial(_counts, quantity, edges)
    averages = average(tracks, summer, client=client, threads=threads)
    if not averages.count.all():
        raise InputError("the tracks hold nothing but NaN")
    share, error = averages.plain("inside")
    if len(tracks.particles) == 1 and _forgets(binning.survey(tracks, quantity, client, threads)):
        error = average(parts_of(tracks), summer, client=client, threads=threads).plain("inside")[1]
    # An empty bin shows no scatter, but is uncertain by at least one sample.
    error = np.where((share == 0) & (error == 0), 1 / averages.count, error)
    return Estimate(share / np.diff(edges), error / np.diff(edges))


def _counts(quantity: binning.Observable, edges: Array, tracks: Tracks) -> dict[str, Array]:
    bins = len(edges) - 1
    inside, count = np.zeros((2, len(tracks.particles), bins))
    for window in tracks.windows(binning.WINDOW_FRAMES):
        present = window.presence
        index = np.where(present, binning.bin_index(quantity(window), edges), bins)
        inside += binning.bin_sums(index, bins)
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
    source: Any,
    density: Estimate,
    edges: Array,
    name: str,
    units: tuple[str, str],
    cdf: Callable[[Any], Array],
) -> xr.Dataset:
    variables = labelled({"density": density}, {"density": (units[1], "probability density")}, name)
    equilibrium, note = equilibrium_of(source)
    if equilibrium is not None:
        about = {"units": units[1], "long_name": "Boltzmann's density, averaged over the bin"}
        variables["boltzmann"] = (name, np.diff(cdf(equilibrium)) / np.diff(edges), about)
    coords = binning.bin_coordinates(name, edges, (edges[1:] + edges[:-1]) / 2, units[0])
    return xr.Dataset(variables, coords, {"note": note})
