"""A table for any proportions, interpolated between the cached tables of a few fixed ones.

At a given gap and inclination, the table's entries are smooth in the logarithm of the aspect
ratio, or of a slit's width. So a cubic through four neighbours gives the samples of a new table.
"""

import bisect
import dataclasses
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from particles.accuracy import mobility_error
from particles.errors import InputError
from particles.resolved import entries
from particles.resolved.axes import axes_for
from particles.resolved.fit import fit
from particles.resolved.gap_sum import GapSum
from particles.resolved.layout import AngleAxis, GapAxis, SlitAxis
from particles.resolved.limits import refusal
from particles.resolved.lookup import Table
from particles.resolved.model import resolved_model
from particles.resolved.outline import sloping_sides
from particles.shapes import Profile, Shape, Spherocylinder
from particles.shapes.resizing import stretches
from particles.types import Array

# The two branches stay apart, since the thickness changes from length to diameter at 1.
_RODS = (1.0, 1.2, 1.5, 2.0, 2.6, 3.6, 5.0, 7.0, 10.0, 14.0, 20.0, 28.0, 38.0, 50.0)
_DISCS = (0.1, 0.14, 0.2, 0.28, 0.4, 0.55, 0.75, 1.0)
# Near contact, even a short straight side changes a sphere's mobility sharply.
_CAPSULES = (1.0, 1.03, 1.08, 1.15, 1.27, 1.45, 1.7, *_RODS[3:])
_RODS_AXES = 13.0  # the aspect ratio whose axes serve all rods
_WIDTH_RATIO = 1.6
_LEAST_PLAY = 0.1  # thicknesses between the body's extent and the slit's width
_NEIGHBOURS = 4
_LEAST_JUDGED_GAP = 0.05  # thicknesses; closer in, the tables rest on lubrication theory
# The cubic's distance from a parabola is several times its own error.
_ERROR_OVER_DISTANCE, _TOLERANCE = 0.3, 0.005

Along = Literal["aspect_ratio", "width"]


class _Case(NamedTuple):
    shape: Shape
    separation: float | None

    @property
    def width(self) -> float | None:
        return self.separation and self.separation / self.shape.thickness


def interpolated_arrays(
    shape: Shape,
    *,
    separation: float | None = None,
    viscosity_ratio: float | None = None,
    flow: bool = False,
    along: Along | None = None,
) -> dict[str, Array]:
    """The arrays for `mobility_model`, smooth in the shape. At gaps of a tenth of the thickness
    and more, they are within 0.5 % of the shape's own table.

    In a slit, `along` says which one of the aspect ratio and the width over the thickness is going
    to vary. With both, or where the neighbours are too unlike it, the shape gets its own table.
    """
    if reason := refusal(shape, separation):
        raise InputError(reason)
    case = _Case(shape, separation)
    if not stretches(shape):
        along = "width" if separation else None
    elif separation is None:
        along = "aspect_ratio"
    if along and (found := _neighbours(case, along)):
        arrays = _blend(case, *found, viscosity_ratio, flow)
        if arrays is not None:
            return arrays
    cell: Any = {"separation": separation, "viscosity_ratio": viscosity_ratio}
    return resolved_model(shape, flow=flow, **cell).arrays()


def _neighbours(case: _Case, along: Along) -> tuple[list[_Case], Array] | None:
    """Four cases, the nearest first, with their distances from `case` in the smooth variable."""
    shape, width = case.shape, case.width
    if along == "aspect_ratio":
        here = shape.aspect_ratio
        lattice: Sequence[float] = _RODS if here >= 1 else _DISCS
        lattice = _CAPSULES if isinstance(shape, Spherocylinder) else lattice
        first = min(max(bisect.bisect(lattice, here) - 2, 0), len(lattice) - _NEIGHBOURS)
        values: Sequence[float] = lattice[first : first + _NEIGHBOURS]
        try:
            shapes = [_stretched(shape, value) for value in values]
        except InputError:
            return None
        cases = [_Case(other, width and width * other.thickness) for other in shapes]
    else:
        assert width is not None
        # The mobility is singular where the body just turns freely, or else just fits.
        extents = 2 * shape.contact_height(np.linspace(0, 1, 2001)) / shape.thickness
        extent = round(extents.max() if width > extents.max() else extents.min(), 6)
        if (here := width - extent) < _LEAST_PLAY:
            return None
        first = math.floor(math.log(here, _WIDTH_RATIO)) - 1
        values = [_WIDTH_RATIO ** (first + k) for k in range(_NEIGHBOURS)]
        cases = [_Case(shape, (extent + value) * shape.thickness) for value in values]
    if any(refusal(*other) or _layout(other) != _layout(case) for other in cases):
        return None
    distances = np.log(np.divide(values, here))
    order = np.argsort(np.abs(distances))
    return [cases[k] for k in order], distances[order]


