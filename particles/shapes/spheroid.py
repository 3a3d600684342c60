"""The spheroid, prolate or oblate."""

import math
from dataclasses import dataclass

import numpy as np

from particles.bulk import BulkFriction
from particles.meridian import Arc, Meridian
from particles.scattering import ball_amplitude
from particles.shapes.base import Shape
from particles.types import Value


@dataclass(frozen=True)
class Spheroid(Shape):
    """A spheroid, in m: prolate if its length along the axis exceeds its diameter, else oblate."""

    name = "spheroid"
    length: float
    diameter: float

    def __post_init__(self) -> None:
        self._require_lengths("length", "diameter")

    def meridian(self) -> Meridian:
        return (Arc(0.0, self.length / 2, self.diameter / 2),)

    def contact(self, c: Value, s: Value) -> tuple[Value, Value]:
        excess = (self.length**2 - self.diameter**2) / 4
        squared = self.diameter**2 / 4 + excess * (c * c)
        height = np.sqrt(squared)
        return height, -excess * (s * c) / height

    def bulk_friction(self) -> BulkFriction:
        """Perrin's and Jeffery's results, through two integrals that are regular at p = 1.

        With e² = 1 − 1/p², negative if oblate: f = artanh(e)/e and g = (f − 1)/e².
        """
        a, p = self.length / 2, self.aspect_ratio
        e2 = (p - 1) * (p + 1) / p**2
        if abs(e2) < 0.25:
            g = sum(e2**k / (2 * k + 3) for k in range(30))
            f = 1 + e2 * g
        else:
            e = math.sqrt(abs(e2))
            f = (math.log(p * (1 + e)) if e2 > 0 else math.atan(e)) / e
            g = (f - 1) / e2
        rotation = 32 / 3 * math.pi * a**3
        return BulkFriction(
            translation_parallel=8 * math.pi * a / (f + g),
            translation_perpendicular=16 * math.pi * a / (3 * f - g),
            rotation_parallel=rotation / (2 * p**2 * (f - g)),
            rotation_perpendicular=rotation * (2 - e2) / (2 * (f + g)),
            stresslet_rotation=rotation * e2 / (2 * (f + g)),
        )

    def form_amplitude(self, q_axial: Value, q_radial_squared: Value) -> Value:
        stretched = (q_axial * self.length) ** 2 + q_radial_squared * self.diameter**2
        return ball_amplitude(stretched / 4)
