"""The [fluid], [wall] and [run] tables."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import model_validator

from bd.fields.rules import CELL_SIZE, Choice, Quantity, Whole
from bd.fields.section import Section
from particles.mobility import HYDRODYNAMICS


class Fluid(Section):
    """`viscosity` in Pa s and `temperature` in K. Zero temperature gives deterministic motion."""

    viscosity: Annotated[float, Quantity("Pa s", "positive")]
    temperature: Annotated[float, Quantity("K", "zero or positive")]

    def _unit_warnings(self) -> Iterator[str]:
        if 1 <= self.temperature <= 100:
            yield (
                f"temperature is {self.temperature:g} K: "
                f'for Celsius, write "{self.temperature:g} °C"'
            )


class Wall(Section):
    """The model of the wall's `hydrodynamics`, and a `ceiling` (m) that reflects the centre."""

    hydrodynamics: Annotated[str, Choice(HYDRODYNAMICS)] = "analytic"
    ceiling: Annotated[float | None, Quantity("m", "positive", usual=CELL_SIZE)] = None


class Run(Section):
    """How many particles to follow, for how long (s), and what to keep. None is chosen for you."""

    particles: Annotated[int, Whole()] = 1
    time_step: Annotated[float | None, Quantity("s", "positive")] = None
    steps: Annotated[int | None, Whole()] = None
    duration: Annotated[float | None, Quantity("s", "positive")] = None
    save_every: Annotated[int | None, Whole()] = None
    seed: Annotated[int | None, Whole(least=0, bits=64)] = None
    dtype: Annotated[str, Choice(("float64", "float32"))] = "float64"

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        self._require_one_of("steps", "duration", or_neither=True)
        return self
