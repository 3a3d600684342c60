"""The table as a finite time step can follow it.

The mobility of the gap falls to zero across a film that may be far thinner than one step: under a
sharp tip, it is as thin as the tip's radius. A particle that lands there is thrown far out by the
film's steep drift, and the distribution is biased badly. So where one step's spread is comparable
to the gap, the mobility is levelled off. Any positive mobility keeps Boltzmann's distribution, and
the layer's thickness vanishes in proportion to the time step.
"""

from dataclasses import replace

import numpy as np

from particles.resolved.fit import angle_points
from particles.resolved.lookup import Table
from particles.shapes import Shape
from particles.triples import dot
from particles.types import Array


def softened(table: Table, shape: Shape, variance: float) -> Table:
    """The table for steps whose noise has the covariance `variance` × ημ.

    Below the gap 2δ it holds the mobility of the gap δ + gap²/4δ; above, it is unchanged.
    """
    gaps = shape.thickness * np.geomspace(1e-9, 1e3, 200)
    floor = _floor(table, shape, variance, gaps)
    levels = table.gaps.locate(gaps)[0]

    rows = np.arange(len(table.coefficients))
    gap = np.interp(rows - 0.5, levels, gaps, left=0.0)[:, None]
    lifted = table.gaps.locate(floor + gap**2 / (4 * floor))[0] + 0.5
    source = np.clip(np.where(gap < 2 * floor, lifted, 0.0), rows[:, None], rows[-1])

    # Mixing neighbours with positive weights keeps the diagonal factors positive.
    below = np.minimum(source.astype(int), rows[-1] - 1)
    share, columns = (source - below)[..., None], np.arange(source.shape[1])
    lower, upper = table.coefficients[below, columns], table.coefficients[below + 1, columns]
    return replace(table, coefficients=(1 - share) * lower + share * upper)


def _floor(table: Table, shape: Shape, variance: float, gaps: Array) -> Array:
    """δ for each column of the table: the gap that equals its own rms change in one step."""
    angle = table.angles.angle_at(angle_points(table.angles.end))
    c, s = np.abs(np.cos(angle)), np.maximum(np.sin(angle), 1e-30)
    lever = shape.contact(c, s)[1]
    normal = (c, s, -lever)
    response = table.local(gaps[:, None], lever, c, s).plane.response(normal)
    spread = np.sqrt(variance * dot(normal, response))
    excess = np.maximum.accumulate(np.log(gaps[:, None] / spread), axis=0)
    floor = np.exp([np.interp(0.0, column, np.log(gaps)) for column in excess.T])
    # The two columns at each end carry the symmetries at c = 0 and at the pole between them.
    floor[0], floor[-1] = floor[1], floor[-2]
    return floor
