"""The hard wall and the ceiling.

A step that crosses a boundary is a billiard shot: at the point where its path meets the boundary,
the rest of it is mirrored along μ·𝓛(gap), which turns a rod as well as lifting it. That is the
reflection with no flux, so it keeps Boltzmann's distribution. Taking the direction at the contact,
and not at the start of the step, makes the bias first order in Δt.
"""

from typing import NamedTuple

import numpy as np

from integrators.problem import Problem
from integrators.trace.expr import where
from particles.frame import Frame
from particles.triples import Vector, added, dot, normalised, scaled
from particles.types import Value

_NEWTON_STEPS = 2
_MARGIN = (
    1e-7  # relative; above the rounding of h(c), which is ill-conditioned for a disc near c = 1
)


class State(NamedTuple):
    position: Vector
    axis: Vector


class _PathPoint(NamedTuple):
    """A point on a step's path, seen from the boundary that the step crosses."""

    state: State
    frame: Frame
    clearance: Value  # negative beyond the boundary
    normal: Vector  # 𝓛(clearance) along (V0, V2, Ω1)
    approach: Value  # d(clearance)/d(fraction of the step)


def is_outside(problem: Problem, state: State) -> Value:
    """Whether the particle overlaps the wall or has its centre above the ceiling."""
    height = state.position[2]
    return (height < _contact_height(problem, state.axis)) | _is_above_ceiling(problem, height)


def bounce(problem: Problem, start: State, end: State) -> tuple[State, State]:
    """Reflect the step from `start` to `end` once. Returns the contact and the new end."""
    at_ceiling = _is_above_ceiling(problem, end.position[2])
    point = beyond = _path_point(problem, start, end, 1.0, at_ceiling)

    # From the far side, Newton's method finds the first crossing even where h(θ) has a kink.
    fraction: Value = 1.0
    for _ in range(_NEWTON_STEPS):
        closer = np.clip(fraction - point.clearance / point.approach, 0.0, 1.0)
        fraction = np.where(point.approach < 0, closer, fraction)
        point = _path_point(problem, start, end, fraction, at_ceiling)

    overshoot = point.clearance + (1 - fraction) * point.approach
    overshoot = np.where(overshoot < 0, overshoot, beyond.clearance)

    frame = point.frame
    on_boundary = point.state.position[2] + where(at_ceiling, 1.0, -1.0) * point.clearance
    direction = problem.model.local(on_boundary, frame.c, frame.s).plane.response(point.normal)
    v0, v2, w1 = scaled(-2 * overshoot / dot(point.normal, direction), direction)
    return point.state, State(
        added(end.position, frame.to_lab(v0, 0.0, v2)),
        normalised(added(end.axis, frame.to_lab(0.0, 0.0, -w1))),
    )


def moved_inside(problem: Problem, state: State) -> State:
    """The state lifted or lowered to just inside: for the rare step that never stops bouncing."""
    x, y, z = state.position
    z = np.maximum(z, _contact_height(problem, state.axis) * (1 + _MARGIN))
    return State(
        (x, y, z if problem.walls.ceiling is None else np.minimum(z, problem.walls.ceiling)),
        state.axis,
    )


def _contact_height(problem: Problem, axis: Vector) -> Value:
    frame = Frame.of(axis)
    return problem.shape.contact(frame.c, frame.s)[0]


def _is_above_ceiling(problem: Problem, height: Value) -> Value:
    return False if problem.walls.ceiling is None else height > problem.walls.ceiling


def _path_point(
    problem: Problem, start: State, end: State, fraction: Value, at_ceiling: Value
) -> _PathPoint:
    move = added(end.position, scaled(-1.0, start.position))
    turn = added(end.axis, scaled(-1.0, start.axis))
    position = added(end.position, scaled(fraction - 1, move))
    chord = added(end.axis, scaled(fraction - 1, turn))
    shrink = 1 / np.sqrt(dot(chord, chord))
    axis = scaled(shrink, chord)
    frame = Frame.of(axis)
    tilt_rate = -shrink * frame.from_lab(*turn)[2]

    contact_height, contact_slope = problem.shape.contact(frame.c, frame.s)
    headroom = (problem.walls.ceiling or 0.0) - position[2]
    clearance = where(at_ceiling, headroom, position[2] - contact_height)
    by_height = where(at_ceiling, -1.0, 1.0)
    by_tilt = where(at_ceiling, 0.0, -contact_slope)
    return _PathPoint(
        State(position, axis),
        frame,
        clearance,
        normal=(by_height * frame.c, by_height * frame.s, by_tilt),
        approach=by_height * move[2] + by_tilt * tilt_rate,
    )
