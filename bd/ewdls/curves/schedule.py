"""The sampler's logarithmic grid of lags, and the time steps that reach it."""

import math
from typing import NamedTuple

import numpy as np

from bd.ewdls.curves.lit_layer import lit_equilibrium
from bd.physics.system import System
from bd.physics.time_step import Cause, rounded_down, thermal_limits
from particles.types import Array

# Ten lags a decade, each a whole number of the steps before it: these times a power of two.
_OCTAVE = (16, 20, 25)

# A particle much smaller than 1/|Q| turns many times while g1 decays. Its step may then be up to
# this many times what a run allows for rotation, while Γ Δt stays below the second number.
_MOST_EXTRA_TURN, _HARMLESS_DECAY = 32, 2e-4
_LATE_FACTOR = 4  # of the step past t = 1/Γ


class Interval(NamedTuple):
    """The steps from one lag to the next."""

    time_step: float
    steps: int


def accurate_step(system: System, kappa: float, rate: float) -> float:
    """The step, in s, for the lit layer of a setting whose first cumulant is `rate`."""
    steps = []
    for step, cause in thermal_limits(system.problem(1.0), lit_equilibrium(system, kappa)):
        if cause is Cause.ROTATION:
            step = float(np.clip(_HARMLESS_DECAY / rate, step, _MOST_EXTRA_TURN * step))
        steps.append(step)
    return rounded_down(min(steps))


def schedule(
    shortest: float, longest: float, time_step: float, rate: float, target: float
) -> tuple[Array, list[Interval]]:
    """Lags that cover the range, in s, and the interval before each.

    A step is at most a sixteenth of its lag, and at most `time_step`. Past t = 1/`rate` it may be
    longer, if Γ Δt stays below half of the `target` for the error.
    """
    low, high = (math.log2(lag / time_step / _OCTAVE[0]) for lag in (shortest, longest))
    units = time_step * 2.0 ** np.arange(math.floor(low) - 1, math.ceil(high) + 2)
    lags = np.outer(units, np.array(_OCTAVE, dtype=float)).ravel()
    kept = slice(np.searchsorted(lags, shortest, "right") - 1, np.searchsorted(lags, longest) + 1)
    lags, dividing = lags[kept], np.roll(np.repeat(units, len(_OCTAVE)), 1)[kept]

    late = _LATE_FACTOR * time_step
    accurate = np.where((rate * lags > 1) & (rate * late < target / 2), late, time_step)
    # Only powers of four, since each new length has its own kernel.
    powers = np.floor(np.log2(np.minimum(dividing, accurate) / time_step) / 2 + 1e-9)
    lengths = time_step * 4.0**powers
    counts = np.rint(np.diff(lags, prepend=0) / lengths)
    return lags, [Interval(float(dt), int(n)) for dt, n in zip(lengths, counts, strict=True)]
