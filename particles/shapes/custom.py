"""A particle given by its own friction coefficients."""

import math
from dataclasses import dataclass

from particles.bulk import BulkFriction
from particles.errors import InputError
from particles.meridian import Meridian
from particles.shapes.base import Shape
from particles.types import Value


@dataclass(frozen=True)
class CustomParticle(Shape):
    """A particle with the user's own bulk friction, and the geometry of `contact_shape`.

    `friction` holds the five coefficients divided by the viscosity.
    """

    name = "custom"
    contact_shape: Shape
    friction: BulkFriction

    def __post_init__(self) -> None:
        if not isinstance(self.contact_shape, Shape):
            raise InputError(f"contact_shape must be a shape, not {self.contact_shape!r}")
        if len(self.friction) != len(BulkFriction._fields):
            raise InputError(f"friction needs five numbers: {', '.join(BulkFriction._fields)}")
        friction = BulkFriction(*map(float, self.friction))
        for name, value in friction._asdict().items():
            if not math.isfinite(value):
                raise InputError(f"friction.{name} must be finite, not {value}")
            if value <= 0 and name != "stresslet_rotation":
                raise InputError(f"friction.{name} must be positive, not {value}")
        object.__setattr__(self, "friction", friction)
        object.__setattr__(self, "length", self.contact_shape.length)
        object.__setattr__(self, "diameter", self.contact_shape.diameter)

    def require_symmetry(self) -> None:
        self.contact_shape.require_symmetry()

    def meridian(self) -> Meridian:
        return self.contact_shape.meridian()

    def contact(self, c: Value, s: Value) -> tuple[Value, Value]:
        return self.contact_shape.contact(c, s)

    def bulk_friction(self) -> BulkFriction:
        return self.friction

    def form_amplitude(self, q_axial: Value, q_radial_squared: Value) -> Value:
        return self.contact_shape.form_amplitude(q_axial, q_radial_squared)
