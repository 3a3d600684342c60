"""One Euler–Maruyama step, before any wall contact."""

from collections.abc import Sequence

import numpy as np

from integrators.forces import force_and_torque
from integrators.problem import Problem
from particles.frame import Frame
from particles.shapes import Sphere
from particles.triples import Vector, added, scaled
from particles.types import Value


def noise_variance(problem: Problem) -> float:
    """The variance that `euler_step` expects of its normals, since its mobility is ημ."""
    return 2 * problem.kT * problem.time_step / problem.viscosity


def euler_step(
    problem: Problem,
    position: Vector,
    axis: Vector,
    time: Value,
    normals: Sequence[Value],
    length: Value = 1.0,
) -> tuple[Vector, Vector]:
    """(ΔR, Δφ) = [μ F + kT 𝓛·μ + v] Δt + √(2 kT Δt) chol(μ) ξ, and then u is turned by Δφ.

    v is the velocity that comes from no force. Δt is `length` time steps, and the variance of the
    `normals` is to match. The spin about u changes nothing, so it is left out, and with it its
    term of the drift.
    """
    frame = Frame.of(axis)
    mobility = problem.model.local(position[2], frame.c, frame.s)
    (f0, f1, f2), (t0, t1, t2) = force_and_torque(problem, position, axis, frame, time)
    duration = problem.time_step / problem.viscosity * length
    drift, drift_load = mobility.divergence(frame, spin=False)

    plane_load = added(scaled(duration, (f0, f2, t1)), scaled(problem.kT * duration, drift_load))
    moved = mobility.plane.response(plane_load, normals[:3])
    v0, v2, w1 = added(moved, scaled(problem.kT * duration, drift))
    v1, w2, _ = mobility.cross.response(scaled(duration, (f1, t2, t0)), (*normals[3:], 0.0))

    carried, turned = problem.free_velocity(position[2], frame)
    v0, v1, v2 = added((v0, v1, v2), scaled(problem.time_step * length, carried))
    w0, w1, w2 = added((0.0, w1, w2), scaled(problem.time_step * length, turned))
    if isinstance(problem.shape, Sphere):
        # A flow rolls a sphere rigidly. With the spin, its axis keeps to a cone at any step.
        w1, w2 = w1 - w0 * w2 / 2, w2 + w0 * w1 / 2

    # Δφ × u = w2 e1 − w1 e2. As tan φ = φ/(1 − φ²/3) + O(φ⁵), the turn has the true angle.
    angle_squared = w1 * w1 + w2 * w2
    along = 1 - angle_squared / 3
    # Dividing by the old |u| as well keeps rounding errors from adding up.
    old_norm_squared = frame.s_squared + frame.c * frame.c
    shrink = 1 / np.sqrt((along * along + angle_squared) * old_norm_squared)
    ux, uy, uz = scaled(shrink, frame.to_lab(along, w2, -w1))
    if not problem.kT:
        # Or the frame's tiny tilt at the pole would topple a rod that is balanced on its tip.
        ux, uy = (np.where(abs(part) < 1e-20, 0.0, part) for part in (ux, uy))
    return added(position, frame.to_lab(v0, v1, v2)), (ux, uy, uz)