def _blend(
    case: _Case, cases: list[_Case], distances: Array, viscosity_ratio: float | None, flow: bool
) -> dict[str, Array] | None:
    if abs(distances[0]) < 1e-10:
        cases, distances = cases[:1], distances[:1]
    gaps, angles = _axes(case)
    rows, tilts, marks = gaps.nodes()[:, None], angles.nodes(), _landmarks(case)
    samples, errors = [], []
    for other in cases:
        table, error = _table(other, viscosity_ratio, flow)
        aligned = np.interp(tilts, marks, _landmarks(other))
        values = table.values(table.gaps.locate(rows)[0], np.cos(aligned), np.sin(aligned))
        values[..., entries.DIAGONAL] = np.log(values[..., entries.DIAGONAL])
        samples.append(values / _scales(other, values.shape[-1]))
        errors.append(error)
    scales = _scales(case, values.shape[-1])
    cubic, parabola = (
        np.tensordot(_weights(distances[:count]), samples[:count], 1) * scales
        for count in (_NEIGHBOURS, _NEIGHBOURS - 1)
    )
    is_apart = _nearer_gap(case, rows, tilts) > _LEAST_JUDGED_GAP
    exact, rough = (entries.to_friction(v[is_apart, : entries.COUNT]) for v in (cubic, parabola))
    distance = mobility_error(np.linalg.inv(rough).astype(float), exact).max(initial=0.0)
    error = _ERROR_OVER_DISTANCE * distance
    if error > _TOLERANCE:
        return None
    cubic[..., entries.DIAGONAL] = np.exp(cubic[..., entries.DIAGONAL])
    table = fit(case.shape.unit_meridian(), gaps, angles, cubic)
    return table.to_arrays() | {"table_error": np.array([max(errors) + error])}


def _axes(case: _Case) -> tuple[GapAxis | SlitAxis, AngleAxis]:
    """Where it can, a whole branch shares its axes, so that no table jumps from the next."""
    shape = case.shape
    if case.separation is None and len(_landmarks(case)) == 2:
        shape = _stretched(shape, _RODS_AXES if shape.aspect_ratio >= 1 else _DISCS[0])
    return axes_for(shape.unit_meridian(), case.width)


@lru_cache(maxsize=64)
def _table(case: _Case, viscosity_ratio: float | None, flow: bool) -> tuple[Table, float]:
    cell: Any = {"separation": case.separation, "viscosity_ratio": viscosity_ratio}
    model = resolved_model(case.shape, flow=flow, **cell)
    return Table.from_arrays(model.arrays()), model.error_estimate


def _landmarks(case: _Case) -> list[float]:
    """The inclinations at which the body lies on a side or jams. Neighbours are aligned there."""
    meridian = case.shape.unit_meridian()
    sides = sloping_sides(meridian)
    ranges = GapSum(meridian, case.width).ranges if case.width else [(0.0, np.pi / 2)]
    kinks = [a for a in sides.angles[sides.is_distinct] if any(i < a < j for i, j in ranges)]
    return sorted([*kinks, *np.ravel(ranges)])


def _layout(case: _Case) -> tuple[int, bool, bool]:
    marks = _landmarks(case)
    return len(marks), marks[0] == 0, marks[-1] == np.pi / 2


def _nearer_gap(case: _Case, rows: Array, tilts: Array) -> Array:
    """In thicknesses, at the nodes. A slit's rows are the lower gap's share of the two."""
    if case.width is None:
        return rows + 0 * tilts
    return np.minimum(rows, 1 - rows) * GapSum(case.shape.unit_meridian(), case.width).at(tilts)


def _scales(case: _Case, columns: int) -> Array:
    """The entries change least in units of the larger size. The diagonal's are logarithms."""
    scales = (case.shape.size / case.shape.thickness) ** entries.length_powers(columns)
    scales[entries.DIAGONAL] = 1.0
    return scales


def _weights(distances: Array) -> Array:
    """Lagrange's, for the value at 0."""
    return np.linalg.inv(np.vander(distances, increasing=True))[0]


def _stretched(shape: Any, aspect_ratio: float) -> Shape:
    if isinstance(shape, Profile):
        return Profile(np.multiply(shape.x, aspect_ratio / shape.aspect_ratio), shape.r)
    return dataclasses.replace(shape, length=aspect_ratio * shape.diameter)
