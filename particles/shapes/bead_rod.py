"""A straight chain of touching beads."""

from dataclasses import dataclass

import numpy as np

from particles.errors import InputError, is_number
from particles.meridian import Arc, Meridian
from particles.scattering import ball_amplitude
from particles.shapes.base import Shape
from particles.types import Value


@dataclass(frozen=True)
class BeadRod(Shape):
    """A rigid line of `beads` touching spheres of the given diameter, in m. Two make a dumbbell."""

    name = "bead_rod"
    beads: int
    diameter: float

    def __post_init__(self) -> None:
        self._require_lengths("diameter")
        if not (is_number(self.beads) and self.beads >= 1 and self.beads % 1 == 0):
            raise InputError(f"beads must be a whole number, at least 1, not {self.beads!r}")
        object.__setattr__(self, "beads", int(self.beads))
        object.__setattr__(self, "length", self.beads * self.diameter)

    def _centres(self) -> list[float]:
        return [(bead - (self.beads - 1) / 2) * self.diameter for bead in range(self.beads)]

    def meridian(self) -> Meridian:
        return tuple(Arc(x, self.diameter / 2, self.diameter / 2) for x in self._centres())

    def contact(self, c: Value, s: Value) -> tuple[Value, Value]:
        lower_bead = np.copysign((self.length - self.diameter) / 2, c)
        return self.diameter / 2 + lower_bead * c, -lower_bead * s

    def form_amplitude(self, q_axial: Value, q_radial_squared: Value) -> Value:
        chain = sum(np.cos(q_axial * x) for x in self._centres()) / self.beads
        return chain * ball_amplitude((q_axial**2 + q_radial_squared) * self.diameter**2 / 4)
