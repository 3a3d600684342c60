"""What every shape supplies."""

import itertools
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from particles.bulk import BulkFriction
from particles.errors import InputError, is_number
from particles.meridian import Meridian, in_units, slices
from particles.scattering import disc_amplitude
from particles.tilts import fitting_tilts
from particles.types import Value

_ASYMMETRY = 1e-4  # allowed in the odd moments of the outline, and in the contact height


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

    def tilt_ranges(self, separation: float) -> list[tuple[float, float]]:
        """The ranges of θ in [0, π] at which the particle fits between walls `separation` (m)
        apart, in increasing order. There are none if it does not fit at all."""
        near = fitting_tilts(lambda angle: self.contact_height(np.cos(angle)), separation)
        far = [(math.pi - high, math.pi - low) for low, high in near[::-1]]
        if near and near[-1][1] == math.pi / 2:
            return [*near[:-1], (near[-1][0], far[0][1]), *far[1:]]
        return near + far

    def unit_meridian(self) -> Meridian:
        """The outline in units of the thickness, the same for all sizes of a shape."""
        return in_units(self.meridian(), self.thickness)

    def require_symmetry(self) -> None:
        """Refuse a shape whose two ends differ: every model here would drop their coupling."""
        if not self._is_symmetric:
            raise InputError(
                f"{type(self).__name__} is not fore-aft symmetric about x = 0, as every shape "
                "must be: its outline and its contact height have to be the same at both ends"
            )

    @cached_property
    def _is_symmetric(self) -> bool:
        x, r, dx = slices(self.meridian(), q_axial=10 / self.length)
        x, r, dx = 2 * x / self.length, 2 * r / self.diameter, dx / self.length
        moments = [np.sum(x**k * r**m * dx) for k, m in itertools.product((1, 3, 5), (1, 2))]
        c = np.linspace(0.05, 1.0, 20)
        mismatch = (self.contact_height(c) - self.contact_height(-c)) / self.size
        return bool(np.abs([*moments, *mismatch]).max() < _ASYMMETRY)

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
        from particles.stokes.bulk import ASPECT_RATIOS, unit_bulk_friction

        self.require_symmetry()
        least, most = ASPECT_RATIOS
        if not least * (1 - 1e-9) <= self.aspect_ratio <= most * (1 + 1e-9):
            raise InputError(
                f"the Stokes solver takes a {self.name} with length / diameter from {least:g} to "
                f"{most:g}, not {self.aspect_ratio:.4g}; a spheroid may have any"
            )
        scale = self.thickness ** np.array([1, 1, 3, 3, 3])
        return BulkFriction(*map(float, unit_bulk_friction(self.unit_meridian()) * scale))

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
            if not (is_number(value) and value > 0):
                raise InputError(f"{name} must be a positive length in metres, not {value!r}")
            object.__setattr__(self, name, float(value))
