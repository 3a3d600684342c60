"""The table's two coordinates. Each is logarithmic where the mobility has fine structure."""

import math
from typing import NamedTuple

import numpy as np

from particles.spline_fit import sample_points
from particles.types import Array, Value

# The table holds the mobility at this much more than the gap, in thicknesses, so that its
# logarithmic coordinate reaches contact.
GAP_OFFSET = 1e-6


class GapAxis(NamedTuple):
    """x = end + cells_per_e (ln ξ + far_weight (ξ − 1)), with ξ = (gap + offset)/(gap + reach).

    x is 0 at contact, and `end` at infinity, where it is linear in 1/gap as the mobility is.
    """

    offset: float
    reach: float
    far_weight: float
    cells_per_e: float
    end: float

    @classmethod
    def spanning(cls, offset: float, reach: float, far_weight: float, cells: int) -> "GapAxis":
        span = -cls(offset, reach, far_weight, 1.0, 0.0).locate(0.0)[0]
        return cls(offset, reach, far_weight, float(cells / span), float(cells))

    def locate(self, gap: Value) -> tuple[Value, Value]:
        """x and dx/d(gap), for gap ≥ 0."""
        inverse = 1 / (gap + self.reach)
        rest = (self.reach - self.offset) * inverse
        far = self.cells_per_e * self.far_weight
        x = self.end + self.cells_per_e * np.log(1 - rest) - far * rest
        return x, rest * (self.cells_per_e / (gap + self.offset) + far * inverse)

    def place(self, gap: Value, lever: Value, gap_sum: Value = None) -> tuple[Value, Value, Value]:
        """x, its slope in the height, and the slope in θ of the height that keeps x the same."""
        return *self.locate(np.maximum(gap, 0.0)), lever

    def scaled(self, length: float) -> "GapAxis":
        return self._replace(offset=self.offset * length, reach=self.reach * length)

    def points(self) -> Array:
        """The x to fit at: two are so close at infinity that the 1/H term is exact too."""
        points = sample_points(self.end)
        points[-2] = self.end - 0.01
        return points

    def nodes(self) -> Array:
        """The gaps at the `points`."""
        return np.append(self.gap_at(self.points()[:-1]), np.inf)

    def gap_at(self, x: Array) -> Array:
        """The inverse of `locate`, for x < end."""
        from scipy.special import lambertw

        weight = self.far_weight
        xi = lambertw(weight * np.exp(weight + (x - self.end) / self.cells_per_e)).real / weight
        return np.maximum((xi * self.reach - self.offset) / (1 - xi), 0.0)


class SlitAxis(NamedTuple):
    """x = end/2 + cells_per_e ln[(f + offset)/(1 − f + offset)], from one wall to the other.

    f is the lower gap's share of the sum of the two gaps.
    """

    separation: float
    offset: float
    cells_per_e: float
    end: float

    @classmethod
    def spanning(cls, separation: float, offset: float, cells_per_e: float) -> "SlitAxis":
        span = 2 * math.log1p(1 / offset)
        cells = float(math.ceil(span * cells_per_e))
        return cls(separation, offset, cells / span, cells)

    def locate(self, share: Value) -> tuple[Value, Value]:
        """x and dx/df, for f in [0, 1]."""
        below = share + self.offset
        inverse = 1 / (below * (1 + self.offset - share))
        x = self.end / 2 + self.cells_per_e * np.log(below * below * inverse)
        return x, self.cells_per_e * (1 + 2 * self.offset) * inverse

    def place(self, gap: Value, lever: Value, gap_sum: Value) -> tuple[Value, Value, Value]:
        """As `GapAxis.place`."""
        inverse = 1 / np.maximum(gap_sum, 1e-12 * self.separation)
        share = np.minimum(np.maximum(gap * inverse, 0.0), 1.0)
        x, by_share = self.locate(share)
        return x, by_share * inverse, lever * (1 - 2 * share)

    def scaled(self, length: float) -> "SlitAxis":
        return self._replace(separation=self.separation * length)

    def points(self) -> Array:
        return sample_points(self.end)

    def nodes(self) -> Array:
        """The shares f at the `points`."""
        odds = np.exp((self.points() - self.end / 2) / self.cells_per_e)
        return np.clip((1 + 2 * self.offset) * odds / (1 + odds) - self.offset, 0.0, 1.0)


