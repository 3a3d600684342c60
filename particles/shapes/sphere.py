"""The sphere."""

import math
from dataclasses import dataclass

from particles.bulk import BulkFriction
from particles.meridian import Arc, Meridian
from particles.scattering import ball_amplitude
from particles.shapes.base import Shape
from particles.types import Value


@dataclass(frozen=True)
class Sphere(Shape):
    """A sphere of the given diameter, in m."""

    name = "sphere"
    diameter: float

    def __post_init__(self) -> None:
        self._require_lengths("diameter")
        object.__setattr__(self, "length", self.diameter)

    def meridian(self) -> Meridian:
        return (Arc(0.0, self.diameter / 2, self.diameter / 2),)

    def contact(self, c: Value, s: Value) -> tuple[Value, Value]:
        return self.diameter / 2, 0.0

    def bulk_friction(self) -> BulkFriction:
        translation, rotation = 3 * math.pi * self.diameter, math.pi * self.diameter**3
        return BulkFriction(translation, translation, rotation, rotation, 0.0)

    def form_amplitude(self, q_axial: Value, q_radial_squared: Value) -> Value:
        return ball_amplitude((q_axial**2 + q_radial_squared) * self.diameter**2 / 4)
