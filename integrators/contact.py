"""Reflection from the walls and the ceiling.

A step that crosses a boundary is a billiard shot: at the point where its path meets the boundary,
the rest of it is mirrored along μ·𝓛(gap), which turns a rod as well as lifting it. That is the
reflection with no flux, so it keeps Boltzmann's distribution. Taking the direction at the contact,
and not at the start of the step, makes the bias first order in Δt.
"""

import math
from typing import NamedTuple

import numpy as np

from integrators.problem import Problem
from integrators.walls import Clearance
from particles.frame import Frame
from particles.triples import Vector, added, dot, normalised, scaled
from particles.types import Value

_NEWTON_STEPS = 2
# Relative; above the rounding of h(c), which is ill-conditioned for a disc near c = 1.
_MARGIN = 1e-7


class State(NamedTuple):
    position: Vector
    axis: Vector


class _PathPoint(NamedTuple):
    """A point on a step's path, seen from the boundary that the step crosses."""

    state: State
    frame: Frame
    clearance: Clearance
    approach: Value  # d(clearance)/d(fraction of the step)


def most_bounces(problem: Problem) -> int:
    """In one step. A rod that touches both walls is in a wedge, where a shot rattles for longer."""
    return 8 if problem.walls.separation is None else 64


def is_outside(problem: Problem, state: State) -> Value:
    """Whether the particle overlaps a wall or has its centre above the ceiling."""
    return _is_below(problem, state) | _is_above(problem, state)


def bounce(problem: Problem, start: State, end: State) -> tuple[State, State]:
    """Reflect the step from `start` to `end` once. Returns the contact and the new end."""
    above = _meets_top_first(problem, start, end)
    point = beyond = _path_point(problem, start, end, 1.0, above)

    # From the far side, Newton's method finds the first crossing even where h(θ) has a kink.
    fraction: Value = 1.0
    for _ in range(_NEWTON_STEPS):
        closer = np.clip(fraction - point.clearance.distance / point.approach, 0.0, 1.0)
        fraction = np.where(point.approach < 0, closer, fraction)
        point = _path_point(problem, start, end, fraction, above)

    (position, _), frame, clearance, approach = point
    overshoot = clearance.distance + (1 - fraction) * approach
    overshoot = np.where(overshoot < 0, overshoot, beyond.clearance.distance)

    on_boundary = position[2] - clearance.by_height * clearance.distance
    normal = clearance.gradient(frame)
    direction = problem.model.local(on_boundary, frame.c, frame.s).plane.response(normal)
    v0, v2, w1 = scaled(-2 * overshoot / dot(normal, direction), direction)
    return point.state, State(
        added(end.position, frame.to_lab(v0, 0.0, v2)),
        normalised(added(end.axis, frame.to_lab(0.0, 0.0, -w1))),
    )


def moved_inside(problem: Problem, state: State) -> State:
    """The state lifted or lowered to just inside: for the rare step that never stops bouncing.

    A tilt that does not fit between two walls stays outside, and the loop then takes it back.
    """
    x, y, z = state.position
    lowest, highest = _height_range(problem, state)
    z = np.maximum(z, lowest * (1 + _MARGIN))
    if problem.walls.separation is not None:
        highest = highest - _MARGIN * lowest
    return State((x, y, z if problem.walls.top == math.inf else np.minimum(z, highest)), state.axis)


def _height_range(problem: Problem, state: State) -> tuple[Value, Value]:
    frame = Frame.of(state.axis)
    return problem.walls.height_range(problem.shape, frame.c, frame.s)


def _is_below(problem: Problem, state: State) -> Value:
    return state.position[2] < _height_range(problem, state)[0]


def _is_above(problem: Problem, state: State) -> Value:
    return problem.walls.top < math.inf and state.position[2] > _height_range(problem, state)[1]


def _meets_top_first(problem: Problem, start: State, end: State) -> Value:
    """A step that ends at a tilt too steep for a slit may have crossed both of its walls."""
    if problem.walls.separation is None:
        return _is_above(problem, end)
    (below_0, above_0), (below_1, above_1) = (
        (state.position[2] - lowest, highest - state.position[2])
        for state in (start, end)
        for lowest, highest in [_height_range(problem, state)]
    )
    # A clearance that falls from a to b is zero at the fraction a/(a − b).
    sooner = above_0 * below_1 > below_0 * above_1
    return (above_1 < 0) & ((below_1 >= 0) | sooner)


def _path_point(
    problem: Problem, start: State, end: State, fraction: Value, above: Value
) -> _PathPoint:
    move = added(end.position, scaled(-1.0, start.position))
    turn = added(end.axis, scaled(-1.0, start.axis))
    position = added(end.position, scaled(fraction - 1, move))
    chord = added(end.axis, scaled(fraction - 1, turn))
    shrink = 1 / np.sqrt(dot(chord, chord))
    axis = scaled(shrink, chord)
    frame = Frame.of(axis)
    tilt_rate = -shrink * frame.from_lab(*turn)[2]

    clearance = problem.walls.clearance(problem.shape, position[2], frame, above)
    approach = clearance.by_height * move[2] + clearance.by_tilt * tilt_rate
    return _PathPoint(State(position, axis), frame, clearance, approach)
