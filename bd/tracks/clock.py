"""Each row's frame, and the time between frames, from whichever of them a table has."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bd.errors import InputError
from bd.tracks import time_grid
from bd.tracks.time_grid import FrameGrid
from particles.types import Array

Indices = NDArray[np.int64]

_AGREEMENT = 0.01  # of the file's frame rate with the one given


def frames_and_interval(
    particle: Indices, frame: Array | None, time: Array | None, given: float | None
) -> FrameGrid:
    """`time` is in s, and `given` is the interval that the user gave. 0 stands for none known."""
    if time is None:
        slots = rank(particle) if frame is None else frame.astype(np.int64)
        return FrameGrid(slots, given or 0.0)
    if frame is None:
        grid = _from_times(particle, time, given)
    else:
        grid = _from_both(particle, frame.astype(np.int64), time, given)
    if given is None or not np.ptp(time):
        return grid._replace(interval=given or float(f"{grid.interval:.12g}"))
    if abs(grid.interval / given - 1) > _AGREEMENT + time_grid.tick_of(time) / np.ptp(time):
        raise InputError(
            f"the times are {grid.interval:.6g} s apart, but the frame rate given makes that "
            f"{given:.6g} s. Leave the frame rate out, or head the times with their unit, as in "
            '"t [ms]", or pass them over with columns={"time": None} (--columns time=)'
        )
    return grid._replace(interval=given)


def require_whole(frame: Array, where: Callable[[int], str]) -> Array:
    whole = np.rint(frame)
    if (wrong := (abs(frame - whole) > 1e-9 * abs(frame)) | (abs(frame) > 2**53)).any():
        row = int(wrong.argmax())
        raise InputError(f"the frame in {where(row)} is {frame[row]:g}, not a whole number")
    return whole


def rank(particle: Indices) -> Indices:
    """How many earlier rows the same particle has."""
    order = np.argsort(particle, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - np.searchsorted(particle[order], particle[order])
    return ranks


def _from_times(particle: Indices, time: Array, given: float | None) -> FrameGrid:
    if grid := _faster_than_the_clock(particle, time):
        return grid
    try:
        return _shared_grid(time, given)
    except InputError:
        if not particle.any():
            raise
    # Tracks from different films keep different clocks.
    start = np.full(particle.max() + 1, np.inf)
    np.minimum.at(start, particle, time)
    grid = _shared_grid(time - start[particle], given)
    offsets = np.rint((start - start.min()) / grid.interval).astype(np.int64)
    return grid._replace(slots=grid.slots + offsets[particle])


def _shared_grid(time: Array, given: float | None) -> FrameGrid:
    times, index = np.unique(time, return_inverse=True)
    noise = max(1e-12 * np.ptp(times), 8 * np.spacing(abs(times).max()))
    distinct = np.diff(times, prepend=-np.inf) > noise
    grid = time_grid.grid_of(times[distinct], given)
    return grid._replace(slots=grid.slots[np.cumsum(distinct) - 1][index])


def _faster_than_the_clock(particle: Indices, time: Array) -> FrameGrid | None:
    """Where several frames share a rounded time, only the order of the rows tells them apart."""
    tick = time_grid.tick_of(time)
    if not 0 < tick <= time_grid.COARSEST_CLOCK:
        return None
    age = rank(particle)
    interval, residual = _line(particle, age, time)
    repeated_times = np.count_nonzero(age) * (1 - interval / tick)
    if interval <= 0 or repeated_times < 5 or abs(residual).max() > 0.8 * tick:
        return None
    start = np.empty(particle.max() + 1)
    start[particle] = time - residual - interval * age
    offsets = np.rint((start - time.min()) / interval).astype(np.int64)
    return FrameGrid(age + offsets[particle], interval)


def _from_both(particle: Indices, frame: Indices, time: Array, given: float | None) -> FrameGrid:
    interval, residual = _line(particle, frame, time)
    if not interval > 0:  # a column of zeros, or tracks of one row
        return FrameGrid(frame, given or 0.0)
    order = np.lexsort((frame, particle))
    onward = (np.diff(particle[order]) == 0) & (np.diff(frame[order]) > 0)
    worst = abs(np.diff(residual[order])[onward]).max()
    tick = time_grid.tick_of(time)
    # A tick as long as a frame would excuse a lost frame too, unless the clock is that coarse.
    excusable = tick <= max(interval / 2, time_grid.COARSEST_CLOCK)
    if excusable and worst <= time_grid.ROUNDING_SLACK * tick:
        return FrameGrid(frame, interval)
    if worst <= time_grid.GREATEST_JITTER * interval:
        return FrameGrid(frame, interval, time_grid.jitter_warnings(worst / interval, interval))
    try:  # a camera may number only the frames that it kept
        return _from_times(particle, time, given)
    except InputError as error:
        if given is None:
            raise InputError(
                f"{error}. If the camera kept time and only the stamps are off, give frame_rate "
                "(--frame-rate)"
            ) from None
    return FrameGrid(frame, interval, time_grid.jitter_warnings(worst / interval, given))


def _line(particle: Indices, frame: Any, time: Array) -> tuple[float, Array]:
    """The slope of time against frame, with an offset for each particle, and the residuals."""
    count = np.maximum(np.bincount(particle), 1)
    x, y = (v - v.min() for v in (frame, time))
    x, y = (v - (np.bincount(particle, v) / count)[particle] for v in (x, y))
    slope = float(x @ y / (x @ x)) if x.any() else 0.0
    return slope, y - slope * x
