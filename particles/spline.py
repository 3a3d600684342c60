"""A uniform biquadratic B-spline of several components: the one table look-up the kernel knows."""

from functools import singledispatch
from typing import NamedTuple

import numpy as np

from particles.types import Array, Value


class SplineValues(NamedTuple):
    """One entry for each component: the values, and their exact derivatives in x and in y."""

    value: tuple[Value, ...]
    dx: tuple[Value, ...]
    dy: tuple[Value, ...]


def basis(t: Value) -> tuple[tuple[Value, ...], tuple[Value, ...]]:
    """The weights of a cell's three coefficients at t in [0, 1], and their derivatives."""
    rest = 1 - t
    return (0.5 * rest * rest, 0.5 + t * rest, 0.5 * t * t), (-rest, rest - t, t)


def cell(x: Value, coefficients: int) -> tuple[Value, Value]:
    """The cell that holds x, never outside the table (even for NaN), and the offset within it."""
    index = np.floor(np.fmin(np.fmax(x, 0.0), coefficients - 3.0))
    return index, x - index


@singledispatch
def evaluate(x: Value, y: Value, coefficients: Array) -> SplineValues:
    """The spline with `coefficients` (nx, ny, components) at x in [0, nx − 2], y in [0, ny − 2].

    Cell i spans [i, i + 1] and uses coefficients i, i + 1 and i + 2, so coefficient i sits at
    x = i − ½. Values lie between the coefficients, and the first derivatives are continuous.
    The caller keeps x and y in range: beyond it the end cells are extrapolated.
    """
    x, y = np.broadcast_arrays(x, y)
    i, tx = cell(x, coefficients.shape[0])
    j, ty = cell(y, coefficients.shape[1])
    (wx, dwx), (wy, dwy) = basis(tx), basis(ty)
    by_component = np.moveaxis(coefficients, -1, 0)
    total = np.zeros((3, len(by_component), *x.shape))
    for a in range(3):
        for b in range(3):
            node = by_component[:, i.astype(int) + a, j.astype(int) + b]
            total[0] += wx[a] * wy[b] * node
            total[1] += dwx[a] * wy[b] * node
            total[2] += wx[a] * dwy[b] * node
    return SplineValues(tuple(total[0]), tuple(total[1]), tuple(total[2]))
