"""The B-spline through samples of the table's entries, with the mobility's symmetries exact."""

import numpy as np

from particles import spline
from particles.resolved import entries
from particles.types import Array


def angle_points(cells: float) -> Array:
    """Both ends and the middle of every cell: one for each coefficient."""
    return np.clip(np.arange(cells + 2) - 0.5, 0, cells)


def gap_points(cells: float) -> Array:
    """The same, but with two so close at infinity that the 1/H term is exact too."""
    points = angle_points(cells)
    points[-2] = cells - 0.01
    return points


def fit(samples: Array, *, flat_kink: bool, pole_kink: bool) -> Array:
    """The coefficients for `samples` (x, y, 12) at `gap_points` and `angle_points`.

    An even entry has no slope in y at c = 0 or at the pole, unless the contact height has a kink
    there. Entries odd in s come divided by their factor, and are not used at the pole itself.
    """
    coefficients = np.empty_like(samples)
    along_x = _collocation(gap_points(samples.shape[0] - 2))
    for k in range(samples.shape[-1]):
        values, along_y = samples[..., k].T.copy(), _collocation(angle_points(samples.shape[1] - 2))
        if k in entries.ODD_IN_C:
            values[0] = 0.0
        elif not flat_kink:
            along_y[0, :2], values[0] = (1, -1), 0.0
        if k in entries.ODD_IN_S:
            along_y[-1, -4:], values[-1] = (1, -3, 3, -1), 0.0
        elif not pole_kink:
            along_y[-1, -2:], values[-1] = (1, -1), 0.0
        coefficients[..., k] = np.linalg.solve(along_x, np.linalg.solve(along_y, values).T)

    coefficients[:, 0, entries.ODD_IN_C] = -coefficients[:, 1, entries.ODD_IN_C]
    for k in entries.DIAGONAL:
        _keep_positive(coefficients[..., k], samples[..., k])
    plane, cross = entries.EQUAL_AT_POLE
    coefficients[:, -2:, cross] = coefficients[:, -2:, plane]
    return coefficients


def _collocation(points: Array) -> Array:
    count = len(points)
    index, offset = spline.cell(points, count)
    matrix = np.zeros((count, count))
    for k, weight in enumerate(spline.basis(offset)[0]):
        matrix[np.arange(count), index.astype(int) + k] = weight
    return matrix


def _keep_positive(coefficients: Array, samples: Array) -> None:
    """The spline is positive if its inner coefficients are, and its values on the edges. Only
    structure finer than a cell, very near contact, could undershoot."""
    floor = 0.2 * samples
    edges = (coefficients[:, [0, -1]] + coefficients[:, [1, -2]]) / 2
    np.maximum(coefficients[:, 1:-1], floor[:, 1:-1], out=coefficients[:, 1:-1])
    coefficients[:, [0, -1]] = 2 * np.maximum(edges, floor[:, [0, -1]]) - coefficients[:, [1, -2]]
