"""What every shape supplies."""

import math
import numbers
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from particles.bulk import BulkFriction
from particles.errors import InputError
from particles.meridian import Meridian, slices
from particles.scattering import disc_amplitude
from particles.types import Value


class Shape(ABC):
    """A rigid, fore-aft symmetric body of revolution about the unit axis u.

    A subclass is a frozen dataclass whose fields are its run-file keys, in SI. It must give its
    outline and its contact height; everything else follows from the outline unless overridden.
    """

    name: ClassVar[str]
    length: float  # tip to tip along the axis, m
    diameter: float  # at the widest, m

    @abstractmethod
    def meridian(self) -> Meridian:
        """The outline, in m."""

    @abstractmethod
    def contact(self, c: Value, s: Value) -> tuple[Value, Value]:
        """The centre's height h at contact with the wall, and dh/dθ, in m; c = cos θ, s = sin θ."""

    def contact_height(self, c: Value) -> Value:
        """The centre's height at contact, in m, for c = u·n."""
        c = np.asarray(c, dtype=float)
        height = self.contact(c, np.sqrt(np.maximum((1 - c) * (1 + c), 0.0)))[0]
        return height + np.zeros_like(c)

    def greatest_contact_height(self) -> float:
        """The height, in m, above which the particle turns freely."""
        return float(self.contact_height(np.cos(np.linspace(0, np.pi / 2, 2001))).max())

    @property
    def aspect_ratio(self) -> float:
        """p = length / diameter: above 1 for a rod, below 1 for a disc."""
        return self.length / self.diameter

    @property
    def thickness(self) -> float:
        """The smaller of length and diameter, in m."""
        return min(self.length, self.diameter)

    @property
    def size(self) -> float:
        """The larger of length and diameter, in m."""
        return max(self.length, self.diameter)

    @property
    def volume(self) -> float:
        """In m³."""
        _, r, dx = slices(self.meridian())
        return float(np.pi * np.sum(r * r * dx))

    def bulk_friction(self) -> BulkFriction:
        """The five bulk coefficients, divided by the viscosity."""
        from particles.stokes import bulk_friction

        return bulk_friction(self)

    def form_amplitude(self, q_axial: Value, q_radial_squared: Value) -> Value:
        """f = ∫ exp(iQ·r) dV / V, for complex Q in 1/m: q_axial = Q·u, q_radial² = Q·Q − (Q·u)²."""
        along, across = (np.max(np.abs(q), initial=0.0) for q in (q_axial, q_radial_squared))
        x, r, dx = slices(self.meridian(), along, math.sqrt(across))
        share = r * r * dx / np.sum(r * r * dx)
        # A disc's amplitude is the costly part, and its mirror image and a straight side share it.
        radii, group = np.unique(np.round(r / self.diameter, 13), return_inverse=True)
        return sum(
            disc_amplitude(q_radial_squared * (radius * self.diameter) ** 2)
            * sum(share[i] * np.cos(q_axial * x[i]) for i in np.flatnonzero(group == k))
            for k, radius in enumerate(radii)
        )

    def _require_lengths(self, *names: str) -> None:
        """Check that each named field is a positive length, and make it a plain float."""
        for name in names:
            value = getattr(self, name)
            is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            if not (is_number and 0 < value < math.inf):
                raise InputError(f"{name} must be a positive length in metres, not {value!r}")
            object.__setattr__(self, name, float(value))
