"""The mobility in the particle's frame: what every hydrodynamic model returns."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from particles.flow import Flow
from particles.frame import Frame
from particles.triples import ZERO, Matrix, Vector, added, apply, dot, product, transpose
from particles.types import Array, Value

# Terms of order s, found as (a difference of order s²)/s, are all rounding below s ≈ 1e-8.
_POLE_WIDTH = 1e-8


class Block(NamedTuple):
    """A 3×3 mobility in factors, μ = W diag(weights) Wᵀ. Its Cholesky factor is W √weights.

    An entry that is always 0 or 1 is a plain number, which costs the kernel nothing.
    """

    factor: Matrix
    weights: Vector = (1.0, 1.0, 1.0)

    def entry(self, row: int, column: int) -> Value:
        return dot(self.factor[row], product(self.weights, self.factor[column]))

    def response(self, load: Vector, noise: Sequence[Value] = ZERO) -> Vector:
        """μ · load + chol(μ) · noise."""
        pushed = product(self.weights, apply(transpose(self.factor), load))
        shaken = product([np.sqrt(weight) for weight in self.weights], noise)
        return apply(self.factor, added(pushed, shaken))


class LocalMobility(NamedTuple):
    """The 6×6 mobility times the viscosity, as its two blocks.

    plane: (V0, V2, Ω1), motion in the plane of u and n. Ω1 is dθ/dt.
    cross: (V1, Ω2, Ω0), lower triangular, so that only the spin Ω0 needs a third normal.

    In the plane block, ∂z (μ·n) + ∂θ (μ·Ω1) = slope + μ · slope_load, where n = (c, s, 0) and ∂θ
    is at fixed height. A model gives whichever of the two comes naturally.
    """

    plane: Block
    cross: Block
    slope: Vector = ZERO
    slope_load: Vector = ZERO

    def divergence(self, frame: Frame, *, spin: bool) -> tuple[Vector, Vector]:
        """𝓛·μ along (V0, V2, Ω1), as v and f in v + μ·f. Its other three components vanish.

        A true rotation correlates the spin with Ω2, which cancels the term μ[Ω0, Ω2]. A step
        that leaves the spin out must leave that term out too: `spin=False`.
        """
        v0_w1, v2_w1, w1_w1 = (self.plane.entry(row, 2) for row in range(3))
        v1_w2, w2_w2, w0_w2 = (self.cross.entry(row, 1) for row in range(3))
        cot = frame.c * frame.inverse_s
        cot_off_pole = cot * (frame.s > _POLE_WIDTH)
        turning_frame = (
            v2_w1 - v1_w2 + cot * v0_w1,
            cot_off_pole * (v2_w1 + v1_w2) - v0_w1,
            cot_off_pole * (w1_w1 - w2_w2) + (w0_w2 if spin else 0.0),
        )
        return added(self.slope, turning_frame), self.slope_load


class MobilityModel(Protocol):
    """The hydrodynamics of one particle."""

    def local(self, height: Value, c: Value, s: Value) -> LocalMobility:
        """The mobility with the centre at `height` (m), for c = cos θ in [−1, 1], s = sin θ > 0."""
        ...

    def flow_velocity(self, flow: Flow, height: Value, frame: Frame) -> tuple[Vector, Vector]:
        """V (m/s) and Ω (1/s) along (e0, e1, e2), of the particle free of force and torque."""
        ...

    def for_step(self, variance: float) -> "MobilityModel":
        """Without what is too fine for steps whose noise has the covariance `variance` × ημ."""
        ...

    def arrays(self) -> dict[str, Array]:
        """The computed numbers that the model rests on, from which it is rebuilt bit for bit."""
        ...
