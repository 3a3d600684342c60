"""The states open to a particle, as a box of (level, θ) whose faces are the boundaries."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from integrators.walls import Walls
from particles.shapes import Shape
from particles.types import Array

_FAR = 1e9  # particle sizes: what is not held below this height is not held


@dataclass(frozen=True)
class Region:
    """The states between the walls, less those that a barrier at the gap `margin` (m) cuts off.

    With a `well`, it is the states behind the barrier at that wall instead. The level is zero at
    the lowest state of each tilt. Under a ceiling or nothing it becomes the height less a constant
    further up. Between two surfaces that both follow the tilt, it is a share of the space between.
    """

    shape: Shape
    walls: Walls
    margin: float = 0.0
    well: Literal["lower", "upper"] | None = None

    @property
    def is_bounded(self) -> bool:
        """Whether anything but the forces keeps the particle near the wall."""
        return self.is_slit or math.isfinite(self.walls.top)

    @property
    def is_slit(self) -> bool:
        """Whether the highest state depends on the tilt, as the lowest does."""
        return self.well is not None or self.walls.separation is not None

    @cached_property
    def top(self) -> float:
        """The highest level."""
        if self.is_slit:
            return float(self._width(np.linspace(0, np.pi / 2, 2001)).max())
        return self.walls.top - self._reach if self.is_bounded else _FAR * self.shape.size

    @property
    def blend(self) -> float:
        """The level above which the height no longer depends on θ; `top` if there is none."""
        return self.top if self.is_slit else min(self._reach, self.top)

    @cached_property
    def tilt_ranges(self) -> list[tuple[float, float]]:
        """The intervals of θ at which the particle fits."""
        if self.walls.separation is None:
            return [(0.0, np.pi)]
        return self.shape.tilt_ranges(self.walls.separation - (1 if self.well else 2) * self.margin)

    def fits(self, tilt: Array) -> Array:
        return np.any([(low <= tilt) & (tilt <= high) for low, high in self.tilt_ranges], axis=0)

    def height(self, level: Array, tilt: Array) -> tuple[Array, Array]:
        """The centre's height, and its derivative in the level."""
        lowest = self._bounds(tilt)[0]
        if self.is_slit:
            stretch = self.openness(tilt) + np.zeros_like(level)
            return lowest + level * stretch, stretch
        below = np.maximum(1 - level / self.blend, 0.0)
        spare = self._reach - lowest
        return lowest + level + spare * (1 - below**2), 1 + 2 * spare * below / self.blend

    def openness(self, tilt: Array) -> Array:
        """In a slit, the space at each tilt over the most at any: 0 where there is none. Else 1."""
        if not self.is_slit:
            return np.ones_like(tilt)
        return np.maximum(self._width(tilt), 0.0) / self.top * self.fits(tilt)

    @cached_property
    def _reach(self) -> float:
        return self.shape.greatest_contact_height() + self.margin

    def _width(self, tilt: Array) -> Array:
        lowest, highest = self._bounds(tilt)
        return highest - lowest

    def _bounds(self, tilt: Array) -> tuple[Array, Array]:
        limits = self.walls.height_range(self.shape, np.cos(tilt), np.sin(tilt))
        lowest, highest = (limit + np.zeros_like(tilt) for limit in limits)
        if self.well == "lower":
            return lowest, lowest + self.margin
        if self.well == "upper":
            return highest - self.margin, highest
        return lowest + self.margin, highest - self.margin
