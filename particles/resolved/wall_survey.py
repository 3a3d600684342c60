"""One wall or interface: solves on a coarse Chebyshev grid, and polynomials through them."""

import bisect
import itertools
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from particles.analytic import AnalyticModel, InterfaceModel
from particles.bulk import BulkFriction
from particles.interface import no_slip_share
from particles.meridian import Meridian
from particles.resolved import entries
from particles.resolved.flows import UnitFlows
from particles.resolved.layout import GAP_OFFSET, GapAxis
from particles.resolved.limits import least_gap
from particles.resolved.lubrication import film_friction
from particles.resolved.near_contact import ANCHORS, CLOSER, Films, continued
from particles.resolved.outline import (
    contact_height,
    is_sphere,
    reach,
    rocking_angle,
    sloping_sides,
)
from particles.resolved.sector import Sector, chebyshev, lagrange
from particles.resolved.solves import Station
from particles.types import Array

_FAR = np.array([60.0, 120.0, np.inf])  # gaps, in reaches, at which the analytic model is exact


class WallSurvey:
    """Plans the solves for an outline of unit thickness. After `take`, `column` holds from
    contact to infinity."""

    def __init__(
        self, meridian: Meridian, bulk: BulkFriction, viscosity_ratio: float | None
    ) -> None:
        self._meridian, self._bulk, self._viscosity_ratio = meridian, bulk, viscosity_ratio
        self.least_gap, self._reach = least_gap(meridian), reach(meridian)
        self._axis = GapAxis(0.0, self._reach, 1.0, 1.0, 0.0)
        nearest = self._axis.locate(self.least_gap)[0]
        count = 24 if is_sphere(meridian) else round(7.5 - 0.8 * nearest)
        gaps = self._axis.gap_at(nearest * chebyshev(count)[1:]).tolist()
        sides = sloping_sides(meridian)
        self._edges = [0.0, *sides.angles[sides.is_distinct], np.pi / 2]
        # Further from the wall, fewer inclinations will do.
        self._rows = [
            [_Row(meridian, *ends, gap) for ends in itertools.pairwise(self._edges)] for gap in gaps
        ]
        self.states = [state for row in itertools.chain(*self._rows) for state in row.states]

    def checks(self) -> list[Station]:
        """States off the grid, most of them where the error is largest."""
        angles = np.unique(np.concatenate([row.sector.nodes for row in self._rows[-1]]))
        middles = (angles[1:] + angles[:-1]) / 2
        near = 2 * self.least_gap if is_sphere(self._meridian) else 0.1
        gaps = np.resize([near, 0.25, near, self._reach], len(middles))
        sides, lengths = sloping_sides(self._meridian)
        kinks = sides[np.argsort(-lengths)[:3]]
        places = [*zip(gaps, middles[::-1], strict=True), *((near, tilt) for tilt in (0.0, *kinks))]
        return [Station(gap, angle, refinement=1) for gap, angle in places]

    def take(self, solved: Callable[[Station], Array]) -> None:
        """Keep the entries that were `solved` at each of the `states`."""
        for rows in self._rows:
            for row in rows:
                found = np.array([solved(state) for state in row.states])
                bulk = [self._far(np.array([np.inf]), angle)[0] for angle in row.sector.nodes]
                found[:, : entries.COUNT] -= bulk
                if row is rows[0]:
                    entries.ODD_IN_S.clear(found[0])
                if row is rows[-1]:
                    entries.ODD_IN_C.clear(found[-1])
                row.excess, row.flows = map(np.copy, np.hsplit(found, [entries.COUNT]))

    def column(self, gaps: Array, angle: float) -> Array:
        """The entries at `gaps` (with logarithms on the diagonal), at one inclination."""
        gaps = gaps + GAP_OFFSET
        is_solved = gaps >= self.least_gap
        anchors = self.least_gap * ANCHORS
        nodes = np.append(anchors, np.geomspace(self.least_gap, GAP_OFFSET, 1 + CLOSER)[1:])
        film = film_friction(self._meridian, angle, nodes, self._viscosity_ratio)
        flows = UnitFlows(self._bulk.bretherton, angle, None)
        films = Films(flows, nodes + contact_height(self._meridian, angle), film, 0 * film)
        solved = self._interpolated(anchors, angle)
        # A wall only adds friction as it nears, but a free surface also takes some away.
        floor = 1 - 0.3 * (1 - no_slip_share(self._viscosity_ratio))
        closer = continued(solved, films.part(np.s_[:2]), films.part(np.s_[2:]), nodes, floor)
        # This round trip moves only the last digits, which seeded runs depend on.
        solved[:, : entries.COUNT] = entries.from_friction(entries.to_friction(solved))
        between = CubicSpline(-np.log(nodes), np.vstack([solved, closer]))
        return np.vstack(
            [between(-np.log(gaps[~is_solved])), self._interpolated(gaps[is_solved], angle)]
        )

    def _interpolated(self, gaps: Array, angle: float) -> Array:
        index = bisect.bisect_left(self._edges, angle, 1, len(self._edges) - 1) - 1
        heights, excess, flows = zip(*(rows[index].at(angle) for rows in self._rows), strict=True)
        solved = self._axis.locate(heights - contact_height(self._meridian, angle))[0]
        x = self._axis.locate(gaps)[0]
        # For the mobility, the analytic model takes the place of the furthest nodes.
        far, skipped = self._far(_FAR * self._reach, angle), len(_FAR) - 1
        nodes = np.append(self._axis.locate(_FAR * self._reach)[0], solved[skipped:])
        mobility = lagrange(nodes, x) @ np.vstack([far, far[-1] + excess[skipped:]])
        # The wall's effect on a free body falls as 1/H², and x as 1/H.
        return np.hstack([mobility, lagrange(solved, x) * (x[:, None] / solved) ** 2 @ flows])

    def _far(self, gaps: Array, angle: float) -> Array:
        ratio = self._viscosity_ratio
        model = (
            AnalyticModel(self._bulk) if ratio is None else InterfaceModel(self._bulk, None, ratio)
        )
        heights = gaps + contact_height(self._meridian, angle)
        mobility = entries.blocks(model.local(heights, np.cos(angle), np.sin(angle)))
        return entries.from_friction(entries.levelled(np.linalg.inv(mobility).astype(float), angle))


class _Row:
    """The nodes at one gap between two inclinations, crowded where the body lies flat."""

    excess: Array  # of the mobility's entries over their bulk values
    flows: Array

    def __init__(self, meridian: Meridian, first: float, last: float, gap: float) -> None:
        self.sector = Sector(
            first, last, *(rocking_angle(meridian, end, gap) for end in (first, last))
        )
        self.states = [Station(gap, angle) for angle in self.sector.nodes]
        self._heights = contact_height(meridian, self.sector.nodes) + gap

    def at(self, angle: float) -> tuple[Array, Array, Array]:
        """A height, and the entries there. Interpolating both skips the small kinks in the contact
        height of a polygon, which the mobility at a given height does not have."""
        weights = self.sector.weights(angle)
        return weights @ self._heights, weights @ self.excess, weights @ self.flows
