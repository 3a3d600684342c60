"""The coefficients of `particles.spline` through given values, one axis at a time."""

from collections.abc import Sequence

import numpy as np

from particles import spline
from particles.types import Array

Condition = Sequence[float] | None


def sample_points(cells: float) -> Array:
    """Both ends of an axis and the middle of each cell: one point for each coefficient."""
    return np.clip(np.arange(cells + 2) - 0.5, 0, cells)


def interpolate(
    values: Array,
    axis: int = 0,
    *,
    points: Array | None = None,
    first: Condition = None,
    last: Condition = None,
    banded: bool = True,
) -> Array:
    """The coefficients along `axis` that give `values` at `points`, by default `sample_points`.

    `first` or `last` replaces the value at that end by a condition: the sum of the outermost
    coefficients with these weights is zero. A condition on more than two is not `banded`.
    """
    known = np.moveaxis(values, axis, 0).copy()
    count = len(known)
    index, offset = spline.cell(sample_points(count - 2) if points is None else points, count)
    matrix = np.zeros((count, count))
    for k, weight in enumerate(spline.basis(offset)[0]):
        matrix[np.arange(count), index.astype(int) + k] = weight
    if first is not None:
        matrix[0, : len(first)], known[0] = first, 0.0
    if last is not None:
        matrix[-1, -len(last) :], known[-1] = last, 0.0
    if not banded:
        return np.moveaxis(np.asarray(np.linalg.solve(matrix, known), dtype=float), 0, axis)
    from scipy.linalg import solve_banded

    bands = [np.pad(np.diagonal(matrix, k), (max(k, 0), max(-k, 0))) for k in (1, 0, -1)]
    return np.moveaxis(solve_banded((1, 1), bands, known), 0, axis)
