"""A logarithmic grid of lags, and the time steps that reach it."""

import math
from typing import NamedTuple

import numpy as np

from bd.physics.equilibrium import Equilibrium
from bd.physics.system import System
from bd.physics.time_step import rounded_down, thermal_limits
from particles.types import Array

# Ten lags a decade, each a whole number of the steps before it: these times a power of two.
_OCTAVE = (16, 20, 25)

# A particle much smaller than 1/|Q| turns many times while g1 decays. Its step may then be up to
# this many times what a run allows for rotation, while Γ Δt stays below the second number.
_MOST_EXTRA_TURN, _HARMLESS_DECAY = 32, 2e-4
_LATE_FACTOR = 4  # of the step past t = 1/Γ


class Leg(NamedTuple):
    """The steps from one lag to the next."""

    time_step: float
    steps: int


def accurate_step(system: System, layer: Equilibrium, rate: float) -> float:
    """The step, in s, for the lit layer of a setting whose first cumulant is `rate`."""
    steps = []
    for step, cause in thermal_limits(system.problem(time_step=1.0), layer):
        if "rotation" in cause:
            step = float(np.clip(_HARMLESS_DECAY / rate, step, _MOST_EXTRA_TURN * step))
        steps.append(step)
    return rounded_down(min(steps))


def lengthened(step: float, rate: float, lags: Array, target: float) -> Array:
    """The longest step on the way to each lag. A late one is longer, if Γ Δt stays very small."""
    late = _LATE_FACTOR * step
    return np.where((rate * lags > 1) & (rate * late < target / 2), late, step)


def logarithmic_lags(shortest: float, longest: float, time_step: float) -> tuple[Array, Array]:
    """Lags that cover the range, in s, and for each a step that fits the interval before it.

    Each such step is `time_step` times a power of two, and at most a sixteenth of its lag.
    """
    low, high = (math.log2(lag / time_step / _OCTAVE[0]) for lag in (shortest, longest))
    units = time_step * 2.0 ** np.arange(math.floor(low) - 1, math.ceil(high) + 2)
    lags = np.outer(units, np.array(_OCTAVE, dtype=float)).ravel()
    kept = slice(np.searchsorted(lags, shortest, "right") - 1, np.searchsorted(lags, longest) + 1)
    return lags[kept], np.roll(np.repeat(units, len(_OCTAVE)), 1)[kept]


def legs(lags: Array, fitting: Array, time_step: float, longest_steps: Array) -> list[Leg]:
    """The way to each lag, in steps no longer than its entries in `fitting` and `longest_steps`.

    The steps are `time_step` times powers of four, since each new length has its own kernel.
    """
    powers = np.floor(np.log2(np.minimum(fitting, longest_steps) / time_step) / 2 + 1e-9)
    lengths = time_step * 4.0**powers
    counts = np.rint(np.diff(lags, prepend=0) / lengths)
    return [Leg(float(length), int(count)) for length, count in zip(lengths, counts, strict=True)]
