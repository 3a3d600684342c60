"""The [polydispersity] table."""

import math
from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from bd.fields.rules import SIZE, Quantities, Quantity
from bd.fields.section import BadKeys, Section
from particles.shapes import Shape
from particles.shapes.resizing import rescaled, stretches
from particles.types import Array

_SPREAD = Quantity(sign="zero or positive")
_MEASURED = Quantities("m", usual=SIZE.usual)
_WIDEST = 0.6
_FITTING_DEVIATIONS = 3.3  # all but 1 in 2,000 must fit between the walls


class Polydispersity(Section):
    """A spread of sizes about [particle], which gives the number means. Give one of:

    size: the standard deviation over the mean of a log-normal factor on all lengths together.
    length, diameter: the same, for each independently.
    lengths, diameters: measured values, m, one for each particle that was measured.
    """

    size: Annotated[float | None, _SPREAD] = None
    length: Annotated[float | None, _SPREAD] = None
    diameter: Annotated[float | None, _SPREAD] = None
    lengths: Annotated[Array | None, _MEASURED] = None
    diameters: Annotated[Array | None, _MEASURED] = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        given = {key: value for key, value in self if value is not None}
        kinds = ({"size"}, {"length", "diameter"}, {"lengths", "diameters"})
        if sum(bool(kind & set(given)) for kind in kinds) != 1:
            problem = "give size; or length and diameter; or lists of lengths and diameters"
            raise BadKeys(("", problem))
        for key, value in given.items():
            if not self.is_measured and value > _WIDEST:
                problem = (
                    f"is the standard deviation over the mean, at most {_WIDEST}, not {value:g}: "
                    "write 10 % as 0.1"
                )
                raise BadKeys((key, problem))
            if self.is_measured and (value.ndim != 1 or value.min() <= 0):
                raise BadKeys((key, "must be a list of positive lengths"))
        if len({np.size(value) for value in given.values()}) > 1:
            raise BadKeys(("diameters", "must have one entry for each of the lengths"))
        return self

    @property
    def is_measured(self) -> bool:
        return self.lengths is not None or self.diameters is not None

    def measured_factors(self, shape: Shape) -> Array:
        """(particle, 2): each measured length and diameter over that of `shape`."""
        length = 1.0 if self.lengths is None else self.lengths / shape.length
        diameter = 1.0 if self.diameters is None else self.diameters / shape.diameter
        if not stretches(shape):
            length = diameter = length if self.diameters is None else diameter
        return np.stack(np.broadcast_arrays(length, diameter), axis=-1)

    def log_deviations(self, shape: Shape) -> Array:
        """(variable, 2): the change of ln length and ln diameter with each independent normal."""
        spreads = {(1, 1): self.size, (1, 0): self.length, (0, 1): self.diameter}
        if not stretches(shape):
            spreads = {(1, 1): self.size or self.diameter}
        rows = [
            math.sqrt(math.log1p(spread**2)) * np.array(scaled)
            for scaled, spread in spreads.items()
            if spread
        ]
        return np.reshape(rows, (-1, 2))

    def largest(self, shape: Shape) -> Shape:
        """A particle at least as long and as thick as all but a negligible few."""
        if self.is_measured:
            return rescaled(shape, *self.measured_factors(shape).max(axis=0))
        deviation = self.log_deviations(shape).sum(axis=0)
        return rescaled(shape, *np.exp(deviation * (_FITTING_DEVIATIONS - deviation / 2)))

    def _check(self, shape: Shape) -> None:
        if stretches(shape):
            return
        if self.length or (self.lengths is not None and self.diameters is not None):
            key, cure = ("length", "size") if self.length else ("lengths", "diameters alone")
            problem = f"a {shape.name} cannot change its proportions: give {cure}"
            raise BadKeys((f"polydispersity.{key}", problem))

    def _mismatches(self, shape: Shape) -> Iterator[str]:
        for key, values in (("length", self.lengths), ("diameter", self.diameters)):
            if values is not None and abs(values.mean() / getattr(shape, key) - 1) > 0.1:
                yield (
                    f"polydispersity.{key}s have a mean of {values.mean():.3g} m, but the "
                    f"particle's {key} is {getattr(shape, key):.3g} m. The list is used as it "
                    "stands, and a given weight is taken as that of [particle]"
                )
