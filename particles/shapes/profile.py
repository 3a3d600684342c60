"""A body of revolution with the user's own outline."""

import itertools
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from particles import spline
from particles.errors import InputError
from particles.meridian import Line, Meridian
from particles.shapes.base import Shape
from particles.types import Array, Value

_ASYMMETRY = 5e-3  # allowed, in thicknesses
_FEW_CORNERS = 10  # trying each of these in turn is cheaper than a look-up
_SECTORS = 4096
MOST_POINTS = 100_000


@dataclass(frozen=True)
class Profile(Shape):
    """The body whose radius is `r[i]` at `x[i]` along the axis, in m, with straight lines between.

    The points run from one tip to the other, and must be fore-aft symmetric about the middle,
    which need not be x = 0. An end with r > 0 is flat, and a repeated x makes a step.
    """

    name = "profile"
    _is_symmetric = True  # its outline is one half, mirrored
    x: Sequence[float] | Array
    r: Sequence[float] | Array

    def __post_init__(self) -> None:
        x, r = _lengths("x", self.x), _lengths("r", self.r)
        if len(x) != len(r):
            raise InputError(f"a profile needs one r for each x, not {len(r)} for {len(x)}")
        if len(x) < 2 or np.any(np.diff(x) < 0) or x[-1] == x[0]:
            raise InputError("x of a profile must increase from one tip to the other")
        if r.min() < 0 or r.max() == 0:
            raise InputError("r of a profile must not be negative, nor zero everywhere")
        object.__setattr__(self, "x", tuple(x.tolist()))
        object.__setattr__(self, "r", tuple(r.tolist()))
        object.__setattr__(self, "length", float(x[-1] - x[0]))
        object.__setattr__(self, "diameter", float(2 * r.max()))
        self._check_outline()

    @cached_property
    def _outline(self) -> Array:
        """The distinct points (x, r), centred, from the axis to the axis."""
        x = np.subtract(self.x, (self.x[0] + self.x[-1]) / 2)
        points = np.array([(x[0], 0.0), *zip(x, self.r, strict=True), (x[-1], 0.0)])
        steps = np.hypot(*np.diff(points, axis=0).T)
        return points[np.append(True, steps > 1e-6 * self.thickness)]

    def _check_outline(self) -> None:
        x, r = self._outline.T
        dx, dr = np.diff(x), np.diff(r)
        if np.any((r[1:] == 0) & (r[:-1] == 0)):
            raise InputError("r of a profile is zero along a stretch: the body must be one piece")
        if np.any((dx[1:] == 0) & (dx[:-1] == 0) & (dr[1:] * dr[:-1] < 0)):
            raise InputError("a profile doubles back on itself where an x is repeated")
        along = np.append(0.0, np.cumsum(np.hypot(dx, dr)))
        back = along[-1] - along
        mismatch = np.hypot(np.interp(back, along, x) + x, np.interp(back, along, r) - r).max()
        if mismatch > _ASYMMETRY * self.thickness:
            raise InputError(
                "a profile must be fore-aft symmetric, and run from one tip to the other: this "
                f"one differs from its mirror image by {mismatch:.3g} m"
            )

    @cached_property
    def _half(self) -> Array:
        """The outline from the first tip to x = 0. The other half is its exact mirror image."""
        x, r = self._outline.T
        half = np.vstack([self._outline[x < -1e-6 * self.thickness], (0.0, np.interp(0.0, x, r))])
        half[0] = -self.length / 2, 0.0
        return half

    def meridian(self) -> Meridian:
        points = np.vstack([self._half, self._half[-2::-1] * (-1, 1)]).tolist()
        return tuple(Line(tuple(a), tuple(b)) for a, b in itertools.pairwise(points))

    @cached_property
    def _corners(self) -> Array:
        """The points (|x|, r) of the convex hull that can touch the wall, from tip to equator."""
        hull: list[Array] = []
        for point in np.abs(self._half[: np.argmax(self._half[:, 1]) + 1]):
            while len(hull) > 1:
                (dx, dr), (ex, er) = hull[-1] - hull[-2], point - hull[-1]
                if dx * er - dr * ex > 1e-9 * np.hypot(dx, dr) * np.hypot(ex, er):
                    break
                hull.pop()
            hull.append(point)
        has_flat_end = hull[1][0] >= hull[0][0]
        return np.array(hull[1:] if has_flat_end else hull)

    @cached_property
    def _corners_by_sector(self) -> Array:
        """For equal steps in s/(s + |c|), the corners that touch at the step's two ends, as
        spline coefficients that are constant in every third cell."""
        share = np.linspace(0, 1, _SECTORS + 1)
        dx, dr = np.abs(np.diff(self._corners, axis=0)).T
        touching = self._corners[np.searchsorted(dx / (dx + dr), share)]
        both = np.hstack([touching[:-1], touching[1:]])
        return np.repeat(np.repeat(both, 3, axis=0)[:, None], 3, axis=1)

    def contact(self, c: Value, s: Value) -> tuple[Value, Value]:
        upright = np.abs(c)
        if len(self._corners) <= _FEW_CORNERS:
            corners = self._corners.tolist()
        else:
            sector = np.floor(np.minimum(s / (s + upright) * _SECTORS, _SECTORS - 1.0))
            found = spline.evaluate(3 * sector + 0.5, 0.5, self._corners_by_sector).value
            corners = [found[:2], found[2:]]
        x, r = corners[0]
        height = x * upright + r * s
        for other_x, other_r in corners[1:]:
            other = other_x * upright + other_r * s
            x, r = np.where(other > height, other_x, x), np.where(other > height, other_r, r)
            height = np.maximum(height, other)
        return height, r * c - np.copysign(x, c) * s


def _lengths(name: str, values: Sequence[float] | Array) -> Array:
    is_list = isinstance(values, Sequence) or np.ndim(values) == 1
    if is_list and len(values) > MOST_POINTS:
        raise InputError(
            f"a profile may have up to {MOST_POINTS:,} points, not {len(values):,}: a few "
            "hundred describe any smooth outline"
        )
    if not is_list or not all(
        isinstance(value, numbers.Real) and not isinstance(value, bool) for value in values
    ):
        raise InputError(f"{name} of a profile must be a list of lengths in metres")
    lengths = np.array(values, dtype=float)
    if not np.isfinite(lengths).all():
        raise InputError(f"{name} of a profile must be finite")
    return lengths
