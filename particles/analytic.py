"""The far-field wall correction of Lisicki, Cichocki & Wajnryb, J. Chem. Phys. 145, 034904 (2016).

The paper's frame is left-handed; its matrices hold in the right-handed one of `particles.frame`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from particles.bulk import BulkFriction
from particles.local_mobility import Block, LocalMobility
from particles.triples import Matrix, Vector, added, apply, scaled
from particles.types import Array, Value

_K = 3 / (32 * math.pi)  # the factor of ζ0 G ζ0 / H
_ROTATION = 1 / (128 * math.pi)  # and of −2C / H³


class _Symmetric(NamedTuple):
    """The upper triangle of a symmetric 3×3 matrix."""

    m00: Value
    m01: Value
    m02: Value
    m11: Value
    m12: Value
    m22: Value

    def rows(self) -> Matrix:
        m00, m01, m02, m11, m12, m22 = self
        return (m00, m01, m02), (m01, m11, m12), (m02, m12, m22)

    def inverse(self, *, last_is_spin: bool = False) -> Block:
        """By elimination from the last row up, which leaves the factor lower triangular."""
        # The noise needs each weight's root, so that comes first; the spin has no noise.
        d2 = 1 / self.m22 if last_is_spin else np.square(1 / np.sqrt(self.m22))
        r02, r12 = self.m02 * d2, self.m12 * d2
        d1 = np.square(1 / np.sqrt(self.m11 - r12 * self.m12))
        left01 = self.m01 - r02 * self.m12
        r01 = left01 * d1
        d0 = np.square(1 / np.sqrt(self.m00 - r02 * self.m02 - r01 * left01))
        factor = (1.0, 0.0, 0.0), (-r01, 1.0, 0.0), (r01 * r12 - r02, -r12, 1.0)
        return Block(factor, (d0, d1, d2))


@dataclass(frozen=True)
class _FromBulk:
    """A model that rests on the five bulk coefficients, and so has no fine structure."""

    bulk: BulkFriction

    def arrays(self) -> dict[str, Array]:
        return {"bulk_friction": np.array(self.bulk)}

    def for_step(self, variance: float) -> Self:
        return self


class AnalyticModel(_FromBulk):
    """μ = (ζ0 + Δζ)⁻¹, with Δζ = −k A1 + k² A2 (translation), −k B/2H (coupling) and
    −k C/(2H)² (rotation), where k = 1/(16πηH)."""

    def local(self, height: Value, c: Value, s: Value) -> LocalMobility:
        x = 1 / height
        friction, by_x, by_angle = self._plane_friction(x, c, s)
        plane = friction.inverse()
        # ∂μ = −μ (∂ζ) μ, and ∂z = −x² ∂x
        lifted = apply(by_x.rows(), plane.response((c, s, 0.0)))
        turned = apply(by_angle.rows(), plane.response((0.0, 0.0, 1.0)))
        slope_load = added(scaled(x * x, lifted), scaled(-1.0, turned))
        cross = self._cross_friction(x, c, s).inverse(last_is_spin=True)
        return LocalMobility(plane, cross, slope_load=slope_load)

    def _plane_friction(
        self, x: Value, c: Value, s: Value
    ) -> tuple[_Symmetric, _Symmetric, _Symmetric]:
        """The block (V0, V2, Ω1) at x = 1/H, and its derivatives in x and in θ."""
        along, across, _, tumble, stresslet = self.bulk
        c2, sc, x2 = c * c, s * c, x * x
        sc_x = sc * x  # d(c²)/dθ = −2 sc

        # Translation. With G = 1 + nn, −A1 = (3/2) ζ0 G ζ0 and A2 = (9/4) ζ0 G ζ0 G ζ0, so every
        # entry is a low polynomial in x and c².
        def diagonal(bulk: float, first: tuple[float, ...], second: tuple[float, ...]) -> Vector:
            """bulk + x first(c²) + x² second(c²), and its two derivatives."""
            quadratic = second[0] + c2 * (second[1] + c2 * second[2])
            linear = first[0] + c2 * first[1] + x * quadratic
            by_angle = sc_x * (-2 * first[1] + x * (-2 * second[1] - 4 * second[2] * c2))
            return bulk + x * linear, linear + x * quadratic, by_angle

        a, b, excess = _K * along, _K * across, along - across
        v0_v0 = diagonal(
            along,
            (a * along, a * along),
            (a * a * along, a * a * (2 * along + across), a * a * excess),
        )
        v2_v2 = diagonal(
            across,
            (2 * b * across, -b * across),
            (4 * b * b * across, b * b * (along - 4 * across), -b * b * excess),
        )
        quadratic = a * b * (along + 2 * across) + a * b * excess * c2
        linear = a * across + x * quadratic
        v0_v2 = (
            sc_x * linear,
            sc * (linear + x * quadratic),
            (2 * c2 - 1) * x * linear - 2 * a * b * excess * (sc_x * sc_x),
        )

        # Coupling, from B.
        b0, b2, s_x, c_x = a * stresslet / 2, b * stresslet / 2, s * x, c * x
        by_x0, by_x2 = s_x * (2 * b0 + 2 * b0 * c2), c_x * (4 * b2 - 2 * b2 * c2)
        v0_w1 = by_x0 * (x / 2), by_x0, c_x * x * (3 * b0 * c2 - b0)
        v2_w1 = by_x2 * (x / 2), by_x2, s_x * x * (3 * b2 * c2 - 2 * b2)

        # Rotation, from C.
        cubic = (
            _ROTATION * (5 * tumble**2 + 6 * stresslet * tumble + 9 * stresslet**2),
            _ROTATION * (3 * stresslet**2 - 12 * stresslet * tumble),
            _ROTATION * -3 * stresslet**2,
        )
        rotation = x2 * (cubic[0] + c2 * (cubic[1] + c2 * cubic[2]))
        w1_w1 = tumble + x * rotation, 3 * rotation, sc_x * x2 * (-2 * cubic[1] - 4 * cubic[2] * c2)

        entries = zip(v0_v0, v0_v2, v0_w1, v2_v2, v2_w1, w1_w1, strict=True)
        friction, by_x, by_angle = (_Symmetric(*upper) for upper in entries)
        return friction, by_x, by_angle

    def _cross_friction(self, x: Value, c: Value, s: Value) -> _Symmetric:
        """The block (V1, Ω2, Ω0) at x = 1/H."""
        _, across, spin, tumble, stresslet = self.bulk
        b, c2, x2 = _K * across, c * c, x * x
        x3 = x2 * x
        turn0 = _ROTATION * (2 * tumble**2 + 3 * stresslet**2)
        turn1 = _ROTATION * (3 * tumble**2 - 6 * stresslet * tumble + 6 * stresslet**2)
        return _Symmetric(
            across + x * (b * across + b * b * across * x),
            -b * stresslet / 2 * (c * x * x),
            0.0,
            tumble + x3 * (turn0 + turn1 * c2),
            -3 * _ROTATION * spin * (tumble - stresslet) * (s * c * x * x2),
            spin + x3 * (5 * _ROTATION * spin**2 - 3 * _ROTATION * spin**2 * c2),
        )


class BulkModel(_FromBulk):
    """The mobility with no wall hydrodynamics."""

    def local(self, height: Value, c: Value, s: Value) -> LocalMobility:
        along, across, spin, tumble = (1 / friction for friction in self.bulk[:4])
        identity = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
        return LocalMobility(
            Block(identity, (along, across, tumble)), Block(identity, (across, tumble, spin))
        )
