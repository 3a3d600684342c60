"""The resolved model of one particle: its shape's table, from the cache or the solver."""

import copy
import warnings
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from particles.errors import InputError, PhysicsWarning
from particles.local_mobility import LocalMobility
from particles.meridian import Meridian
from particles.resolved.layout import AngleAxis, GapAxis
from particles.resolved.lookup import Table
from particles.resolved.softening import softened
from particles.shapes import CustomParticle, Shape
from particles.stokes.caching import cache_name, cached
from particles.types import Array, Value

ASPECT_RATIOS = (0.1, 50.0)
_TOLERANCE = 0.01


class ResolvedModel:
    """The wall mobility of `shape` from a table's arrays, which are in units of its thickness."""

    def __init__(self, shape: Shape, arrays: Mapping[str, Array]) -> None:
        self._shape = shape
        self._arrays = {name: np.array(values, dtype=float) for name, values in arrays.items()}
        self._table = Table(
            GapAxis(*self._arrays["table_gap_axis"].tolist()),
            AngleAxis.from_array(self._arrays["table_angle_axis"]),
            self._arrays["table"],
        ).scaled(shape.thickness)

    @property
    def error_estimate(self) -> float:
        """The table's worst error against finer solves between its nodes, at gaps of a tenth of
        the thickness and more."""
        return float(self._arrays["table_error"][0])

    def arrays(self) -> dict[str, Array]:
        return dict(self._arrays)

    def for_step(self, variance: float) -> "ResolvedModel":
        model = copy.copy(self)
        if variance:
            model._table = softened(self._table, self._shape, variance)
        return model

    def local(self, height: Value, c: Value, s: Value) -> LocalMobility:
        contact, lever = self._shape.contact(c, s)
        return self._table.local(height - contact, lever, c, s)


def refusal(shape: Shape, separation: float | None = None) -> str | None:
    """Why `shape` can have no resolved model, or None if it can."""
    if isinstance(shape, CustomParticle):
        return (
            'hydrodynamics = "resolved" solves the flow around an outline, so it cannot use the '
            'friction of a custom particle: use "analytic", or give the shape itself'
        )
    least, most = ASPECT_RATIOS
    if not least * (1 - 1e-9) <= shape.aspect_ratio <= most * (1 + 1e-9):
        return (
            f'hydrodynamics = "resolved" takes an aspect ratio (length / diameter) from {least:g} '
            f'to {most:g}, not {shape.aspect_ratio:.4g}; "analytic" takes more'
        )
    from particles.resolved.survey import affordable_gap

    try:
        affordable_gap(shape.unit_meridian())
    except InputError as error:
        return str(error)
    return None


def resolved_model(
    shape: Shape,
    arrays: Mapping[str, Array] | None = None,
    *,
    separation: float | None = None,
    viscosity_ratio: float | None = None,
    flow: bool = False,
) -> ResolvedModel:
    """The resolved model of `shape`; rebuilt from an earlier one's `arrays()` if those are given.

    The first call for a shape solves for its table, which then serves every size of that shape.
    """
    if flow or separation is not None or viscosity_ratio is not None:
        raise InputError('hydrodynamics = "resolved" takes one no-slip wall, with no flow')
    if arrays:
        return ResolvedModel(shape, arrays)
    if reason := refusal(shape, separation):
        raise InputError(reason)
    model = ResolvedModel(shape, _table_arrays(shape.unit_meridian()))
    if model.error_estimate > _TOLERANCE:
        warnings.warn(
            f"the resolved table of this {shape.name} is off by up to {model.error_estimate:.1%} "
            "at gaps near a tenth of its thickness",
            PhysicsWarning,
            stacklevel=2,
        )
    return model


@lru_cache(maxsize=16)
def _table_arrays(meridian: Meridian) -> dict[str, Array]:
    def compute() -> dict[str, Array]:
        from particles.resolved.build import build_table

        return build_table(meridian)

    return cached(cache_name("table-4", meridian), compute)
