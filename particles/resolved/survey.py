"""The solver's friction on a coarse Chebyshev grid, and polynomials through it."""

import bisect
import itertools
from collections.abc import Callable
from functools import cache, lru_cache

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
_BUDGETS = {0.03: 170, 0.05: 260, 0.085: 700}
_SPHERE_GAP = 2.5e-4
_FAR = np.array([60.0, 120.0, np.inf])  # gaps, in reaches, at which the analytic model is exact


class Survey:
    """Plans the solves for an outline of unit thickness. After `solve`, `entries_at` holds from
    `least_gap` to infinity."""

    def __init__(self, meridian: Meridian) -> None:
        self.meridian = meridian
        self.is_sphere = is_sphere(meridian)
        self.least_gap = _SPHERE_GAP if self.is_sphere else affordable_gap(meridian)
        self.reach = float(contact_height(meridian, np.array([0, np.pi / 2])).max())
        self._analytic = AnalyticModel(BulkFriction(*unit_bulk_friction(meridian)))
        solver = WallSolver(meridian, self.least_gap, most_refinement=1, upright=self.is_sphere)
        self._solve = cache(solver.friction)
        self._axis = GapAxis(0.0, self.reach, 1.0, 1.0, 0.0)
        nearest = self._axis.locate(self.least_gap)[0]
        count = 24 if self.is_sphere else round(7.5 - 0.8 * nearest)
        # The analytic model takes the place of the furthest nodes.
        self._gaps = self._axis.gap_at(nearest * _chebyshev(count)[len(_FAR) :])
        sides = sloping_sides(meridian)
        self._edges = [0.0, *sides.angles[sides.is_distinct], np.pi / 2]
        # Further from the wall, fewer inclinations will do.
        self._rows = [
            [_Sector(meridian, *ends, gap) for ends in itertools.pairwise(self._edges)]
            for gap in self._gaps.tolist()
        ]
        self.solves = sum(len(sector.nodes) for row in self._rows for sector in row)
        self.angles = np.unique(np.concatenate([sector.nodes for sector in self._rows[-1]]))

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
        for sector in itertools.chain(*self._rows):
            for angle, excess in zip(sector.nodes, sector.excess, strict=True):
                solved = entries.from_friction(self.friction(sector.gap, angle))
                excess[:] = solved - self._far(np.array([np.inf]), angle)[0]
                on_each()
        for row in self._rows:
            # These vanish by symmetry, and the table would turn their noise into a steep slope.
            row[0].excess[0, entries.ODD_IN_S] = row[-1].excess[-1, entries.ODD_IN_C] = 0.0

    def entries_at(self, gaps: Array, angle: float) -> Array:
        """The table's entries (gaps, 12), with logarithms on the diagonal."""
        index = bisect.bisect_left(self._edges, angle, 1, len(self._edges) - 1) - 1
        heights, excess = zip(*(row[index].at(angle) for row in self._rows), strict=True)
        far = self._far(_FAR * self.reach, angle)
        node_gaps = np.append(_FAR * self.reach, heights - contact_height(self.meridian, angle))
        weights = _lagrange(self._axis.locate(node_gaps)[0], self._axis.locate(gaps)[0])
        return weights @ np.vstack([far, far[-1] + excess])

    def _far(self, gaps: Array, angle: float) -> Array:
        heights = gaps + contact_height(self.meridian, angle)
        mobility = entries.blocks(self._analytic.local(heights, np.cos(angle), np.sin(angle)))
        return entries.from_friction(entries.levelled(np.linalg.inv(mobility).astype(float), angle))


class _Sector:
    """Chebyshev nodes at one gap between two inclinations, crowded where the body lies flat."""

    def __init__(self, meridian: Meridian, first: float, last: float, gap: float) -> None:
        self._first, self._span = first, last - first
        stretch = np.pi / 2 / self._span
        upper, lower = (stretch * rocking_angle(meridian, end, gap) for end in (last, first))
        self._axis = AngleAxis(upper, lower, even_weight=1 / stretch).divided(1.9)
        y = self._axis.end * _chebyshev(int(self._axis.end) + 3)[::-1]
        self.nodes = first + self._axis.angle_at(y) / stretch
        self.nodes[-1] = last
        self.gap = gap
        self._heights = contact_height(meridian, self.nodes) + gap
        self.excess = np.empty((len(self.nodes), 12))  # of the entries over their bulk values

    def at(self, angle: float) -> tuple[Array, Array]:
        """A height, and the excess there. Interpolating both skips the small kinks in the contact
        height of a polygon, which the mobility at a given height does not have."""
        stretched = (np.append(self.nodes, angle) - self._first) / self._span * np.pi / 2
        y = self._axis.locate(np.cos(stretched), np.sin(stretched))[0]
        weights = _lagrange(y[:-1], y[-1])
        return weights @ self._heights, weights @ self.excess


@lru_cache(maxsize=64)
def affordable_gap(meridian: Meridian) -> float:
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
