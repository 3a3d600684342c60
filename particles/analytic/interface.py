"""The far-field correction at a flat, clean fluid interface; docs/derivations.md derives it."""

import math
from dataclasses import dataclass

import numpy as np

from particles.analytic.symmetric import Symmetric
from particles.analytic.wall import AnalyticModel, WithSlopes
from particles.interface import no_slip_share
from particles.types import Value

_COUPLING = 1 / (32 * math.pi)
_ROTATION = 1 / (64 * math.pi)
_TINY = 1e-300  # so that an infinite height has slopes of zero


@dataclass(frozen=True)
class InterfaceModel(AnalyticModel):
    """The wall's terms for the Green's tensor (G_mirror + λ G_wall)/(1 + λ), to the same order.

    The base class has the translation and the wall's share of the rest. This adds the mirror's.
    """

    viscosity_ratio: float = 0.0

    @property
    def _no_slip_share(self) -> float:
        return no_slip_share(self.viscosity_ratio)

    def _levelled(self, x: Value) -> tuple[Value, Value]:
        """y = (H⁴ + ℓ⁴)^(−1/4), and d(ln y)/dx, where ℓ is about a third of the particle's size.

        The mirror image lowers some frictions, as 1/H³. With y for 1/H they stay positive down to
        contact, and the far field changes only beyond the model's order.
        """
        reach = (max(self.bulk[2:4]) / (8 * math.pi)) ** (1 / 3)
        excess = 1 + np.square(np.square(reach * x))
        return x / np.sqrt(np.sqrt(excess)), 1 / (np.maximum(x, _TINY) * excess)

    def _stiffening(self, x: Value) -> Value:
        """A friction of order 1/H³, for any translation. Near λ = 2/3 the two images cancel along
        the interface, and a thin body at contact needs this to stay positive definite."""
        share, friction = self._no_slip_share, max(self.bulk[:2])
        return share * (1 - share) * (friction / 100) ** 3 * friction * (x * x * x)

    def _plane_friction(self, x: Value, c: Value, s: Value) -> WithSlopes:
        along, across, _, tumble, stresslet = self.bulk
        (y, growth), c2, share = self._levelled(x), c * c, 1 - self._no_slip_share
        coupling, rotation = share * _COUPLING * (y * y), share * _ROTATION * (y * y * y)
        axial, normal, strained = along * coupling, across * coupling, 3 * stresslet * c2
        v0_w1 = axial * s * (tumble + strained)
        v2_w1 = normal * c * (3 * stresslet - tumble - strained)
        turn0 = 1.5 * stresslet**2 + 3 * stresslet * tumble - tumble**2 / 2
        turn1, turn2 = 3 * stresslet**2 - 6 * stresslet * tumble, -3 * stresslet**2
        w1_w1 = rotation * (turn0 + c2 * (turn1 + c2 * turn2))
        turning = Symmetric(
            0.0,
            0.0,
            axial * c * (tumble - 6 * stresslet + 3 * strained),
            0.0,
            normal * s * (tumble - 3 * stresslet + 3 * strained),
            rotation * (s * c) * (-2 * turn1 - 4 * turn2 * c2),
        )
        friction, by_x, by_angle = super()._plane_friction(x, c, s)
        stiff = self._stiffening(x)
        by_x = by_x.plus(Symmetric(stiff, 0.0, 0.0, stiff, 0.0, 0.0), 3 / np.maximum(x, _TINY))
        return (
            friction.plus(Symmetric(stiff, 0.0, v0_w1, stiff, v2_w1, w1_w1)),
            by_x.plus(Symmetric(0.0, 0.0, 2 * v0_w1, 0.0, 2 * v2_w1, 3 * w1_w1), growth),
            by_angle.plus(turning),
        )

    def _cross_friction(self, x: Value, c: Value, s: Value) -> Symmetric:
        _, across, spin, tumble, stresslet = self.bulk
        y, c2, share = self._levelled(x)[0], c * c, 1 - self._no_slip_share
        coupling, rotation = share * _COUPLING * across * (y * y), share * _ROTATION * (y * y * y)
        tilted = 1.5 * stresslet**2 - 3 * stresslet * tumble + tumble**2 / 2
        mirrored = Symmetric(
            self._stiffening(x),
            tumble * coupling * c,
            -spin * coupling * s,
            rotation * (tilted * c2 - tumble**2),
            spin * (1.5 * stresslet - tumble / 2) * rotation * (s * c),
            -(spin**2) / 2 * rotation * (1 + c2),
        )
        return super()._cross_friction(x, c, s).plus(mirrored)
