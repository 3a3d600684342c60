"""What bounds the liquid: the surface z = 0, and perhaps a ceiling or a second wall above it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from particles.errors import InputError
from particles.frame import Frame
from particles.local_mobility import MobilityModel
from particles.mobility import mobility_model
from particles.shapes import Shape
from particles.triples import Vector
from particles.types import Array, Value


class Clearance(NamedTuple):
    """The distance from a boundary, negative beyond it, and its derivatives in z and in θ."""

    distance: Value
    by_height: Value
    by_tilt: Value

    def gradient(self, frame: Frame) -> Vector:
        """𝓛(distance) along (V0, V2, Ω1). The reflection is along μ times this."""
        return self.by_height * frame.c, self.by_height * frame.s, self.by_tilt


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

    def __post_init__(self) -> None:
        if self.ceiling is not None and self.separation is not None:
            raise InputError("give a ceiling or a separation, not both: each ends the liquid")

    @property
    def top(self) -> float:
        """The height of whatever bounds the liquid from above; infinite if nothing does."""
        return min(math.inf if top is None else top for top in (self.ceiling, self.separation))

    def model(
        self, shape: Shape, arrays: Mapping[str, Array] | None = None, flow: bool = False
    ) -> MobilityModel:
        """The hydrodynamics of `shape` here. With `flow`, the model also gives its velocity."""
        boundary = {"separation": self.separation, "viscosity_ratio": self.viscosity_ratio}
        return mobility_model(shape, self.hydrodynamics, arrays, flow=flow, **boundary)

    def height_range(self, shape: Shape, c: Value, s: Value) -> tuple[Value, Value]:
        """The lowest and the highest that the centre may be, at c = cos θ and s = sin θ.

        The highest may be infinite. It is below the lowest at a tilt that does not fit.
        """
        lowest = shape.contact(c, s)[0]
        # A fore-aft symmetric body reaches as far up as down.
        return lowest, self.top if self.separation is None else self.separation - lowest

    def clearance(self, shape: Shape, height: Value, frame: Frame, above: Value) -> Clearance:
        """The distance to the boundary overhead where `above` holds, and else to that below."""
        lowest, highest = self.height_range(shape, frame.c, frame.s)
        by_tilt = -shape.contact(frame.c, frame.s)[1]
        return Clearance(
            _choose(above, highest - height, height - lowest),
            _choose(above, -1.0, 1.0),
            _choose(above, 0.0, by_tilt) if self.separation is None else by_tilt,
        )


def _choose(condition: Value, chosen: Value, otherwise: Value) -> Value:
    """np.where, but a plain truth value leaves no trace of the other side."""
    if isinstance(condition, bool):
        return chosen if condition else otherwise
    return np.where(condition, chosen, otherwise)
