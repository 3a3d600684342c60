"""The table as a finite time step can follow it.

The mobility of the gap falls to zero across a film that may be far thinner than one step: under a
sharp tip, it is as thin as the tip's radius. A particle that lands there is thrown far out by the
film's steep drift, and the distribution is biased badly. So where one step's spread is comparable
to the gap, the mobility is levelled off. Any positive mobility keeps Boltzmann's distribution, and
the layer's thickness vanishes in proportion to the time step.
"""

from dataclasses import replace

import numpy as np

from particles.resolved.fit import impose_symmetries
from particles.resolved.layout import SlitAxis
from particles.resolved.lookup import Table
from particles.shapes import Shape
from particles.triples import dot
from particles.types import Array


def softened(table: Table, shape: Shape, variance: float) -> Table:
    """The table for steps whose noise has the covariance `variance` × ημ.

    Below the gap 2δ it holds the entries of the gap δ + gap²/4δ; above, it is unchanged.
    """
    gaps = shape.thickness * np.geomspace(1e-9, 1e3, 200)
    angle = table.angles.nodes()
    c, s = np.abs(np.cos(angle)), np.maximum(np.sin(angle), 1e-30)
    contact, lever = shape.contact(c, s)
    gap_sum = None
    if isinstance(table.gaps, SlitAxis):
        gap_sum = np.maximum(table.gaps.separation - 2 * contact + 0 * c, gaps[0])

    # δ for each column: the gap that equals its own rms change in one step.
    normal = (c, s, -lever)
    probed = gaps[:, None] if gap_sum is None else np.minimum(gaps[:, None], gap_sum / 2)
    response = table.local(probed, lever, c, s, gap_sum).plane.response(normal)
    spread = np.sqrt(variance * dot(normal, response))
    excess = np.maximum.accumulate(np.log(gaps[:, None] / spread), axis=0)
    floor = _paired(np.exp([np.interp(0.0, column, np.log(gaps)) for column in excess.T]))

    rows = np.arange(len(table.coefficients))
    if gap_sum is None:
        gap = np.interp(rows - 0.5, table.gaps.locate(gaps)[0], gaps, left=0.0)[:, None]
        return replace(table, coefficients=_mixed(table, _lifted(table, gap, floor)))
    gap_sum = _paired(gap_sum)
    lower = _lifted(table, table.gaps.nodes()[:, None], np.minimum(floor / gap_sum, 0.25))
    source = np.where(rows[:, None] < rows[-1] / 2, lower, rows[-1] - lower[::-1])
    coefficients = _mixed(table, source)
    _soften_jams(coefficients, gap_sum, gap_sum > 4 * floor)
    impose_symmetries(coefficients, table.angles)
    return replace(table, coefficients=coefficients)


def _paired(by_column: Array) -> Array:
    """The two columns at each end carry the symmetries at c = 0 and at the pole between them."""
    by_column[0], by_column[-1] = by_column[1], by_column[-2]
    return by_column


def _lifted(table: Table, level: Array, floor: Array) -> Array:
    """The row to take each coefficient from. In a slit, gaps are shares of the gap sum."""
    rows = np.arange(len(table.coefficients))
    is_near = level < 2 * floor
    lifted = table.gaps.locate(np.where(is_near, floor + level**2 / (4 * floor), floor))[0] + 0.5
    return np.clip(np.where(is_near, lifted, 0.0), rows[:, None], rows[-1])


def _mixed(table: Table, source: Array) -> Array:
    """Mixing neighbours with positive weights keeps the diagonal factors positive."""
    below = np.minimum(source.astype(int), len(source) - 2)
    share, columns = (source - below)[..., None], np.arange(source.shape[1])
    lower, upper = table.coefficients[below, columns], table.coefficients[below + 1, columns]
    return (1 - share) * lower + share * upper


def _soften_jams(coefficients: Array, gap_sum: Array, is_open: np.ndarray) -> None:
    """Where a step spans both gaps, fade to the midway entries of the nearest inclination at
    which it does not. The mobility then has no slope left when they close."""
    opened = np.flatnonzero(is_open) if is_open.any() else np.array([gap_sum.argmax()])
    columns = np.clip(np.arange(len(gap_sum)), 1, len(gap_sum) - 2)
    nearest = opened[np.abs(columns[:, None] - opened).argmin(axis=1)]
    middle = len(coefficients) // 2
    midway = (coefficients[middle, nearest] + coefficients[-1 - middle, nearest]) / 2
    kept = np.where(is_open, 1.0, np.minimum(gap_sum / gap_sum[nearest], 1.0) ** 2)[:, None]
    coefficients[:] = kept * coefficients + (1 - kept) * midway
