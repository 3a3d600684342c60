"""The far-field wall correction of Lisicki, Cichocki & Wajnryb, J. Chem. Phys. 145, 034904 (2016).

The paper's frame is left-handed; its matrices hold in the right-handed one of `particles.frame`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from particles.bulk import BulkFriction
from particles.frame import Vector
from particles.local_mobility import LocalMobility, Matrix, apply, transpose
from particles.types import Array, Value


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

    def inverse_cholesky(self) -> Matrix:
        """The lower triangular W with W Wᵀ = the inverse of this matrix."""
        w22 = 1 / np.sqrt(self.m22)
        u02, u12 = self.m02 * w22, self.m12 * w22
        w11 = 1 / np.sqrt(self.m11 - u12 * u12)
        u01 = (self.m01 - u02 * u12) * w11
        w00 = 1 / np.sqrt(self.m00 - u02 * u02 - u01 * u01)
        w10 = -u01 * w11 * w00
        w21 = -u12 * w22 * w11
        w20 = -(u02 * w00 + u12 * w10) * w22
        return (w00, 0.0, 0.0), (w10, w11, 0.0), (w20, w21, w22)


@dataclass(frozen=True)
class AnalyticModel:
    """μ = (ζ0 + Δζ)⁻¹, with Δζ = −k A1 + k² A2 (translation), −k B/2H (coupling) and
    −k C/(2H)² (rotation), where k = 1/(16πηH)."""

    bulk: BulkFriction

    def arrays(self) -> dict[str, Array]:
        return {"bulk_friction": np.array(self.bulk)}

    def local(self, height: Value, c: Value, s: Value) -> LocalMobility:
        inverse_height = 1 / height
        plane, by_log_height, by_angle = self._plane_friction(inverse_height, c, s)
        factor = plane.inverse_cholesky()

        def mobility(force: Vector) -> Vector:
            return apply(factor, apply(transpose(factor), force))

        # ∂μ = −μ (∂ζ) μ
        lifted = apply(by_log_height.rows(), mobility((c, s, 0.0)))
        turned = apply(by_angle.rows(), mobility((0.0, 0.0, 1.0)))
        f0, f1, f2 = (-inverse_height * a - b for a, b in zip(lifted, turned, strict=True))
        cross = self._cross_friction(inverse_height, c, s).inverse_cholesky()
        return LocalMobility(factor, cross, mobility((f0, f1, f2)))

    def _plane_friction(
        self, x: Value, c: Value, s: Value
    ) -> tuple[_Symmetric, _Symmetric, _Symmetric]:
        """The block (V0, V2, Ω1) at x = 1/H, and its derivatives in ln H and in θ."""
        along, across, _, tumble, stresslet = self.bulk
        k, x2 = 3 / (32 * math.pi), x * x
        c2, sc = c * c, s * c
        cos_double = 2 * c2 - 1

        # Translation: −A1 = (3/2) ζ0 G ζ0 and A2 = (9/4) ζ0 G ζ0 G ζ0, with G = 1 + nn. Since
        # G ζ0 G = ζ0 + ζ0 nn + nn ζ0 + (n·ζ0·n) nn, every entry is a low polynomial in c².
        excess = along - across
        first00 = x * (k * along**2 + k * along**2 * c2)
        first11 = x * (2 * k * across**2 - k * across**2 * c2)
        first01 = k * along * across * x  # over sc, like second01
        a, b, ab = (k * along) ** 2, (k * across) ** 2, k * k * along * across
        poly00 = (a * along, a * (2 * along + across), a * excess)
        poly11 = (4 * b * across, b * (along - 4 * across), -b * excess)
        second00 = x2 * (poly00[0] + c2 * (poly00[1] + c2 * poly00[2]))
        second11 = x2 * (poly11[0] + c2 * (poly11[1] + c2 * poly11[2]))
        second01 = x2 * (ab * (along + 2 * across) + ab * excess * c2)

        # Coupling, over s and over c.
        b0, b1 = k / 2 * stresslet * along, -k / 2 * stresslet * across
        coupling0 = x2 * (b0 + b0 * c2)
        coupling1 = x2 * (2 * b1 - b1 * c2)

        x3, scale = x2 * x, 1 / (128 * math.pi)
        poly22 = (
            scale * (5 * tumble**2 + 6 * stresslet * tumble + 9 * stresslet**2),
            scale * (3 * stresslet**2 - 12 * stresslet * tumble),
            scale * -3 * stresslet**2,
        )
        rotation = x3 * (poly22[0] + c2 * (poly22[1] + c2 * poly22[2]))

        tilt = first01 + second01
        friction = _Symmetric(
            along + first00 + second00,
            sc * tilt,
            s * coupling0,
            across + first11 + second11,
            -c * coupling1,
            tumble + rotation,
        )
        by_log_height = _Symmetric(
            -first00 - 2 * second00,
            -sc * (tilt + second01),
            -2 * friction.m02,
            -first11 - 2 * second11,
            -2 * friction.m12,
            -3 * rotation,
        )
        # d(c²)/dθ = −2 sc
        by_angle = _Symmetric(
            sc * (-2 * k * along**2 * x + x2 * (-2 * poly00[1] - 4 * poly00[2] * c2)),
            cos_double * tilt - 2 * ab * excess * x2 * (sc * sc),
            c * x2 * (3 * b0 * c2 - b0),
            sc * (2 * k * across**2 * x + x2 * (-2 * poly11[1] - 4 * poly11[2] * c2)),
            s * x2 * (2 * b1 - 3 * b1 * c2),
            sc * x3 * (-2 * poly22[1] - 4 * poly22[2] * c2),
        )
        return friction, by_log_height, by_angle

    def _cross_friction(self, x: Value, c: Value, s: Value) -> _Symmetric:
        """The block (V1, Ω2, Ω0) at x = 1/H."""
        _, across, spin, tumble, stresslet = self.bulk
        k, x2, c2 = 3 / (32 * math.pi), x * x, c * c
        x3, scale = x2 * x, 1 / (128 * math.pi)
        turn0 = scale * (2 * tumble**2 + 3 * stresslet**2)
        turn1 = scale * (3 * tumble**2 - 6 * stresslet * tumble + 6 * stresslet**2)
        return _Symmetric(
            across + k * across**2 * x + k * k * across**3 * x2,
            -k / 2 * stresslet * across * (c * x2),
            0.0,
            tumble + x3 * (turn0 + turn1 * c2),
            -3 * scale * spin * (tumble - stresslet) * (s * c * x3),
            spin + x3 * (5 * scale * spin**2 - 3 * scale * spin**2 * c2),
        )


@dataclass(frozen=True)
class BulkModel:
    """The mobility with no wall hydrodynamics."""

    bulk: BulkFriction

    def arrays(self) -> dict[str, Array]:
        return {"bulk_friction": np.array(self.bulk)}

    def local(self, height: Value, c: Value, s: Value) -> LocalMobility:
        along, across, spin, tumble = (friction**-0.5 for friction in self.bulk[:4])
        return LocalMobility(
            plane=((along, 0.0, 0.0), (0.0, across, 0.0), (0.0, 0.0, tumble)),
            cross=((across, 0.0, 0.0), (0.0, tumble, 0.0), (0.0, 0.0, spin)),
            slope=(0.0, 0.0, 0.0),
        )
