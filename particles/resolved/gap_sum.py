"""The sum of the two gaps that a slit leaves an outline of unit thickness."""

from functools import cached_property, partial

import numpy as np

from particles.meridian import Meridian
from particles.resolved.outline import contact_height
from particles.tilts import fitting_tilts
from particles.types import Array

_LEAST_GAP_SUM = 3e-4  # the finest that is resolved, where the body jams between the walls
_NARROW = 0.5


class GapSum:
    """The gap sum against the inclination θ in [0, π/2], between walls `separation` apart."""

    def __init__(self, meridian: Meridian, separation: float) -> None:
        self.meridian, self.separation = meridian, separation
        self.ranges = self.ranges_over(0.0)
        self._angles = np.linspace(0, np.pi / 2, 2049)
        self.widest = float(self.at(self._angles).max())

    def at(self, angle: Array | float) -> Array:
        """Negative where the body does not fit."""
        return self.separation - 2 * contact_height(self.meridian, angle)

    def ranges_over(self, gap_sum: float) -> list[tuple[float, float]]:
        """The ranges of θ that have more than this gap sum."""
        return fitting_tilts(partial(contact_height, self.meridian), self.separation - gap_sum)

    @cached_property
    def narrows(self) -> list[float]:
        """The θ between pole and flat at which the body jams, or passes with little to spare."""
        gap_sum = self.at(self._angles)
        found = [end for ends in self.ranges for end in ends if 0 < end < np.pi / 2]
        for k in 1 + np.flatnonzero(
            (gap_sum[1:-1] < gap_sum[:-2]) & (gap_sum[1:-1] <= gap_sum[2:])
        ):
            # One that stands out, unlike a corner of a sampled curve, and only once.
            angle, opens_to = float(self._angles[k]), min(gap_sum[:k].max(), gap_sum[k:].max())
            is_new = all(abs(angle - other) > 2 * self.scale(other) for other in found)
            if 0 < gap_sum[k] < min(_NARROW, opens_to / 1.5) and is_new:
                found.append(angle)
        return sorted(found)

    def scale(self, angle: float) -> float:
        """How far the body tilts from `angle` before its gap sum changes by half. At most 1."""
        tilts, gap_sum = np.geomspace(1e-7, 1.0, 200), float(self.at(angle))
        change = np.abs(self.at(angle + np.array([tilts, -tilts])) - gap_sum).max(axis=0)
        return float(np.min(tilts[change > max(abs(gap_sum) / 2, _LEAST_GAP_SUM)], initial=1.0))

    def nearest_fitting(self, angle: float) -> float:
        nearest = [min(max(angle, low), high) for low, high in self.ranges]
        return min(nearest, key=lambda other: abs(other - angle))
