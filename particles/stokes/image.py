"""The Galerkin matrix of the wall's images, which mixes modes but not the two mirror parities.

The axis is u = (s, 0, c), and the azimuth φ starts from the side that faces the wall. Forces
of the even parity are those of `ring_kernel`; the odd ones have sin for cos and −cos for sin.
"""

import itertools
import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from particles.quadrature import gauss, polynomials
from particles.stokes.blake import LANES, image_kernel
from particles.stokes.panels import Panel, Points
from particles.types import Array

_PAIRS_AT_ONCE = 6000  # of points, so that their tensors stay in the processor's cache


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


class _Grid(NamedTuple):
    points: Array  # (azimuths, rings, 12)
    along: Array  # (polynomials, rings), weights included
    around: Array  # (parity, direction, modes, azimuths), weights included


def image_matrix(
    panels: list[Panel], probes: Probes, basis: Basis, place: Placement, precision: float
) -> Array:
    """K of the images, (parity, unknowns, unknowns), with errors near exp(−precision)."""

    @cache
    def grid(k: int, rings: int, azimuths: int, crowding: int) -> _Grid:
        outline, along = _along(panels[k], rings, basis.orders[k])
        cos, sin, around = _around(azimuths, crowding, basis.modes[k])
        return _Grid(_surface(outline, cos, sin, place), along, around)

    fine, coarse = _grid_sizes(probes, basis, place, precision)
    cost = fine[..., :2].prod(axis=-1) * coarse[..., :2].prod(axis=-1).T
    starts = basis.starts()
    matrix = np.empty((2, starts[-1], starts[-1]))
    for a, b in itertools.combinations_with_replacement(range(len(panels)), 2):
        if cost[b, a] < cost[a, b]:
            a, b = b, a
        block = _block(grid(a, *fine[a, b].tolist()), grid(b, *coarse[b, a].tolist()))
        rows, columns = slice(*starts[a : a + 2]), slice(*starts[b : b + 2])
        if a == b:
            block = (block + block.swapaxes(1, 2)) / 2
        matrix[:, rows, columns], matrix[:, columns, rows] = block, block.swapaxes(1, 2)
    return matrix


def _grid_sizes(
    probes: Probes, basis: Basis, place: Placement, precision: float
) -> tuple[np.ndarray, np.ndarray]:
    """Rings, azimuths and their crowding, (panels, panels, 3), for one panel facing another.

    Of two panels, one needs a fine grid, as close-set as the images are near. The flow that it
    makes is smooth away from its ends, so a coarse grid will do on the other.
    """
    height, offset = probes.lowest(place), probes.x * place.s + probes.r * place.c
    to_probes = np.hypot(
        height[:, None, :, None] + height[None, :, None, :],
        offset[:, None, :, None] - offset[None, :, None, :],
    )
    distance = to_probes.min(axis=-1)
    # In a thin film the images cancel the forces themselves, to (film / its width)³.
    width_over_film = probes.r / np.sqrt(2 * height * (2 * height + 2 * probes.r * place.s))
    exponent = precision + 3.3 * math.log(max(width_over_film.max(), 1.0))
    orders, modes = np.array(basis)[..., None]

    def rings_for(reach: Array) -> Array:
        nearness = np.maximum(
            probes.stride[:, None] / reach, np.sqrt(probes.end_speed[:, None] / reach) / 2
        )
        return np.ceil((orders + 1 + exponent / np.arcsinh(1 / nearness.max(axis=-1))) / 2)

    def azimuths_for(reach: Array) -> Array:
        decay = 2 * np.arcsinh(reach / (2 * probes.r[:, None] + 1e-30))
        return modes + 1 + exponent / decay.min(axis=-1)

    below = azimuths_for(distance)
    above = azimuths_for(distance + 3 * probes.r[:, None] * place.s)
    above = np.maximum(above, 1.5 * modes + precision)
    crowding = np.floor(2 * np.maximum(np.log2(below / above), 0))
    fine = np.stack([rings_for(distance), np.ceil(below / 2 ** (crowding / 4 + 1)), crowding], -1)

    smooth = np.minimum(to_probes[..., [0, -1]].min(axis=-1), probes.doubling(place)[:, None])
    rings = np.minimum(rings_for(np.maximum(smooth, distance)) + orders // 2, fine[..., 0])
    azimuths = np.ceil((modes + modes.T + exponent / probes.decay(place)[:, None]) / 2)
    coarse = np.stack([rings, azimuths, 0 * rings], axis=-1)
    coarse[..., 1:] = np.where(coarse[..., 1:2] < fine[..., 1:2], coarse[..., 1:], fine[..., 1:])
    return fine.astype(int), coarse.astype(int)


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


def _block(target: _Grid, source: _Grid) -> Array:
    """One panel's forces against another's images, (parity, target unknown, source unknown)."""
    (order, rings), (modes, azimuths) = target.along.shape, target.around.shape[2:]
    sources = source.points.reshape(-1, 12)
    groups = -(-len(sources) // LANES)
    packed = sources.take(np.arange(groups * LANES), axis=0, mode="clip")
    packed = packed.reshape(groups, LANES, 12).swapaxes(1, 2).reshape(groups, -1)

    # (parity, source direction, target direction, polynomial, mode, source)
    block = np.empty((2, 3, 3, order, modes, groups, LANES))
    targets = target.points.reshape(-1, 12)
    step = max(1, _PAIRS_AT_ONCE // (len(targets) * LANES))
    for first in range(0, groups, step):
        some = packed[first : first + step]
        kernel = np.empty((len(targets), len(some), 18 * LANES))
        image_kernel(targets, some, kernel)
        by_ring = target.along @ kernel.reshape(azimuths, rings, -1)
        np.matmul(
            target.around[:, None, :, None, None],
            by_ring.reshape(azimuths, order, -1, 2, 3, 3, LANES).transpose(3, 4, 5, 1, 2, 0, 6),
            out=block[..., first : first + step, :].swapaxes(4, 5),
        )

    block = block.reshape(-1, groups * LANES)[:, : len(sources)]
    block = block.reshape(-1, source.along.shape[1]) @ source.along.T
    block = source.around[:, :, None] @ block.reshape(
        2, 3, 3 * order * modes, len(source.points), -1
    )
    block = block.reshape(2, 3, 3, order, modes, -1).transpose(0, 2, 4, 3, 1, 5)
    return block.reshape(2, 3 * modes * order, -1)
