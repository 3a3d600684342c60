"""Traces a problem's physics against the rows of `layout`, into the stages that a loop calls."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from integrators import layout, noise
from integrators.contact import State, bounce, is_outside, moved_inside
from integrators.euler import euler_step, noise_variance
from integrators.long_steps import LongSteps
from integrators.problem import Problem
from integrators.trace.algebra import where
from integrators.trace.graph import BITS, Expr, as_bits
from integrators.trace.machine import has_avx512
from integrators.trace.stage import Stage, inputs
from particles.frame import Frame
from particles.types import Value

# Lanes in a vector. A wide one spans several registers, whose chains of dependent operations then
# overlap. Every width rounds alike.
WIDE = 16 if has_avx512() else 8
NARROW = 2
_NOISE_WIDTH = WIDE // 2  # its own chains are independent enough, and a wider one would spill


class Stages(NamedTuple):
    noise: Stage
    move: Stage
    bounce: Stage
    aim: Stage | None = None  # chooses the length of an adaptive step


def compile_stages(problem: Problem, width: int) -> Stages:
    # Only single steps come near contact, so the model is softened for those.
    variance = noise_variance(problem)
    problem = replace(problem, model=problem.model.for_step(variance))
    noise_width, long_steps = min(width, _NOISE_WIDTH), problem.long_steps
    if long_steps is None:
        drawn = _fixed_noise(variance, problem.trial == "coarse", noise_width)
        return Stages(drawn, _fixed_move(problem, width), _bounce(problem))
    return Stages(
        _path_noise(variance, 2 if problem.trial == "coarse" else 1, noise_width)
        if problem.trial
        else _adaptive_noise(variance, noise_width),
        _adaptive_move(problem, width),
        _bounce(problem),
        _aim(problem, long_steps, width),
    )


@lru_cache(maxsize=32)
def _fixed_noise(variance: float, paired: bool, width: int) -> Stage:
    (draw,) = inputs("scalars", 1, first=layout.DRAW, kind=BITS)
    (particle,) = inputs("source", 1, kind=BITS)
    normals_of = noise.paired_normals if paired else noise.step_normals
    return _stage(normals_of(_keys(), particle, draw, variance) if variance else [], width)


def _fixed_move(problem: Problem, width: int) -> Stage:
    (time,) = inputs("scalars", 1, first=layout.TIME)
    start = _state()
    moved = State(*euler_step(problem, *start, time, _normals(problem, start)))
    return _stage(_rows(moved), width, is_outside(problem, moved), noisy=problem.kT > 0)


def _aim(problem: Problem, long_steps: LongSteps, width: int) -> Stage:
    (position, axis), (clock, _), (stop,) = _state(), _clock_and_length(), inputs("extra", 1)
    allowed = long_steps.length(problem.walls, problem.shape, position[2], Frame.of(axis))
    return _stage([np.minimum(allowed, stop - clock)], width)


@lru_cache(maxsize=32)
def _adaptive_noise(variance: float, width: int) -> Stage:
    (particle,), (clock, _) = inputs("extra", 1, kind=BITS), _clock_and_length()
    return _stage(noise.step_normals(_keys(), particle, as_bits(clock), variance), width)


def _path_noise(variance: float, ticks: int, width: int) -> Stage:
    """Adds a level of the trials' Brownian path, with `ticks` to a time step, to the normals."""
    (particle,), (clock, length) = inputs("extra", 1, kind=BITS), _clock_and_length()
    level, span = inputs("scalars", 2, first=layout.LEVEL)
    shares = noise.path_share(
        _keys(), particle, level, span, [ticks * clock, ticks * (clock + length)]
    )
    sums = inputs("extra", noise.NORMALS_PER_STEP, first=layout.NORMALS - layout.IDS)
    scale = np.sqrt(variance / ticks)
    pairs = zip(sums, shares, strict=True)
    return _stage([where(level == 0, 0.0, total) + scale * share for total, share in pairs], width)


def _adaptive_move(problem: Problem, width: int) -> Stage:
    start, (clock, length) = _state(), _clock_and_length()
    spread = 1.0 if problem.trial else np.sqrt(length)
    normals = [spread * normal for normal in _normals(problem, start)]
    moved = State(*euler_step(problem, *start, clock * problem.time_step, normals, length))
    steps = length > 0
    rows = [where(steps, new, old) for new, old in zip(_rows(moved), _rows(start), strict=True)]
    return _stage([*rows, clock + length], width, steps & is_outside(problem, moved), noisy=True)


def _bounce(problem: Problem) -> Stage:
    (last_bounce,) = inputs("scalars", 1, first=layout.LAST_BOUNCE)
    contact, bounced = bounce(problem, _state(), _state(layout.STATE_ROWS))
    x, y, z = bounced.position
    z = where(last_bounce, moved_inside(problem, bounced).position[2], z)
    end = State((x, y, z), bounced.axis)
    return _stage([*_rows(contact), *_rows(end)], layout.BOUNCE_WIDTH, is_outside(problem, end))


def _normals(problem: Problem, state: State) -> list[Value]:
    if not problem.kT:
        return [0.0] * noise.NORMALS_PER_STEP
    normals: list[Value] = list(inputs("extra", noise.NORMALS_PER_STEP))
    if problem.trial and problem.walls.hydrodynamics == "resolved":
        # A table's first two columns of chol(μ) change sign as a rod passes through flat. That is
        # harmless to one path, but would part two that pass a step apart.
        normals[:2] = (np.copysign(1.0, state.axis[2]) * normal for normal in normals[:2])
    return normals


def _stage(outputs: Sequence[Value], width: int, flag: Value = False, noisy: bool = False) -> Stage:
    # Beside the noise, and a table's own error of 1e-4, rounding it at 1e-7 is nothing.
    return Stage(outputs, flag, width=width, row_length=layout.ROW, single_tables=noisy)


def _keys() -> tuple[Expr, ...]:
    return inputs("scalars", noise.ROUND_KEYS, first=layout.FIRST_KEY, kind=BITS)


def _state(first_row: int = 0) -> State:
    x, y, z, ux, uy, uz = inputs("source", layout.STATE_ROWS, first=first_row)
    return State((x, y, z), (ux, uy, uz))


def _clock_and_length() -> tuple[Value, ...]:
    return inputs("source", 2, first=layout.CLOCK)


def _rows(state: State) -> list[Value]:
    return [*state.position, *state.axis]
