"""A slit's solves between two inclinations."""

import numpy as np
from scipy.special import expit

from particles.resolved import entries
from particles.resolved.gap_sum import GapSum
from particles.resolved.near_contact import ANCHORS
from particles.resolved.outline import contact_height, reach, rocking_angle
from particles.resolved.sector import Sector, chebyshev
from particles.resolved.solves import Station
from particles.types import Array

LEAST_GAP_SUM = 2.35  # of a solve, in least gaps


class Patch:
    """Each row keeps one Chebyshev node of the span of ln(lower gap / upper gap) that the solver
    can reach, and has its own nodes in θ.

    A patch with less than the least gap sum is widened to it. It then has one more row, midway in a
    slit that is wider still.
    """

    values: list[Array]

    def __init__(self, gap_sum: GapSum, first: float, last: float, least: float) -> None:
        self._gap_sum, self.first, self.last = gap_sum, first, last
        self.is_widened = bool(gap_sum.at((first + last) / 2) < LEAST_GAP_SUM * least)

        def gap_and_gap_sum(angle: Array | float, node: float) -> tuple[Array, Array]:
            solved = np.maximum(gap_sum.at(angle) * (not self.is_widened), LEAST_GAP_SUM * least)
            return solved * expit(node * np.log(least / (solved - least))), solved

        widest = gap_and_gap_sum(np.linspace(first, last, 9), 1.0)[1].max()
        # The two films of a long or wide body trade places more sharply, midway.
        sharpness = 0.0 if self.is_widened else 0.6 * np.log(2 * reach(gap_sum.meridian))
        count = round(1.9 + sharpness + 1.05 * np.log(widest / least - 1))
        self.sectors, self.states = [], []
        for node in 1 - 2 * chebyshev(2 * count)[:count]:
            scales = [
                min(
                    rocking_angle(gap_sum.meridian, end, float(gap_and_gap_sum(end, node)[0])),
                    1.0 if self.is_widened else gap_sum.scale(end),
                )
                for end in (first, last)
            ]
            self.sectors.append(Sector(first, last, *scales))
            angles = self.sectors[-1].nodes
            gaps, gap_sums = gap_and_gap_sum(angles, node)
            widths = gap_sums + 2 * contact_height(gap_sum.meridian, angles)
            self.states.append(
                [Station(*state) for state in zip(gaps, angles, widths, strict=True)]
            )
        self._levels = count
        if self.is_widened:
            gap, angles = ANCHORS[0] * LEAST_GAP_SUM * least / 2, self.sectors[-1].nodes
            widths = 2 * (gap + contact_height(gap_sum.meridian, angles))
            self.sectors.append(self.sectors[-1])
            self.states.append([Station(gap, *state) for state in zip(angles, widths, strict=True)])

    def holds(self, angle: float) -> bool:
        return self.first <= angle <= self.last

    def row_at(self, row: int, angle: float) -> Array:
        """A row's height, separation and entries. Interpolating the height with the entries skips
        the small kinks in the contact height of a polygon."""
        gaps, angles, widths, _ = np.array(self.states[row], dtype=float).T
        heights = gaps + contact_height(self._gap_sum.meridian, angles)
        return self.sectors[row].weights(angle) @ np.column_stack(
            [heights, widths, self.values[row]]
        )

    def at(self, angle: float) -> tuple[Array, Array, float]:
        """Levels ln(lower gap / upper gap) across the slit, the entries there, and the gap sum."""
        rows = np.array([self.row_at(row, angle) for row in range(self._levels)])
        contact = contact_height(self._gap_sum.meridian, angle)
        gaps, gap_sums, values = rows[:, 0] - contact, rows[:, 1] - 2 * contact, rows[:, 2:]
        levels = np.log(gaps / (gap_sums - gaps))
        mirrored = np.vstack([values, entries.inverted(values)])
        return np.append(levels, -levels), mirrored, float(gap_sums[0])
