"""Putting measured times on an even grid of frames, though some are missing or all are rounded."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bd.errors import InputError
from bd.fields.units import parse_quantity
from particles.types import Array

# As shares of the time between frames.
HARMLESS_JITTER, GREATEST_JITTER = 0.01, 0.1
_HARMLESS_RATE_ERROR = 0.01
_GREATEST_DILUTION = 20
ROUNDING_SLACK = 1.15  # a fitted line is not quite the one that was rounded
COARSEST_CLOCK = 1e-3  # s; frames may be as close as its ticks
_LONGEST_SPECTRUM = 2**21


class FrameGrid(NamedTuple):
    slots: NDArray[np.int64]  # of each time, from 0
    interval: float
    warnings: tuple[str, ...] = ()


def on_even_grid(
    arrays: Mapping[str, Any], time: Any
) -> tuple[dict[str, Any], float, tuple[str, ...]]:
    """The arrays with NaN for any dropped frames, the time between frames in s, and warnings.

    `time` is that interval, or the time of each frame.
    """
    if np.ndim(time) == 0:
        return dict(arrays), interval_of(time), ()
    frames = next(iter(arrays.values())).shape[0]
    times = seconds(time, frames)
    if not (np.isfinite(times).all() and np.all(np.diff(times) > 0)):
        raise InputError("time must be finite and increase from each frame to the next")
    slots, interval, warnings = grid_of(times)
    if slots[-1] == frames - 1:
        return dict(arrays), interval, warnings
    filled = {}
    for name, array in arrays.items():
        dtype = np.promote_types(array.dtype, np.float32)
        filled[name] = np.full((slots[-1] + 1, *array.shape[1:]), np.nan, dtype)
        filled[name][slots] = array
    return filled, interval, warnings


def interval_of(time: Any) -> float:
    interval = parse_quantity(time, "s", "time")
    if interval <= 0:
        raise InputError(f"time, the interval between frames, must be positive, not {time!r}")
    return interval


def seconds(time: Any, frames: int) -> Array:
    """The time of each frame, from numbers in s, a pint quantity, durations or dates."""
    times = np.asarray(time.m_as("s") if hasattr(time, "m_as") else time)
    if times.dtype.kind in "mM" and times.size:
        times = (times - np.fmin.reduce(times, axis=None)) / np.timedelta64(1, "s")
    if times.shape != (frames,) or times.dtype.kind not in "fiu":
        raise InputError(
            f"time must hold a number of seconds for each of the {frames} frames; "
            f"it has the shape {times.shape} and the type {times.dtype}"
        )
    return times.astype(float)


def grid_of(times: Array, expected: float | None = None) -> FrameGrid:
    """The grid that increasing `times` lie on. The interval `expected` is tried first."""
    if len(times) == 1:
        return FrameGrid(np.zeros(1, np.int64), expected or 1.0)
    tick, times = tick_of(times), times - times[0]
    gaps = np.diff(times)
    crowded = gaps.min() < 1.5 * tick <= 1.5 * COARSEST_CLOCK and not expected
    candidates: Iterable[Array] = ()
    if crowded:
        candidates = _slots_near_a_tick(times, tick)
    elif expected and expected > 1.0001 * tick:
        candidates = _nearest_slots(times, expected, tries=10)  # a round rate has equal voids
    for candidate in candidates:
        if grid := _if_rounded(times, candidate, tick):
            return grid

    steps = _steps(gaps, tick)
    slots = np.concatenate([[0], np.cumsum(steps)])
    interval = float(gaps.sum() / steps.sum())
    jitter = np.abs(gaps / interval - steps).max()
    dense = steps.sum() <= _GREATEST_DILUTION * len(steps)
    if dense and jitter > 1e-6 and (grid := _if_rounded(times, slots, tick)):
        return grid
    if jitter > GREATEST_JITTER or not dense:
        raise InputError(
            f"the frames are unevenly spaced, from {gaps.min():g} s to {gaps.max():g} s apart. "
            f"Each spacing must be a multiple of the shortest, within {GREATEST_JITTER:.0%} of "
            f"it, with at least 1 frame in {_GREATEST_DILUTION} present. Do not interpolate: "
            "that lowers the MSD"
        )
    notes = _rounding_warnings(slots, tick) if crowded else jitter_warnings(jitter, interval)
    return FrameGrid(slots.astype(np.int64), interval, notes)


def jitter_warnings(jitter: float, interval: float) -> tuple[str, ...]:
    message = f"the time between frames varies by up to {jitter:.1%}; it is taken as {interval:g} s"
    return (message,) if jitter > HARMLESS_JITTER else ()


def tick_of(times: Array) -> float:
    """The power of ten that the times were rounded to, or 0.

    It is that of the latest times, which have the fewest decimals if digits were counted.
    """
    late = np.abs(times)
    late = late[late >= min(np.quantile(late, 0.9), np.sort(late[-20:])[0])]
    noise = 4 * np.spacing(late.max())
    for tick in 10.0 ** -np.arange(10):
        if tick > 20 * noise and np.abs(late - np.rint(late / tick) * tick).max() <= noise:
            return float(tick)
    return 0.0


def _steps(gaps: Array, tick: float) -> Array:
    """The frames in each gap. Short gaps come first, and sharpen the interval for the long ones."""
    shortest = gaps.min()
    rounded_up = shortest + tick if shortest > 1.5 * tick else 0
    interval = gaps[gaps < max(1.5 * shortest, 1.01 * rounded_up)].mean()
    for most in 2, 4, 16, 64:
        steps = np.maximum(np.rint(gaps / interval), 1)
        interval = gaps[steps <= most].sum() / steps[steps <= most].sum()
    return np.maximum(np.rint(gaps / interval), 1)


def _nearest_slots(times: Array, interval: float, tries: int = 1) -> Iterator[Array]:
    """Rounding spreads the times over part of each interval, so frames part in the widest void."""
    phases = np.sort(times / interval % 1)
    voids = np.diff(phases, append=phases[0] + 1)
    for widest in np.argsort(-voids)[:tries]:
        slots = np.floor(times / interval - phases[widest] - voids[widest] / 2)
        yield slots - slots[0]


def _if_rounded(times: Array, slots: Array, tick: float) -> FrameGrid | None:
    """The grid, if the times are those of evenly spaced frames, rounded to `tick`."""
    if np.any(np.diff(slots) < 1) or slots[-1] > _GREATEST_DILUTION * len(slots):
        return None
    interval = _slope(slots, times)
    slack = ROUNDING_SLACK + 2 / len(slots)
    fits = np.ptp(times - interval * slots) <= slack * tick
    return FrameGrid(slots.astype(np.int64), interval) if fits else None


def _slots_near_a_tick(times: Array, tick: float) -> Iterator[Array]:
    """Candidates if frames are one or two ticks apart, where two may or may not hide a frame.

    Rounding skips ticks in a strict rhythm and lost frames do not, so it shows in the spectrum.
    """
    ticks = np.rint(times / tick)
    if ticks[-1] - len(ticks) >= 4:
        yield np.arange(len(times), dtype=float)  # no frame is lost
    ticks = ticks[ticks < _LONGEST_SPECTRUM // 8].astype(np.int64)
    if len(ticks) < 20:
        return
    used = np.zeros(ticks[-1] + 1)
    used[ticks] = 1
    size = min(_LONGEST_SPECTRUM, 2 ** int(np.log2(64 * len(used))))
    power = np.abs(np.fft.rfft(used - used.mean(), size)) ** 2
    strong = power > max(12 * len(used) * used.var(), power.max() / 2)
    peaks = np.flatnonzero(strong & (power > np.roll(power, 1)) & (power >= np.roll(power, -1)))
    for peak in peaks[peaks / size * len(used) >= 5][:5]:  # the rhythm comes before its overtones
        for shift in 0, -1, 1, -2, 2, -4, 4:
            yield from _nearest_slots(times, tick / (1 - (peak + shift) / size))


def _rounding_warnings(slots: Array, tick: float) -> tuple[str, ...]:
    """A slower rate would skip a tick in each so many, and the longest unbroken run bounds that."""
    longest_run = np.diff(np.flatnonzero(np.diff(slots, prepend=-2, append=np.inf) > 1)).max()
    hidden = min(1 - len(slots) / (slots[-1] + 1), 1 / longest_run)
    message = (
        f"the times are read as {1 / tick:g} frames a second with some lost, but may be rounded "
        f"from a rate up to {hidden:.0%} lower: give frame_rate (--frame-rate)"
    )
    return (message,) if hidden > _HARMLESS_RATE_ERROR else ()


def _slope(x: Array, y: Array) -> float:
    x = x - x.mean()
    return float(x @ (y - y.mean()) / (x @ x))
