"""One Euler–Maruyama step, before any wall contact."""

from collections.abc import Sequence

import numpy as np

from integrators.forces import force_and_torque
from integrators.problem import Problem
from particles.frame import Frame, Vector
from particles.local_mobility import Matrix, apply, dot, transpose
from particles.types import Value


def noise_variance(problem: Problem) -> float:
    """The variance that `euler_step` expects of its normals, since its mobility is ημ."""
    return 2 * problem.kT * problem.time_step / problem.viscosity


def euler_step(
    problem: Problem, position: Vector, axis: Vector, time: Value, normals: Sequence[Value]
) -> tuple[Vector, Vector]:
    """(ΔR, Δφ) = [μ F + kT 𝓛·μ] Δt + √(2 kT Δt) chol(μ) ξ, and then u is turned by Δφ.

    The spin about u changes nothing, so it is left out, and with it its term of the drift.
    """
    frame = Frame.of(axis)
    mobility = problem.model.local(position[2], frame.c, frame.s)
    (f0, f1, f2), (t0, t1, t2) = force_and_torque(problem, position, axis, frame, time)
    duration = problem.time_step / problem.viscosity

    def displacement(factor: Matrix, load: Vector, noise: Sequence[Value]) -> Vector:
        pushed = apply(transpose(factor), scaled(duration, load))
        return apply(factor, added(pushed, noise))

    drift = scaled(problem.kT * duration, mobility.divergence(frame, spin=False))
    v0, v2, w1 = added(displacement(mobility.plane, (f0, f2, t1), normals[:3]), drift)
    v1, w2, _ = displacement(mobility.cross, (f1, t2, t0), (*normals[3:], 0.0))

    # Δφ × u = w2 e1 − w1 e2. As tan φ = φ/(1 − φ²/3) + O(φ⁵), the turn has the true angle.
    along = 1 - (w1 * w1 + w2 * w2) / 3
    return added(position, frame.to_lab(v0, v1, v2)), normalised(frame.to_lab(along, w2, -w1))


def added(a: Sequence[Value], b: Sequence[Value]) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def scaled(factor: Value, vector: Vector) -> Vector:
    return factor * vector[0], factor * vector[1], factor * vector[2]


def normalised(vector: Vector) -> Vector:
    return scaled(1 / np.sqrt(dot(vector, vector)), vector)
