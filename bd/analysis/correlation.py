"""Time correlations of tracks of any length, averaged over origins and particles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from bd.analysis.averages import COUNT, Averages, Estimate, add_sums, labelled
from bd.analysis.lags import LONGEST_WINDOW, Indices, Lags
from bd.analysis.pairs import Pairs
from bd.analysis.streaming import Summer, average, parts_of
from bd.errors import InputError
from bd.tracks.selection import Mask, Tracks, Window
from particles.types import Array

# Gives named sums over pairs of frames, each (track, lag).
Measure: TypeAlias = Callable[[Pairs], dict[str, Array]]

_LAGS_IN_A_PART = 4  # neighbouring parts of a track are independent only at lags well within one


@dataclass(frozen=True)
class Correlation:
    """What to sum, how to turn the averages into results, and each result's (units, meaning)."""

    measures: Sequence[Measure]
    results: Callable[[Averages], dict[str, Estimate]]
    labels: Mapping[str, tuple[str, str]]
    together: Sequence[Sequence[str]] = ()  # the sums that one result combines
    at_every_lag: Summer | None = None  # further sums (track, 1), which no lag changes


def correlate(
    correlation: Correlation,
    tracks: Tracks,
    lags: Lags,
    start_heights: tuple[float, float] | None = None,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """The results over `lag`, from time origins with the centre between `start_heights`."""

    def averaged(samples: Tracks | list[Tracks], lags: Lags) -> Averages:
        summer = partial(_track_sums, correlation, lags, start_heights)
        return average(samples, summer, correlation.together, client, threads)

    averages = averaged(tracks, lags)
    if not averages.count[1:].any():
        where = "with no NaN" if start_heights is None else "that starts within start_heights"
        raise InputError(f"the tracks hold no pair of frames {where}")
    results = correlation.results(averages)
    if len(tracks.particles) == 1:
        parts = parts_of(tracks)
        short = lags.up_to(len(parts[0].frames) // _LAGS_IN_A_PART)
        if len(short.all) > 1:
            for name, estimate in correlation.results(averaged(parts, short)).items():
                results[name].error[: len(short.all)] = estimate.error
    coords = {
        "lag": ("lag", lags.all * tracks.interval, {"units": tracks.time_units}),
        "pairs": ("lag", averages.count, {"units": "1", "long_name": "pairs of frames averaged"}),
    }
    attrs: dict[str, Any] = {"particles": len(tracks.particles), "frames": len(tracks.frames)}
    if start_heights is not None:
        attrs["start_heights"] = list(start_heights)
    return xr.Dataset(labelled(results, correlation.labels, "lag"), coords, attrs)


def _track_sums(
    correlation: Correlation,
    lags: Lags,
    start_heights: tuple[float, float] | None,
    tracks: Tracks,
) -> dict[str, Array]:
    measures, lags = correlation.measures, lags.up_to(len(tracks.frames) - 1)
    sums = _sums_in_windows(measures, lags.fine, start_heights, tracks)
    if len(lags.coarse):
        thinned = tracks.select(slice(None, None, lags.stride))
        coarse = _sums_in_windows(measures, lags.coarse // lags.stride, start_heights, thinned)
        sums = {name: np.hstack([sums[name], coarse[name]]) for name in sums}
    if correlation.at_every_lag is not None:
        for name, column in correlation.at_every_lag(tracks).items():
            sums[name] = np.repeat(column, len(lags.all), axis=1)
    return sums


def _sums_in_windows(
    measures: Sequence[Measure],
    lags: Indices,
    start_heights: tuple[float, float] | None,
    tracks: Tracks,
) -> dict[str, Array]:
    longest, frames = int(lags[-1]), len(tracks.frames)
    origins = frames if frames <= LONGEST_WINDOW else LONGEST_WINDOW // 2 - longest
    wanted = slice(None) if len(lags) == longest + 1 else lags
    totals: dict[str, Array] = {}
    for window in tracks.windows(origins, overlap=longest):
        starts = _starts(window, origins, start_heights)
        sums = _exact_sums(measures, window, starts, longest)
        sums = {name: values[:, wanted] for name, values in sums.items()}
        if not sums[COUNT].all():  # where a track has no pair, its sum is only rounding
            sums = {name: values * (sums[COUNT] > 0) for name, values in sums.items()}
        add_sums(totals, sums)
    return totals


def _starts(window: Window, origins: int, heights: tuple[float, float] | None) -> Mask | None:
    """Which frames serve as time origins; None if all that are present do."""
    frames = window.shape[1]
    if heights is None and frames <= origins:
        return None
    starts = np.broadcast_to(np.arange(frames) < origins, window.shape)
    if heights is not None:
        starts = starts & (window.height >= heights[0]) & (window.height < heights[1])
    return starts if window.present is None else starts & window.present


def _exact_sums(
    measures: Sequence[Measure], window: Window, starts: Mask | None, longest: int
) -> dict[str, Array]:
    """The sums for lags 0 to `longest`, with those spoilt by cancellation done again.

    A track that wanders or drifts far has coordinates much larger than its steps. In a short
    segment, centred on itself, they are not.
    """
    pairs = Pairs(window, starts, longest)
    sums, spoilt, again = {COUNT: pairs.count}, [], 0
    for measure in measures:
        pairs.last_inexact_lag = 0
        sums |= measure(pairs)
        if pairs.last_inexact_lag:
            spoilt.append(measure)
            again = max(again, pairs.last_inexact_lag)
    del pairs
    if spoilt:
        segments, segment_starts = _segments(window, starts, 3 * again, again)
        for name, values in _exact_sums(spoilt, segments, segment_starts, again).items():
            if name != COUNT:
                sums[name][:, : again + 1] = values.reshape(window.shape[0], -1, again + 1).sum(1)
    return sums


def _segments(
    window: Window, starts: Mask | None, origins: int, overlap: int
) -> tuple[Window, Mask]:
    """Each track cut into overlapping rows, so that every pair lies in exactly one of them."""
    length = origins + overlap

    def cut(values: Any) -> Any:
        padding = [(0, 0)] * (values.ndim - 1) + [(0, length - 1)]
        rows = sliding_window_view(np.pad(values, padding), length, axis=-1)[..., ::origins, :]
        return rows.reshape(*values.shape[:-2], -1, length)

    present = window.presence
    position, orientation = (None if field is None else cut(field) for field in window[:2])
    starts = cut(present if starts is None else starts) & (np.arange(length) < origins)
    return Window(position, orientation, cut(present)), starts
