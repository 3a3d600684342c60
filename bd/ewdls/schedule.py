"""A logarithmic grid of lags, and the time steps that reach it."""

import math
from typing import NamedTuple

import numpy as np

from particles.types import Array

# Ten lags a decade, each a whole number of the steps before it: these times a power of two.
_OCTAVE = (16, 20, 25)
_MOST_STEPS_A_CALL = 4096  # since the kernel cannot be interrupted


class Leg(NamedTuple):
    """Steps of one length, which end at the lag of index `lag` or on the way to it."""

    time_step: float
    steps: int
    lag: int


def logarithmic_lags(shortest: float, longest: float, time_step: float) -> tuple[Array, Array]:
    """Lags that cover the range, in s, and for each a step that fits the interval before it.

    Each such step is `time_step` times a power of two, and at most a sixteenth of its lag.
    """
    low, high = (math.log2(lag / time_step / _OCTAVE[0]) for lag in (shortest, longest))
    units = time_step * 2.0 ** np.arange(math.floor(low) - 1, math.ceil(high) + 2)
    lags = np.outer(units, _OCTAVE).ravel()
    kept = slice(np.searchsorted(lags, shortest, "right") - 1, np.searchsorted(lags, longest) + 1)
    return lags[kept], np.roll(np.repeat(units, len(_OCTAVE)), 1)[kept]


def legs(lags: Array, fitting: Array, time_step: float, longest_steps: Array) -> list[Leg]:
    """The way to each lag, in steps no longer than its entries in `fitting` and `longest_steps`.

    The steps are `time_step` times powers of four, since each new length has its own kernel.
    """
    powers = np.floor(np.log2(np.minimum(fitting, longest_steps) / time_step) / 2 + 1e-9)
    way = []
    for index, (interval, power) in enumerate(zip(np.diff(lags, prepend=0), powers, strict=True)):
        step = float(time_step * 4.0**power)
        steps = round(interval / step)
        for done in range(0, steps, _MOST_STEPS_A_CALL):
            way.append(Leg(step, min(steps - done, _MOST_STEPS_A_CALL), index))
    return way
