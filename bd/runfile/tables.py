"""The [fluid], [wall], [flow] and [run] tables."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import model_validator

from bd.fields.rules import CELL_SIZE, Choice, Direction, Flag, Quantity, Whole
from bd.fields.section import BadKeys, Section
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
    """The boundaries, and the model of their `hydrodynamics`. z = 0 is a no-slip wall, unless:

    viscosity_ratio: it is a flat fluid interface, with this viscosity beyond it over ours.
    separation: the height of a second hard, no-slip wall, m.
    ceiling: a height that reflects the centre and slows nothing, m.
    """

    hydrodynamics: Annotated[str, Choice(HYDRODYNAMICS)] = "analytic"
    ceiling: Annotated[float | None, Quantity("m", "positive", usual=CELL_SIZE)] = None
    separation: Annotated[float | None, Quantity("m", "positive", usual=CELL_SIZE)] = None
    viscosity_ratio: Annotated[float | None, Quantity(sign="zero or positive")] = None

    @model_validator(mode="after")
    def _is_one_cell(self) -> Self:
        self._require_one_of("separation", "ceiling", or_neither=True)
        if self.separation is not None and self.viscosity_ratio is not None:
            problem = "a slit has two no-slip walls, so it cannot have a viscosity_ratio too"
            raise BadKeys(("separation", problem))
        return self


class Flow(Section):
    """The liquid's velocity along `direction`, which lies in the wall's plane:

        v = shear_rate · z + 4 centre_speed · z (separation − z) / separation²

    shear_rate: 1/s. In a slit, the upper wall slides with it.
    centre_speed: of a pressure-driven flow, midway between two walls, m/s.
    """

    shear_rate: Annotated[float, Quantity("1/s")] = 0.0
    centre_speed: Annotated[float, Quantity("m/s", usual=0.5)] = 0.0
    direction: Annotated[tuple[float, float, float], Direction()] = (1.0, 0.0, 0.0)

    @model_validator(mode="after")
    def _runs_along_the_wall(self) -> Self:
        if not self.model_fields_set - {"direction"}:
            raise BadKeys(("shear_rate", "is missing: give shear_rate, centre_speed or both"))
        if self.direction[2]:
            raise BadKeys(("direction", "must lie along the wall, so its z must be 0"))
        return self

    def _check(self, wall: Wall) -> None:
        if self.centre_speed and wall.separation is None:
            problem = "is that of a flow between two walls: give wall.separation, or a shear_rate"
            raise BadKeys(("flow.centre_speed", problem))
        if self.shear_rate and wall.viscosity_ratio == 0:
            problem = "must be 0 at a free surface (wall.viscosity_ratio = 0), which bears no shear"
            raise BadKeys(("flow.shear_rate", problem))


class Run(Section):
    """How many particles to follow, for how long (s), and what to keep. None is chosen for you."""

    particles: Annotated[int, Whole()] = 1
    time_step: Annotated[float | None, Quantity("s", "positive")] = None
    steps: Annotated[int | None, Whole()] = None
    duration: Annotated[float | None, Quantity("s", "positive")] = None
    save_every: Annotated[int | None, Whole()] = None
    seed: Annotated[int | None, Whole(least=0, bits=64)] = None
    dtype: Annotated[str, Choice(("float64", "float32"))] = "float64"
    adaptive: Annotated[bool | None, Flag()] = None

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        self._require_one_of("steps", "duration", or_neither=True)
        return self
