"""The resolved model of one particle: its shape's table, from the cache or the solver."""

import copy
import warnings
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from particles.bulk import BulkFriction
from particles.crew import Crew
from particles.errors import InputError, PhysicsWarning
from particles.flow import Flow, bulk_response
from particles.frame import Frame
from particles.local_mobility import LocalMobility
from particles.meridian import Meridian, rounded
from particles.resolved import flows
from particles.resolved.layout import SlitAxis
from particles.resolved.limits import refusal
from particles.resolved.lookup import Table
from particles.resolved.softening import softened
from particles.shapes import Shape
from particles.stokes.caching import cache_name, cached
from particles.triples import Vector
from particles.types import Array, Value

_TOLERANCE = 0.01


class ResolvedModel:
    """The hydrodynamics of `shape` from a table's arrays, which are in units of its thickness."""

    def __init__(
        self, shape: Shape, arrays: Mapping[str, Array], separation: float | None = None
    ) -> None:
        self._shape, self._separation = shape, separation
        self._arrays = {name: np.array(values, dtype=float) for name, values in arrays.items()}
        self._table = Table.from_arrays(self._arrays).scaled(shape.thickness)
        if isinstance(self._table.gaps, SlitAxis) == (separation is None):
            raise ValueError("a slit's table needs a separation, and no other table takes one")

    @property
    def error_estimate(self) -> float:
        """The table's worst error against finer solves between its nodes, at gaps of a tenth of
        the thickness and more."""
        return float(self._arrays["table_error"][0])

    def warnings(self) -> list[str]:
        if self.error_estimate <= _TOLERANCE:
            return []
        return [
            f"the resolved table of this {self._shape.name} is off by up to "
            f"{self.error_estimate:.1%} at gaps of a tenth of its thickness, or the widest it has"
        ]

    def arrays(self) -> dict[str, Array]:
        return dict(self._arrays)

    def for_step(self, variance: float) -> "ResolvedModel":
        model = copy.copy(self)
        if variance:
            model._table = softened(self._table, self._shape, variance)
        return model

    def local(self, height: Value, c: Value, s: Value) -> LocalMobility:
        contact, lever = self._shape.contact(c, s)
        return self._table.local(height - contact, lever, c, s, self._gap_sum(contact))

    def flow_velocity(self, flow: Flow, height: Value, frame: Frame) -> tuple[Vector, Vector]:
        if "table_flows" not in self._arrays:
            raise ValueError("this model was made without flow=True")
        c, s, contact = frame.c, frame.s, self._shape.contact(frame.c, frame.s)[0]
        bretherton = BulkFriction(*self._arrays["bulk_friction"].tolist()).bretherton
        in_bulk = bulk_response(bretherton, *flow.profile(height, self._separation), c, s)
        weights = flows.weights(flow, self._separation)
        added = self._table.flow_response(weights, height - contact, c, s, self._gap_sum(contact))
        return flow.motion(frame, [a + b for a, b in zip(in_bulk, added, strict=True)])

    def _gap_sum(self, contact: Value) -> Value:
        return None if self._separation is None else self._separation - 2 * contact


def resolved_model(
    shape: Shape,
    arrays: Mapping[str, Array] | None = None,
    *,
    separation: float | None = None,
    viscosity_ratio: float | None = None,
    flow: bool = False,
) -> ResolvedModel:
    """The resolved model of `shape`; rebuilt from an earlier one's `arrays()` if those are given.

    The first call for a shape and boundary solves for its table, which then serves every size.
    """
    chosen = dict(arrays or table_arrays(shape, separation, viscosity_ratio))
    if not flow:
        chosen.pop("table_flows", None)
    elif "bulk_friction" not in chosen:
        chosen["bulk_friction"] = np.array(shape.bulk_friction())
    model = ResolvedModel(shape, chosen, separation)
    for message in [] if arrays else model.warnings():
        warnings.warn(message, PhysicsWarning, stacklevel=2)
    return model


def table_arrays(
    shape: Shape, separation: float | None = None, viscosity_ratio: float | None = None
) -> dict[str, Array]:
    """The whole table of `shape`, with its flows, from the cache or the solver."""
    if reason := refusal(shape, separation):
        raise InputError(reason)
    width = None if separation is None else rounded(separation / shape.thickness)
    ratio = None if viscosity_ratio is None else rounded(viscosity_ratio)
    return _cached_table(shape.unit_meridian(), width, ratio)


@lru_cache(maxsize=16)
def _cached_table(
    meridian: Meridian, separation: float | None, viscosity_ratio: float | None
) -> dict[str, Array]:
    def compute() -> dict[str, Array]:
        with Crew("particles.resolved.build") as crew:  # first, so that all import at once
            from particles.resolved.build import build_table

            return build_table(meridian, separation, viscosity_ratio, crew)

    return cached(cache_name("table-5", meridian, separation, viscosity_ratio), compute)
