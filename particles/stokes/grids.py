"""The basis of surface forces on a body that is placed near a wall, and quadrature over it.

The axis is u = (s, 0, c), and the azimuth φ starts from the side that faces the wall. Forces
of the even parity are those of `ring_kernel`; the odd ones have sin for cos and −cos for sin.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from particles.quadrature import gauss, polynomials
from particles.stokes.panels import Panel, Points
from particles.types import Array


class Placement(NamedTuple):
    """The centre's height, and the axis: c = cos θ ≥ 0, s = sin θ."""

    height: float
    c: float
    s: float


class Basis(NamedTuple):
    """How many polynomials and modes each panel has. Unknowns run (panel, direction, mode,
    polynomial), and include the forces that vanish at m = 0."""

    orders: list[int]
    modes: list[int]

    def starts(self) -> list[int]:
        return [0, *itertools.accumulate(3 * n * m for n, m in zip(*self, strict=True))]

    def labels(self) -> np.ndarray:
        """The panel, direction, mode and polynomial of each unknown, (4, unknowns)."""
        labels = [np.indices((1, 3, m, n)).reshape(4, -1) for n, m in zip(*self, strict=True)]
        for panel, label in enumerate(labels):
            label[0] = panel
        return np.concatenate(labels, axis=1)


class Probes(NamedTuple):
    """Points spread over each panel, (panels, probes), at which the wall's nearness is judged."""

    x: Array
    r: Array
    stride: Array  # the arc length that one radian of a Chebyshev angle covers
    end_speed: Array  # d(arc length)/dt
    heading: Array  # the outline's angle from the axis
    curvature: Array  # (panels, 1), the mean

    @classmethod
    def of(cls, panels: list[Panel]) -> "Probes":
        angle = np.linspace(0, np.pi, 9)
        t = (1 - np.cos(angle)) / 2
        x, r, dx, dr = np.stack([panel.at(t) for panel in panels], axis=1)
        speed = np.hypot(dx, dr) * [panel.pace(t) for panel in panels]
        curvature = np.array([[panel.turn / panel.length] for panel in panels])
        return cls(x, r, speed * np.sin(angle) / 2, speed, np.arctan2(dr, dx), curvature)

    def lowest(self, place: Placement) -> Array:
        """The height of each ring's lowest point."""
        return place.height + self.x * place.c - self.r * place.s

    def doubling(self, place: Placement) -> Array:
        """The distance along the outline over which that height doubles."""
        slope = np.cos(self.heading) * place.c - np.sin(self.heading) * place.s
        height = self.lowest(place)
        return height / np.sqrt(slope**2 + self.curvature * height / 2 + 1e-12)

    def decay(self, place: Placement) -> Array:
        """For each panel, the rate α at which the wall's effect on mode m falls, as exp(−αm)."""
        return np.arccosh(1 + (self.lowest(place) / (self.r * place.s + 1e-9)).min(axis=1))

    def exponent(self, place: Placement, precision: float) -> float:
        """−ln of the error that the quadrature may make. In a thin film the images cancel the
        forces themselves, to (film / its width)³."""
        height = self.lowest(place)
        width_over_film = self.r / np.sqrt(2 * height * (2 * height + 2 * self.r * place.s))
        return precision + 3.3 * math.log(max(width_over_film.max(), 1.0))

    def rings(self, orders: Array, exponent: float, reach: Array) -> Array:
        """The Gauss nodes, (panels, n), for singularities `reach` (panels, n, probes) away."""
        nearness = np.maximum(
            self.stride[:, None] / reach, np.sqrt(self.end_speed[:, None] / reach) / 2
        )
        return np.ceil((orders + 1 + exponent / np.arcsinh(1 / nearness.max(axis=-1))) / 2)

    def harmonic_decay(self, reach: Array) -> Array:
        """The rate, (panels, n), at which their flow's harmonics in azimuth fall."""
        return (2 * np.arcsinh(reach / (2 * self.r[:, None] + 1e-30))).min(axis=-1)


class Grid(NamedTuple):
    """Quadrature over the half of a panel that has y > 0."""

    points: Array  # (azimuths, rings, 12)
    along: Array  # (polynomials, rings), weights included
    around: Array  # (parity, direction, modes, azimuths), weights included

    @classmethod
    def of(
        cls,
        panel: Panel,
        place: Placement,
        order: int,
        modes: int,
        rings: int,
        azimuths: int,
        crowding: int = 0,
    ) -> "Grid":
        outline, along = _along(panel, rings, order)
        cos, sin, around = _around(azimuths, crowding, modes)
        return cls(_surface(outline, cos, sin, place), along, around)

    def weights(self) -> Array:
        """Each basis force at each point, (parity, direction, modes · polynomials, points)."""
        weights = self.around[:, :, :, None, :, None] * self.along[:, None, :]
        return weights.reshape(2, 3, -1, self.points[..., 0].size)


@lru_cache(maxsize=4096)
def _along(panel: Panel, rings: int, order: int) -> tuple[Points, Array]:
    t, weights = gauss(rings)
    outline = panel.at(t)
    return outline, polynomials(t, order).T * (weights * outline.r)


@lru_cache(maxsize=4096)
def _around(count: int, crowding: int, modes: int) -> tuple[Array, Array, Array]:
    """The midpoint rule on half a ring, mapped to be 2^(crowding/2) times denser below."""
    ratio = 2 ** (-crowding / 4)
    tangent = np.tan((np.arange(count) + 0.5) * np.pi / (2 * count))
    angle = 2 * np.arctan(ratio * tangent)
    weights = ratio * (1 + tangent**2) / (1 + (ratio * tangent) ** 2) * np.pi / count
    weights /= math.sqrt(4 * np.pi)  # two of these make 1/8π, and the target's other half
    phase = np.arange(modes)[:, None] * angle
    cos, sin = weights * np.cos(phase), weights * np.sin(phase)
    return np.cos(angle), np.sin(angle), np.array([[cos, cos, sin], [sin, sin, -cos]])


def _surface(outline: Points, cos: Array, sin: Array, place: Placement) -> Array:
    """The lab position and the three directions of force, (azimuths, rings, 12)."""
    height, c, s = place
    axis = np.array([s, 0.0, c])
    radial = np.array([c * cos, sin, -s * cos]).T[:, None]
    x, r, dx, dr = (field[:, None] for field in outline)
    points = np.empty((len(cos), len(x), 12))
    points[..., 0:3] = x * axis + r * radial
    points[..., 2] += height
    points[..., 3:6] = dx * radial - dr * axis
    points[..., 6:9] = dx * axis + dr * radial
    points[..., 9:] = np.array([-c * sin, cos, s * sin]).T[:, None]
    return points
