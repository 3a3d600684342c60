"""What the analyses over height or inclination share."""

from collections.abc import Callable, Sized
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bd.analysis.streaming import map_tracks
from bd.errors import InputError
from bd.tracks.selection import Tracks, Window
from particles.types import Array

Observable: TypeAlias = Callable[[Window], Array]  # (track, frame)

WINDOW_FRAMES = 2**17
_SURVEY_SAMPLES = 200_000
_MOST_BINS = 100_000


class Spread(NamedTuple):
    """A quantity's extremes, and an even selection of its values, in order of time."""

    lowest: float
    highest: float
    sample: Array


def survey(tracks: Tracks, quantity: Observable, client: Any, threads: int | None) -> Spread:
    every = -(-tracks.samples // _SURVEY_SAMPLES)
    blocks = map_tracks(partial(_survey_block, quantity, every), tracks, client, threads)
    parts = [part for block in blocks for part in block]
    if not parts:
        raise InputError("the tracks hold nothing but NaN")
    lows, highs, samples = zip(*parts, strict=True)
    return Spread(min(lows), max(highs), np.concatenate(samples))


def _survey_block(quantity: Observable, every: int, tracks: Tracks) -> list[Spread]:
    parts = []
    length = max(tracks.chunks[0], 4 * WINDOW_FRAMES // len(tracks.particles), 1)
    for window in tracks.windows(length):
        values = quantity(window)
        values = values.ravel() if window.present is None else values[window.present]
        if values.size:
            parts.append(Spread(values.min(), values.max(), evenly(values, values.size // every)))
    return parts


def evenly(values: Any, count: int) -> Any:
    """At most `count` of the values, but at least one, spread evenly."""
    count = min(max(count, 1), len(values))
    return values[((np.arange(count) + 0.5) * (len(values) / count)).astype(int)]


def bin_edges(bins: Any, automatic: Callable[[int], Array]) -> Array:
    """The edges that `bins` lists, or `automatic(bins)` if it is their number."""
    is_count = isinstance(bins, int | np.integer)
    count = bins if is_count else len(bins) - 1 if isinstance(bins, Sized) else 0
    if count > _MOST_BINS:
        raise InputError(f"bins must be at most {_MOST_BINS:,}, not {count:,}")
    if is_count and bins >= 1:
        return automatic(int(bins))
    edges = np.asarray(bins)
    is_list = edges.ndim == 1 and edges.size >= 2 and edges.dtype.kind in "fiu"
    if not (is_list and np.isfinite(edges).all() and np.all(edges[1:] > edges[:-1])):
        raise InputError("bins must be a whole number, at least 1, or increasing, finite edges")
    return edges.astype(float)


def bin_index(values: Array, edges: Array) -> Any:
    """Each value's bin; len(edges) − 1 if it is in none. The last bin includes its upper edge."""
    index = np.searchsorted(edges[1:-1], values, side="right")
    return np.where((values >= edges[0]) & (values <= edges[-1]), index, len(edges) - 1)


def bin_sums(index: Any, bins: int, weights: Any = None) -> Array:
    """(track, bin) sums of weights (track, frame), leaving out those whose index is `bins`."""
    cells = index + (bins + 1) * np.arange(len(index))[:, None]
    flat = None if weights is None else weights.ravel()
    sums = np.bincount(cells.ravel(), flat, minlength=len(index) * (bins + 1))
    return sums.reshape(len(index), bins + 1)[:, :bins].astype(float)


def bin_coordinates(name: str, edges: Array, middles: Array, units: str) -> dict[str, Any]:
    points = {name: middles, "lower": edges[:-1], "upper": edges[1:]}
    return {key: (name, values, {"units": units}) for key, values in points.items()}


def height_of(window: Window) -> Array:
    """Zero if the tracks have none, so that a single bin holds them all."""
    is_known = window.position is not None and len(window.position) != 2
    return window.height if is_known else np.zeros(window.shape)
