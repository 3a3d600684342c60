"""A slit: solves on Chebyshev grids in θ and in ln(lower gap / upper gap), and polynomials.

Inversion through the body's centre swaps the two gaps, so only the lower half is solved. Where the
body nearly jams there is no space for a solve. There solves are made in a slit just wide enough,
and lubrication closes it to its true width.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from particles.bulk import BulkFriction
from particles.meridian import Meridian
from particles.resolved import entries
from particles.resolved.flows import UnitFlows
from particles.resolved.gap_sum import GapSum
from particles.resolved.layout import GAP_OFFSET
from particles.resolved.limits import least_gap
from particles.resolved.lubrication import film_friction
from particles.resolved.near_contact import ANCHORS, CLOSER, Films, continued, trend
from particles.resolved.outline import contact_height, sloping_sides
from particles.resolved.sector import lagrange
from particles.resolved.slit_patch import LEAST_GAP_SUM, Patch
from particles.resolved.solves import Station
from particles.types import Array

_REVERSED = np.array([[-1, 1, -1], [-1, 1, 1]])  # inversion reverses V, and keeps Ω


class SlitSurvey:
    """Plans the solves for an outline of unit thickness. After `take`, `column` holds from one
    wall to the other."""

    def __init__(self, meridian: Meridian, bulk: BulkFriction, separation: float) -> None:
        self._meridian, self._bulk = meridian, bulk
        self._gap_sum = gap_sum = GapSum(meridian, separation)
        self.least_gap = least_gap(meridian, in_slit=True)
        sides = sloping_sides(meridian)
        solvable = gap_sum.ranges_over(LEAST_GAP_SUM * self.least_gap)
        breaks = [*sides.angles[sides.is_distinct], *gap_sum.narrows, *np.ravel(solvable)]
        self._patches = [
            Patch(gap_sum, first, last, self.least_gap)
            for low, high in gap_sum.ranges
            for first, last in itertools.pairwise(_edges(low, high, breaks))
        ]
        self.states = [state for patch in self._patches for row in patch.states for state in row]

    def checks(self) -> list[Station]:
        """States off the grid, most of them where the error is largest."""
        places = []
        sides, lengths = sloping_sides(self._meridian)
        for patch in self._patches:
            nodes = patch.sectors[0].nodes
            kinks = [side for side in sides[np.argsort(-lengths)[:3]] if patch.holds(side)]
            angles = [] if patch.is_widened else [*kinks, *(nodes[1:] + nodes[:-1]) / 2]
            for angle, share in zip(angles, itertools.cycle([0.0, 0.5, 0.0, 0.2])):
                gap_sum = float(self._gap_sum.at(angle))
                places.append((min(max(share * gap_sum, 0.1), gap_sum / 2), angle))
        places = [place for place in places if place[0] >= 0.1] or places
        return [Station(*place, self._gap_sum.separation, refinement=1) for place in places]

    def take(self, solved: Callable[[Station], Array]) -> None:
        """Keep the entries that were `solved` at each of the `states`."""
        for patch in self._patches:
            patch.values = [np.array([solved(state) for state in row]) for row in patch.states]
            for values in patch.values:
                if patch.first == 0:
                    entries.ODD_IN_S.clear(values[0])
                if patch.last == np.pi / 2:
                    entries.ODD_IN_C.clear(values[-1])

    def column(self, shares: Array, angle: float) -> Array:
        """The entries (with logarithms on the diagonal) at one inclination, where the lower gap
        has these `shares` of the gap sum, which lie symmetrically about a half."""
        angle = self._gap_sum.nearest_fitting(angle)
        patch = next(patch for patch in self._patches if patch.holds(angle))
        gap_sum = max(float(self._gap_sum.at(angle)), 0.0)
        lower_half = shares[: (len(shares) + 1) // 2]

        levels, values, solved_gap_sum = patch.at(angle)
        least_share = float(expit(levels[0]))
        offset = GAP_OFFSET / max(solved_gap_sum, gap_sum)
        closer = np.geomspace(least_share + offset, offset, 1 + CLOSER)[1:] - offset
        nodes = np.append(least_share * ANCHORS, np.maximum(closer, 0.0))

        def level(share: Array) -> Array:
            return np.log((share + offset) / (1 - share + offset))

        def interpolated(share: Array) -> Array:
            return lagrange(levels, level(share)) @ values

        films = self._films(angle, nodes, gap_sum)
        anchors = films.part(np.s_[:2])
        if patch.is_widened:
            anchors = self._films(angle, nodes[:2], solved_gap_sum)
            midway = interpolated(np.array([0.5]))[0]
            gained = self._gained_by_closing(patch, angle, midway, solved_gap_sum, gap_sum) / 2
            films = films._replace(lower=films.lower + gained, upper=films.upper + gained)
        # Friction grows as a film thins, and falls by at most the cube as the other one thickens.
        floor = (
            np.minimum((nodes[1] + offset) / (nodes + offset), (1 - nodes[1]) / (1 - nodes)) ** 3
        )
        known = continued(
            interpolated(nodes[:2]), anchors, films, np.append(nodes[:2], nodes), floor
        )
        if patch.is_widened:
            knots = np.append(level(nodes[:0:-1]), -level(nodes[1:]))
            known = np.vstack([known[:0:-1], entries.inverted(known[1:])])
            found = CubicSpline(knots, known)(level(lower_half))
        else:
            found = CubicSpline(level(nodes[::-1]), known[::-1])(level(lower_half))
            is_solved = lower_half >= least_share
            found[is_solved] = interpolated(lower_half[is_solved])
        return np.vstack([found, entries.inverted(found[: len(shares) // 2][::-1])])

    def _gained_by_closing(
        self, patch: Patch, angle: float, midway: Array, solved_gap_sum: float, gap_sum: float
    ) -> Array:
        """What the films leave out, as the gap sum falls from `solved_gap_sum` to `gap_sum`."""
        _, width, *wider = patch.row_at(-1, angle)
        gap_sums = np.array(
            [width - 2 * contact_height(self._meridian, angle), solved_gap_sum, gap_sum]
        )
        films = film_friction(self._meridian, angle, gap_sums[:2] / 2)
        rest = entries.to_friction(np.array([wider, midway])) - films - _inverted(films)
        return trend(gap_sums)[0] * (rest[1] - rest[0])

    def _films(self, angle: float, shares: Array, gap_sum: float) -> Films:
        contact = float(contact_height(self._meridian, angle))
        lower, upper = (
            film_friction(self._meridian, angle, share * gap_sum + GAP_OFFSET)
            for share in (shares, 1 - shares)
        )
        flows = UnitFlows(self._bulk.bretherton, angle, gap_sum + 2 * contact)
        return Films(flows, contact + shares * gap_sum, lower, _inverted(upper))


def _inverted(friction: Array) -> Array:
    """The lower wall's friction, as the upper wall's at the same gap."""
    return friction * _REVERSED[:, :, None] * _REVERSED[:, None, :]


def _edges(low: float, high: float, breaks: list[float]) -> list[float]:
    """The range, cut at the `breaks` within it."""
    edges = [low]
    for angle in sorted(breaks):
        if edges[-1] + 1e-9 < angle < high - 1e-9:
            edges.append(angle)
    return [*edges, high]
