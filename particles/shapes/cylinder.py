"""The flat-ended cylinder."""

from dataclasses import dataclass

import numpy as np

from particles.meridian import Line, Meridian
from particles.scattering import disc_amplitude
from particles.shapes.base import Shape
from particles.types import Value


@dataclass(frozen=True)
class Cylinder(Shape):
    """A flat-ended cylinder, in m; a disc if its length is less than its diameter."""

    name = "cylinder"
    length: float
    diameter: float

    def __post_init__(self) -> None:
        self._require_lengths("length", "diameter")

    def meridian(self) -> Meridian:
        half, radius = self.length / 2, self.diameter / 2
        return (
            Line((-half, 0.0), (-half, radius)),
            Line((-half, radius), (half, radius)),
            Line((half, radius), (half, 0.0)),
        )

    def contact(self, c: Value, s: Value) -> tuple[Value, Value]:
        lower_end, radius = np.copysign(self.length / 2, c), self.diameter / 2
        return lower_end * c + radius * s, radius * c - lower_end * s

    def form_amplitude(self, q_axial: Value, q_radial_squared: Value) -> Value:
        along = np.sinc(q_axial * self.length / (2 * np.pi))
        return along * disc_amplitude(q_radial_squared * self.diameter**2 / 4)
