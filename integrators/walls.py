"""What bounds the liquid: the surface z = 0, and perhaps a ceiling or a second wall above it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from particles.local_mobility import MobilityModel
from particles.mobility import mobility_model
from particles.shapes import Shape
from particles.types import Array, Value


@dataclass(frozen=True)
class Walls:
    """The boundaries: where a particle may be, and how they slow it.

    ceiling: a height that reflects the centre, and slows nothing.
    separation: the height of a second hard, no-slip wall, which the whole body must clear.
    viscosity_ratio: makes z = 0 a flat fluid interface; the far fluid's viscosity over ours.
    """

    hydrodynamics: str = "analytic"
    ceiling: float | None = None
    separation: float | None = None
    viscosity_ratio: float | None = None

    @property
    def top(self) -> float:
        """The height of whatever bounds the liquid from above; infinite if nothing does."""
        return min(math.inf if top is None else top for top in (self.ceiling, self.separation))

    def model(
        self, shape: Shape, arrays: Mapping[str, Array] | None = None, flow: bool = False
    ) -> MobilityModel:
        """The hydrodynamics of `shape` here. With `flow`, the model also gives its velocity."""
        keys = {"separation": self.separation, "viscosity_ratio": self.viscosity_ratio}
        given = {key: value for key, value in keys.items() if value is not None}
        return mobility_model(
            shape, self.hydrodynamics, arrays, **given, **({"flow": True} if flow else {})
        )

    def height_range(self, shape: Shape, c: Value, s: Value) -> tuple[Value, Value]:
        """The lowest and the highest that the centre may be, at c = cos θ and s = sin θ.

        The highest may be infinite. It is below the lowest at a tilt that does not fit.
        """
        lowest = shape.contact(c, s)[0]
        if self.separation is None:
            return lowest, self.top
        # A fore-aft symmetric body reaches as far up as down.
        highest = self.separation - lowest
        return lowest, highest if self.ceiling is None else np.minimum(highest, self.ceiling)
