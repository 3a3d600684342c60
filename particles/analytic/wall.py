"""The far-field wall correction of Lisicki, Cichocki & Wajnryb, J. Chem. Phys. 145, 034904 (2016).

The paper's frame is left-handed; its matrices hold in the right-handed one of `particles.frame`.
"""

import math
from typing import TypeAlias

from particles.analytic.symmetric import Symmetric
from particles.analytic.unbounded import BulkModel
from particles.local_mobility import LocalMobility
from particles.triples import Vector, added, apply, scaled
from particles.types import Value

_K = 3 / (32 * math.pi)  # the factor of ζ0 G ζ0 / H
_ROTATION = 1 / (128 * math.pi)  # and of −2C / H³


# A block of the friction, and its derivatives in x = 1/H and in θ.
WithSlopes: TypeAlias = tuple[Symmetric, Symmetric, Symmetric]


class AnalyticModel(BulkModel):
    """μ = (ζ0 + Δζ)⁻¹, with Δζ = −k A1 + k² A2 (translation), −k B/2H (coupling) and
    −k C/(2H)² (rotation), where k = 1/(16πηH)."""

    @property
    def _no_slip_share(self) -> float:
        """The weight of Blake's images in the Green's tensor. The rest is a mirror image."""
        return 1.0

    def local(self, height: Value, c: Value, s: Value) -> LocalMobility:
        x = 1 / height
        return inverted(self._plane_friction(x, c, s), self._cross_friction(x, c, s), x * x, c, s)

    def _image_at_centre(self) -> tuple[float, float]:
        """g and h of G = g + h nn: the flow that a force's image sends back, which is 1 + nn at a
        no-slip wall."""
        mirrored = 1 - self._no_slip_share
        return 1 - 5 / 3 * mirrored, 1 + mirrored

    def _plane_friction(self, x: Value, c: Value, s: Value) -> WithSlopes:
        """The block (V0, V2, Ω1) at x = 1/H."""
        along, across, _, tumble, stresslet = self.bulk
        c2, sc, x2 = c * c, s * c, x * x
        sc_x = sc * x  # d(c²)/dθ = −2 sc

        # Translation. −A1 = (3/2) ζ0 G ζ0 and A2 = (9/4) ζ0 G ζ0 G ζ0, so every entry is
        # a low polynomial in x and c².
        def diagonal(bulk: float, first: tuple[float, ...], second: tuple[float, ...]) -> Vector:
            """bulk + x first(c²) + x² second(c²), and its two derivatives."""
            quadratic = second[0] + c2 * (second[1] + c2 * second[2])
            linear = first[0] + c2 * first[1] + x * quadratic
            by_angle = sc_x * (-2 * first[1] + x * (-2 * second[1] - 4 * second[2] * c2))
            return bulk + x * linear, linear + x * quadratic, by_angle

        a, b, excess = _K * along, _K * across, along - across
        g, h = self._image_at_centre()
        n, hh, share = g + h, h * h, self._no_slip_share
        v0_v0 = diagonal(
            along,
            (g * a * along, h * a * along),
            (g * g * a * a * along, a * a * (2 * g * h * along + hh * across), hh * a * a * excess),
        )
        v2_v2 = diagonal(
            across,
            (n * b * across, -h * b * across),
            (
                n * n * b * b * across,
                b * b * (hh * along - 2 * h * n * across),
                -hh * b * b * excess,
            ),
        )
        quadratic = h * a * b * (g * along + n * across) + hh * a * b * excess * c2
        linear = h * a * across + x * quadratic
        v0_v2 = (
            sc_x * linear,
            sc * (linear + x * quadratic),
            (2 * c2 - 1) * x * linear - 2 * hh * a * b * excess * (sc_x * sc_x),
        )

        # Coupling, from B.
        b0, b2, s_x, c_x = share * a * stresslet / 2, share * b * stresslet / 2, s * x, c * x
        by_x0, by_x2 = s_x * (2 * b0 + 2 * b0 * c2), c_x * (4 * b2 - 2 * b2 * c2)
        v0_w1 = by_x0 * (x / 2), by_x0, c_x * x * (3 * b0 * c2 - b0)
        v2_w1 = by_x2 * (x / 2), by_x2, s_x * x * (3 * b2 * c2 - 2 * b2)

        # Rotation, from C.
        cubic = (
            share * _ROTATION * (5 * tumble**2 + 6 * stresslet * tumble + 9 * stresslet**2),
            share * _ROTATION * (3 * stresslet**2 - 12 * stresslet * tumble),
            share * _ROTATION * -3 * stresslet**2,
        )
        rotation = x2 * (cubic[0] + c2 * (cubic[1] + c2 * cubic[2]))
        w1_w1 = tumble + x * rotation, 3 * rotation, sc_x * x2 * (-2 * cubic[1] - 4 * cubic[2] * c2)

        entries = zip(v0_v0, v0_v2, v0_w1, v2_v2, v2_w1, w1_w1, strict=True)
        friction, by_x, by_angle = (Symmetric(*upper) for upper in entries)
        return friction, by_x, by_angle

    def _cross_friction(self, x: Value, c: Value, s: Value) -> Symmetric:
        """The block (V1, Ω2, Ω0) at x = 1/H."""
        _, across, spin, tumble, stresslet = self.bulk
        b, c2, x2 = _K * across, c * c, x * x
        along_wall, share = self._image_at_centre()[0] * b, self._no_slip_share
        rotation = share * _ROTATION
        x3 = x2 * x
        turn0 = rotation * (2 * tumble**2 + 3 * stresslet**2)
        turn1 = rotation * (3 * tumble**2 - 6 * stresslet * tumble + 6 * stresslet**2)
        return Symmetric(
            across + x * (along_wall * across + along_wall * along_wall * across * x),
            -share * b * stresslet / 2 * (c * x * x),
            0.0,
            tumble + x3 * (turn0 + turn1 * c2),
            -3 * rotation * spin * (tumble - stresslet) * (s * c * x * x2),
            spin + x3 * (5 * rotation * spin**2 - 3 * rotation * spin**2 * c2),
        )


def inverted(plane: WithSlopes, cross: Symmetric, rate: Value, c: Value, s: Value) -> LocalMobility:
    """The mobility of a friction whose first derivative is in a variable x with ∂z = −rate ∂x."""
    friction, by_x, by_angle = plane
    mobility = friction.inverse()
    # ∂μ = −μ (∂ζ) μ
    lifted = apply(by_x.rows(), mobility.response((c, s, 0.0)))
    turned = apply(by_angle.rows(), mobility.response((0.0, 0.0, 1.0)))
    slope_load = added(scaled(rate, lifted), scaled(-1.0, turned))
    return LocalMobility(mobility, cross.inverse(last_is_spin=True), slope_load=slope_load)
