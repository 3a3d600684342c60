"""Putting measured frames on an even time grid."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from bd.errors import InputError, PhysicsWarning
from bd.fields.units import parse_quantity

# As shares of the time between frames.
_HARMLESS_JITTER, _GREATEST_JITTER = 0.01, 0.1
_GREATEST_DILUTION = 20


def on_even_grid(arrays: Mapping[str, Any], time: Any) -> tuple[dict[str, Any], float]:
    """The arrays with NaN for any dropped frames, and the time between frames in s.

    `time` is that interval, or the time of each frame.
    """
    if np.ndim(time) == 0:
        interval = parse_quantity(time, "s", "time")
        if interval <= 0:
            raise InputError(f"time, the interval between frames, must be positive, not {time!r}")
        return dict(arrays), interval
    frames = next(iter(arrays.values())).shape[0]
    times = np.asarray(time.m_as("s") if hasattr(time, "m_as") else time)
    if times.shape != (frames,) or times.dtype.kind not in "fiu":
        raise InputError(
            f"time must hold a number of seconds for each of the {frames} frames; "
            f"it has the shape {times.shape} and the type {times.dtype}"
        )
    if frames == 1:
        return dict(arrays), 1.0
    slots, interval = _slots(np.diff(times.astype(float)))
    if slots[-1] == frames - 1:
        return dict(arrays), interval
    filled = {}
    for name, array in arrays.items():
        dtype = np.promote_types(array.dtype, np.float32)
        filled[name] = np.full((slots[-1] + 1, *array.shape[1:]), np.nan, dtype)
        filled[name][slots] = array
    return filled, interval


def _slots(gaps: Any) -> tuple[Any, float]:
    """Each frame's index on the grid, and the grid's spacing, from the times between frames."""
    if not np.all(np.isfinite(gaps) & (gaps > 0)):
        raise InputError("time must be finite and increase from each frame to the next")
    steps = np.rint(gaps / gaps[gaps < 1.5 * gaps.min()].mean())
    interval = float(gaps.sum() / steps.sum())
    jitter = np.abs(gaps / interval - steps).max()
    if jitter > _GREATEST_JITTER or steps.sum() > _GREATEST_DILUTION * len(steps):
        raise InputError(
            f"the frames are unevenly spaced, from {gaps.min():g} s to {gaps.max():g} s apart. "
            f"Each spacing must be a multiple of the shortest, within {_GREATEST_JITTER:.0%} of "
            f"it, with at least 1 frame in {_GREATEST_DILUTION} present. Do not interpolate: "
            "that lowers the MSD"
        )
    if jitter > _HARMLESS_JITTER:
        warnings.warn(
            f"the time between frames varies by up to {jitter:.1%}; it is taken as {interval:g} s",
            PhysicsWarning,
            stacklevel=6,
        )
    return np.concatenate([[0], np.cumsum(steps)]).astype(np.int64), interval
