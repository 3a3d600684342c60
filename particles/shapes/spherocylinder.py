"""The spherocylinder."""

from dataclasses import dataclass

import numpy as np

from particles.errors import InputError
from particles.meridian import Arc, Line, Meridian
from particles.shapes.base import Shape
from particles.types import Value


@dataclass(frozen=True)
class Spherocylinder(Shape):
    """A cylinder with hemispherical caps, in m. The length is tip to tip."""

    name = "spherocylinder"
    length: float
    diameter: float

    def __post_init__(self) -> None:
        self._require_lengths("length", "diameter")
        if self.length < self.diameter:
            raise InputError(
                "length of a spherocylinder is tip to tip, so it cannot be less than the diameter"
            )

    def meridian(self) -> Meridian:
        radius, half = self.diameter / 2, (self.length - self.diameter) / 2
        if half == 0:
            return (Arc(0.0, radius, radius),)
        return (
            Arc(-half, radius, radius, end=np.pi / 2),
            Line((-half, radius), (half, radius)),
            Arc(half, radius, radius, start=np.pi / 2),
        )

    def contact(self, c: Value, s: Value) -> tuple[Value, Value]:
        lower_end = np.copysign((self.length - self.diameter) / 2, c)
        return self.diameter / 2 + lower_end * c, -lower_end * s
