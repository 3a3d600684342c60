"""The frame that splits the wall mobility into two 3×3 blocks."""

from typing import NamedTuple

import numpy as np

from particles.triples import Vector
from particles.types import Value

# At u = ±n the frame is undefined. A tilt this small picks one, and changes no digit elsewhere.
_LEAST_TILT = 1e-30


class Frame(NamedTuple):
    """The right-handed frame e0 = u, e1 = n × u / s, e2 = e0 × e1, in which n = c e0 + s e2."""

    c: Value  # cos θ = u·n
    s: Value  # sin θ, always positive
    s_squared: Value
    inverse_s: Value
    cos_azimuth: Value
    sin_azimuth: Value

    @classmethod
    def of(cls, axis: Vector) -> "Frame":
        """The frame of the unit vector `axis`."""
        x = axis[0] + np.copysign(_LEAST_TILT, axis[0])
        s_squared = x * x + axis[1] * axis[1]
        inverse_s = 1 / np.sqrt(s_squared)
        azimuth = x * inverse_s, axis[1] * inverse_s
        return cls(axis[2], s_squared * inverse_s, s_squared, inverse_s, *azimuth)

    def to_lab(self, v0: Value, v1: Value, v2: Value) -> Vector:
        """The (x, y, z) components of v0 e0 + v1 e1 + v2 e2."""
        outward = self.s * v0 - self.c * v2
        return (
            outward * self.cos_azimuth - v1 * self.sin_azimuth,
            outward * self.sin_azimuth + v1 * self.cos_azimuth,
            self.c * v0 + self.s * v2,
        )

    def from_lab(self, x: Value, y: Value, z: Value) -> Vector:
        """The components of a lab vector along (e0, e1, e2)."""
        outward = x * self.cos_azimuth + y * self.sin_azimuth
        return (
            self.s * outward + self.c * z,
            y * self.cos_azimuth - x * self.sin_azimuth,
            self.s * z - self.c * outward,
        )