class AngleAxis(NamedTuple):
    """y = origin + cells_per_e (ln[(c + flat_scale)/(s + pole_scale)] + even_weight (c − s)).

    y is 0 at c = 0, and `end` at the pole. The scales are the finest angles resolved there.
    Each of the `sides` (θ, scale) at which a profile lies flat, or a body jams in a slit, adds a
    logarithm about that θ. In a narrow slit y runs only over the inclinations that fit.
    """

    flat_scale: float
    pole_scale: float
    even_weight: float
    sides: tuple[tuple[float, float], ...] = ()
    cells_per_e: float = 1.0
    origin: float = 0.0
    end: float = 0.0

    def divided(
        self, cells_per_e: float, low: float = 0.0, high: float = np.pi / 2, least: int = 1
    ) -> "AngleAxis":
        """This map, shifted and stretched to a whole number of cells from θ = `high` to `low`."""
        first, last = self._y(high), self._y(low)
        cells = float(max(math.ceil((last - first) * cells_per_e), least))
        fitted = cells / (last - first)
        return self._replace(cells_per_e=fitted, origin=-first * fitted, end=cells)

    @property
    def reaches_flat(self) -> bool:
        return self._y(np.pi / 2) > -1e-9

    @property
    def reaches_pole(self) -> bool:
        return self._y(0.0) < self.end + 1e-9

    def _y(self, angle: float) -> float:
        c = 0.0 if angle == np.pi / 2 else math.cos(angle)
        return float(self.locate(c, math.sin(angle))[0])

    def nodes(self) -> Array:
        """The θ to fit at."""
        return self.angle_at(sample_points(self.end))

    def to_array(self) -> Array:
        return np.array([*self[:3], *self[4:], *np.ravel(self.sides)])

    @classmethod
    def from_array(cls, numbers: Array) -> "AngleAxis":
        flat, pole, even, cells_per_e, origin, end, *sides = numbers.tolist()
        pairs = tuple(zip(sides[::2], sides[1::2], strict=True))
        return cls(flat, pole, even, pairs, cells_per_e, origin, end)

    def locate(self, c: Value, s: Value) -> tuple[Value, Value, Value, Value]:
        """For c ≥ 0: y, dy/dθ, and the factor s/(s + pole_scale) of the entries that are odd in
        s, with its derivative in θ."""
        from_flat, from_pole = c + self.flat_scale, s + self.pole_scale
        both = 1 / (from_flat * from_pole)
        by_flat, by_pole = both * from_pole, both * from_flat
        even = self.cells_per_e * self.even_weight
        y = self.origin + self.cells_per_e * np.log(from_flat * by_pole) + even * (c - s)
        c_by_pole = c * by_pole
        dy = -self.cells_per_e * (s * by_flat + c_by_pole) - even * (s + c)
        for angle, scale in self.sides:
            before = math.sin(angle) * c - math.cos(angle) * s
            distance = np.abs(before) + scale
            y = y + np.copysign(self.cells_per_e * np.log(distance * (1 / scale)), before)
            dy = dy - self.cells_per_e * (math.sin(angle) * s + math.cos(angle) * c) / distance
        return y, dy, s * by_pole, self.pole_scale * c_by_pole * by_pole

    def angle_at(self, y: Array) -> Array:
        """θ in [0, π/2]: the inverse of `locate`, by bisection."""
        angle = np.full(np.shape(y), np.pi / 4)
        for step in np.pi / 8 * 0.5 ** np.arange(55):
            angle += np.where(self.locate(np.cos(angle), np.sin(angle))[0] > y, step, -step)
        angle = np.where((y <= 0) & self.reaches_flat, np.pi / 2, angle)
        return np.where((y >= self.end) & self.reaches_pole, 0.0, angle)
