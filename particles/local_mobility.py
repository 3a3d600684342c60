"""The mobility in the particle's frame: what every hydrodynamic model returns."""

from typing import NamedTuple, Protocol, TypeAlias

from particles.frame import Frame, Vector
from particles.types import Array, Value

Matrix: TypeAlias = tuple[Vector, Vector, Vector]  # by rows

# Terms of order s, found as (a difference of order s²)/s, are all rounding below s ≈ 1e-8.
_POLE_WIDTH = 1e-8


class LocalMobility(NamedTuple):
    """The 6×6 mobility times the viscosity, as factors W of its two blocks, μ = W Wᵀ.

    plane: rows (V0, V2, Ω1), motion in the plane of u and n. Ω1 is dθ/dt.
    cross: rows (V1, Ω2, Ω0), lower triangular, so that the spin Ω0 alone needs the third column.
    slope: ∂z (μ·n) + ∂θ (μ·Ω1) of the plane block, where n = (c, s, 0) and ∂θ is at fixed height.

    An entry that always vanishes is the number 0.0, which costs the kernel nothing.
    """

    plane: Matrix
    cross: Matrix
    slope: Vector

    def divergence(self, frame: Frame, *, spin: bool) -> Vector:
        """𝓛·μ along (V0, V2, Ω1); the other three components vanish.

        A true rotation correlates the spin with Ω2, which cancels the term μ[Ω0, Ω2]. A step
        that leaves the spin out must leave that term out too: `spin=False`.
        """
        (v0, v2, w1), (v1, w2, w0) = self.plane, self.cross
        v0_w1 = dot(v0, w1)
        pole_coupling = dot(v2, w1) + dot(v1, w2)
        cot = frame.c * frame.inverse_s
        cot_off_pole = cot * (frame.s > _POLE_WIDTH)
        return (
            self.slope[0] + dot(v2, w1) - dot(v1, w2) + cot * v0_w1,
            self.slope[1] - v0_w1 + cot_off_pole * pole_coupling,
            self.slope[2]
            + cot_off_pole * (dot(w1, w1) - dot(w2, w2))
            + (dot(w0, w2) if spin else 0.0),
        )


class MobilityModel(Protocol):
    """The hydrodynamics of one particle."""

    def local(self, height: Value, c: Value, s: Value) -> LocalMobility:
        """The mobility with the centre at `height` (m), for c = cos θ in [−1, 1], s = sin θ > 0."""
        ...

    def arrays(self) -> dict[str, Array]:
        """The computed numbers that the model rests on, from which it is rebuilt bit for bit."""
        ...


def dot(a: Vector, b: Vector) -> Value:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def apply(matrix: Matrix, vector: Vector) -> Vector:
    """matrix · vector."""
    return dot(matrix[0], vector), dot(matrix[1], vector), dot(matrix[2], vector)


def transpose(matrix: Matrix) -> Matrix:
    first, second, third = zip(*matrix, strict=True)
    return first, second, third
