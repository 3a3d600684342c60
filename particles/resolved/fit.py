"""The B-spline through samples of the table's entries, with the mobility's symmetries exact."""

import numpy as np

from particles.meridian import Meridian
from particles.resolved import entries
from particles.resolved.layout import AngleAxis, GapAxis, SlitAxis
from particles.resolved.lookup import Table
from particles.resolved.outline import rests_flat
from particles.spline_fit import Condition, interpolate
from particles.types import Array

_ZERO_SLOPE = (1, -1)
_SMOOTH = (1, -3, 3, -1)  # the last two cells are one parabola


def fit(meridian: Meridian, gaps: GapAxis | SlitAxis, angles: AngleAxis, samples: Array) -> Table:
    """The table through `samples` (x, y, entries) at `gaps.nodes()` and `angles.nodes()`.

    An even entry has no slope in y at c = 0 or at the pole, unless the contact height has a kink
    there. Entries that are odd in s are divided by their factor, so the pole's go unused.
    """
    samples, width = samples.copy(), samples.shape[-1]
    odd_in_c, odd_in_s = entries.ODD_IN_C.within(width), entries.ODD_IN_S.within(width)
    tilts = angles.nodes()[: -1 if angles.reaches_pole else None]
    samples[:, : len(tilts), odd_in_s] /= angles.locate(np.cos(tilts), np.sin(tilts))[2][:, None]
    if angles.reaches_flat:
        samples[:, 0, odd_in_c] = 0.0
    is_level_flat = angles.reaches_flat and not rests_flat(meridian, np.pi / 2)
    is_level_at_pole = angles.reaches_pole and not rests_flat(meridian, 0.0)

    coefficients = np.empty_like(samples)
    for k in range(width):
        first = _ZERO_SLOPE if is_level_flat and k not in odd_in_c else None
        last: Condition = _ZERO_SLOPE if is_level_at_pole else None
        if angles.reaches_pole and k in odd_in_s:
            last = _SMOOTH
        along_y = interpolate(samples[..., k], 1, first=first, last=last, banded=False)
        coefficients[..., k] = interpolate(along_y, points=gaps.points(), banded=False)
    for k in entries.DIAGONAL:
        _keep_positive(coefficients[..., k], samples[..., k])
    impose_symmetries(coefficients, angles)
    return Table(gaps, angles, coefficients)


def impose_symmetries(coefficients: Array, angles: AngleAxis) -> None:
    """Make the spline continuous where the body lies flat, and axisymmetric at the pole."""
    width = coefficients.shape[-1]
    if angles.reaches_flat:
        odd = entries.ODD_IN_C.within(width)
        coefficients[:, 0, odd] = -coefficients[:, 1, odd]
    if angles.reaches_pole:
        plane, cross = (columns.within(width) for columns in entries.EQUAL_AT_POLE)
        coefficients[:, -2:, cross] = coefficients[:, -2:, plane]


def _keep_positive(coefficients: Array, samples: Array) -> None:
    """The spline is positive if its inner coefficients are, and its values on the edges. Only
    structure finer than a cell, very near contact, could undershoot."""
    floor = 0.2 * samples
    edges = (coefficients[:, [0, -1]] + coefficients[:, [1, -2]]) / 2
    np.maximum(coefficients[:, 1:-1], floor[:, 1:-1], out=coefficients[:, 1:-1])
    coefficients[:, [0, -1]] = 2 * np.maximum(edges, floor[:, [0, -1]]) - coefficients[:, [1, -2]]
