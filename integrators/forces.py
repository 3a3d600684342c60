"""Force and torque in the particle's frame, from the exact derivatives of the energy."""

import numpy as np

from integrators.problem import Pose, Problem
from integrators.trace import Expr
from integrators.trace.derivative import derivative
from integrators.trace.evaluate import evaluate_all
from particles.frame import Frame
from particles.triples import Vector
from particles.types import Array, Value


def force_and_torque(
    problem: Problem, position: Vector, axis: Vector, frame: Frame, time: Value
) -> tuple[Vector, Vector]:
    """F = −∇U and T = −u × ∂U/∂u plus the drives, along (e0, e1, e2), for traced arguments."""
    (x, y, z), (ux, uy, c), s = position, axis, frame.s
    contact_height, contact_slope = problem.shape.contact(c, s)
    gap = z - contact_height
    loads = problem.loads(Pose(x, y, z, ux, uy, c, s, gap, time))

    fixed = dict.fromkeys((x, y, z, ux, uy, c, s, gap), 0.0)

    def downhill(rates: dict[Value, Value]) -> Value:
        return -derivative(loads.energy, fixed | rates)

    force = frame.from_lab(
        downhill({x: 1.0}) + loads.force[0],
        downhill({y: 1.0}) + loads.force[1],
        downhill({z: 1.0, gap: 1.0}) + loads.force[2],
    )
    # A turn about e1 raises θ, and one about e2 swings u along e1.
    tilt = {ux: c * frame.cos_azimuth, uy: c * frame.sin_azimuth, c: -s, s: c, gap: -contact_slope}
    swing = {ux: -frame.sin_azimuth, uy: frame.cos_azimuth}
    torque = frame.from_lab(*loads.torque)
    return (
        (force[0] + loads.axial_force, force[1], force[2]),
        (torque[0] + loads.axial_torque, torque[1] + downhill(tilt), torque[2] + downhill(swing)),
    )


def lab_loads(problem: Problem, position: Array, axis: Array, time: float = 0.0) -> Array:
    """The force and torque that the kernel applies, (..., 6), at states (..., 3)."""
    x, y, z, ux, uy, uz = traced = [Expr.input(k) for k in range(6)]
    frame = Frame.of((ux, uy, uz))
    force, torque = force_and_torque(problem, (x, y, z), (ux, uy, uz), frame, time)
    states = np.concatenate(np.broadcast_arrays(position, axis), axis=-1)
    known = dict(zip(traced, np.moveaxis(states, -1, 0), strict=True))
    loads = evaluate_all([*frame.to_lab(*force), *frame.to_lab(*torque)], known)
    return np.stack([np.broadcast_to(load, states.shape[:-1]) for load in loads], axis=-1)
