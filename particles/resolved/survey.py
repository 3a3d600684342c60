"""The solver's friction on a coarse Chebyshev grid, and polynomials through it."""

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from particles.analytic import AnalyticModel
from particles.bulk import BulkFriction
from particles.errors import InputError
from particles.meridian import Meridian
from particles.resolved import entries
from particles.resolved.layout import AngleAxis, GapAxis
from particles.resolved.outline import contact_height, is_sphere, rocking_angle, sloping_sides
from particles.stokes.bulk import unit_bulk_friction
from particles.stokes.panels import cut
from particles.stokes.wall import WallSolver, most_modes
from particles.types import Array

# The solves reach the smallest of these gaps at which panels × modes stays within its budget.
_BUDGETS = {0.03: 170, 0.05: 260, 0.08: 700}
_SPHERE_GAP = 2.5e-4
_FAR = np.array([60.0, 120.0, np.inf])  # gaps, in reaches, at which the analytic model is exact


class Survey:
    """Plans the solves for an outline of unit thickness. After `solve`, `entries_at` holds from
    `least_gap` to infinity."""

    def __init__(self, meridian: Meridian) -> None:
        self.meridian = meridian
        self.is_sphere = is_sphere(meridian)
        self.least_gap = _SPHERE_GAP if self.is_sphere else _affordable_gap(meridian)
        self.reach = float(contact_height(meridian, np.array([0, np.pi / 2])).max())
        self._analytic = AnalyticModel(BulkFriction(*unit_bulk_friction(meridian)))
        solver = WallSolver(meridian, self.least_gap, most_refinement=1, upright=self.is_sphere)
        self._solve = cache(solver.friction)
        self._axis = GapAxis(0.0, self.reach, 1.0, 1.0, 0.0)
        nearest = self._axis.locate(self.least_gap)[0]
        count = 24 if self.is_sphere else round(7.5 - 0.8 * nearest)
        # The analytic model takes the place of the furthest nodes.
        self.gaps = self._axis.gap_at(nearest * _chebyshev(count)[len(_FAR) :])
        self._sectors = _sectors(meridian, self.least_gap)
        self.angles = np.unique(np.concatenate([sector.nodes for sector in self._sectors]))

    def friction(self, gap: float, angle: float, refinement: int = 0) -> Array:
        """One solve, as the table's blocks (2, 3, 3)."""
        height = float(contact_height(self.meridian, angle)) + gap
        if not self.is_sphere:
            blocks = self._solve(height, np.cos(angle), np.sin(angle), refinement)
            return entries.levelled(blocks, angle)
        plane, cross = entries.levelled(self._solve(0.5 + gap, 1.0, 0.0, refinement), 0.0)
        c, s = np.cos(angle), np.sin(angle)
        turn = np.array([[1, 0, 0], [0, c, s], [0, -s, c]])
        return np.array([plane, turn @ cross @ turn.T])

    def solve(self, on_each: Callable[[], object]) -> None:
        """Solve at every node, calling `on_each` as one is done."""
        friction = np.empty((len(self.angles), len(self.gaps), 2, 3, 3))
        for i, j in np.ndindex(friction.shape[:2]):
            friction[i, j] = self.friction(float(self.gaps[j]), float(self.angles[i]))
            on_each()
        bulk = np.array([self._far(np.array([np.inf]), angle) for angle in self.angles])
        self._excess = entries.from_friction(friction) - bulk
        # These vanish by symmetry, and the table would turn their noise into a steep slope.
        self._excess[0, :, entries.ODD_IN_S] = self._excess[-1, :, entries.ODD_IN_C] = 0.0

    def entries_at(self, gaps: Array, angle: float) -> Array:
        """The table's entries (gaps, 12), with logarithms on the diagonal."""
        sector = next(sector for sector in self._sectors if angle <= sector.nodes[-1])
        weights = sector.weights(angle)
        # The nodes lie over a smooth contact height, which skips the small kinks of a polygon.
        lift = contact_height(self.meridian, angle)
        lift = lift - weights @ contact_height(self.meridian, sector.nodes)
        far_gaps = _FAR * self.reach
        far = self._far(far_gaps - lift, angle)
        excess = self._excess[np.searchsorted(self.angles, sector.nodes)]
        values = np.concatenate([far, far[-1] + np.tensordot(weights, excess, 1)])
        nodes = self._axis.locate(np.append(far_gaps, self.gaps))[0]
        return _lagrange(nodes, self._axis.locate(gaps + lift)[0]) @ values

    def _far(self, gaps: Array, angle: float) -> Array:
        heights = gaps + contact_height(self.meridian, angle)
        mobility = entries.blocks(self._analytic.local(heights, np.cos(angle), np.sin(angle)))
        return entries.from_friction(entries.levelled(np.linalg.inv(mobility).astype(float), angle))


class _Sector:
    """Chebyshev nodes between two inclinations, crowded at an end where the body lies flat."""

    def __init__(self, meridian: Meridian, first: float, last: float, gap: float) -> None:
        self._first, self._span = first, last - first
        stretch = np.pi / 2 / self._span
        upper, lower = (stretch * rocking_angle(meridian, end, gap) for end in (last, first))
        self._axis = AngleAxis(upper, lower, even_weight=1 / stretch).divided(1.9)
        y = self._axis.end * _chebyshev(int(self._axis.end) + 3)[::-1]
        self.nodes = first + self._axis.angle_at(y) / stretch
        self.nodes[-1] = last

    def weights(self, angle: float) -> Array:
        """Of the nodes' values, in the polynomial through them."""
        stretched = (np.append(self.nodes, angle) - self._first) / self._span * np.pi / 2
        y = self._axis.locate(np.cos(stretched), np.sin(stretched))[0]
        return _lagrange(y[:-1], y[-1])


def _sectors(meridian: Meridian, gap: float) -> list[_Sector]:
    """The inclinations, parted where a side lies on the wall and its neighbours are well clear."""
    sides = sloping_sides(meridian)
    edges = [0.0, *sides.angles[sides.is_distinct], np.pi / 2]
    return [_Sector(meridian, first, last, gap) for first, last in itertools.pairwise(edges)]


def _affordable_gap(meridian: Meridian) -> float:
    for gap, budget in _BUDGETS.items():
        panels = cut(meridian, gap)
        if len(panels) * most_modes(panels, gap) <= budget:
            return gap
    raise InputError(
        'this outline is too detailed for hydrodynamics = "resolved", which takes up to 30 beads '
        'or about as many corners: smooth it, or use "analytic"'
    )


def _chebyshev(count: int) -> Array:
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def _lagrange(nodes: Array, x: Array) -> Array:
    """The weights (..., nodes) of the polynomial through `nodes`, at x."""
    apart = nodes[:, None] - nodes + np.eye(len(nodes))
    # Given weights keep scipy from shuffling the nodes at random, which moves the last digits.
    return BarycentricInterpolator(nodes, np.eye(len(nodes)), wi=1 / apart.prod(axis=1))(x)
