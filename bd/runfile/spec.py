"""A whole run file, and the checks that span its tables."""

import os
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self, TypeAlias

from pydantic import Field, PlainValidator, ValidationInfo, field_validator, model_validator

from bd.errors import InputError, warn_of
from bd.fields.rules import SIZE, plain_key
from bd.fields.section import BadKeys, Section, faults
from bd.fields.units import shown
from bd.forces import Forces
from bd.forces.base import Force, Setting, is_users
from bd.runfile.display import entries, html_table
from bd.runfile.particle import read_shape, shape_table
from bd.runfile.polydispersity import Polydispersity
from bd.runfile.start import Start
from bd.runfile.tables import Flow, Fluid, Run, Wall
from bd.runfile.toml import read_toml
from particles.shapes import Shape

BOLTZMANN = 1.380649e-23  # J/K

# Beyond this, one of the two sizes has lost its unit.
_GREATEST_ASPECT_RATIO = 1e5


class RunSpec(Section):
    """Everything that defines a run, in SI. The fields are the run file's tables."""

    particle: Annotated[Shape, PlainValidator(read_shape)]
    polydispersity: Polydispersity | None = None
    fluid: Fluid
    wall: Wall = Wall()
    flow: Flow | None = None
    forces: Forces = Forces()
    start: Start | None = None
    run: Run = Field(default=Run(), validate_default=True)

    @field_validator("run")
    @classmethod
    def _count_particles(cls, run: Run, info: ValidationInfo) -> Run:
        start = info.data.get("start")
        if start is None or "particles" in run.model_fields_set or start._rows() == 1:
            return run
        return run.model_copy(update={"particles": start._rows()})

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        self._check_proportions()
        self._check_fit(self.particle, "the particle")
        if self.polydispersity is not None:
            self.polydispersity._check(self.particle)
            self._check_fit(self.polydispersity.largest(self.particle), "the largest particle")
        if self.flow is not None:
            self.flow._check(self.wall)
        if self.start is not None:
            self.start._check(self.particle, self.wall, self.run.particles)
        for key, force in self.forces:
            try:
                if force is not None:
                    force.check(Setting(self.particle, self.kT))
            except InputError as error:
                raise BadKeys(*faults(f"forces.{key}", error)) from None
        return self

    @property
    def kT(self) -> float:
        """The thermal energy, in J."""
        return BOLTZMANN * self.fluid.temperature

    def __str__(self) -> str:
        return "\n".join(f"{key} = {text}" for key, text in entries(self).items())

    def _repr_html_(self) -> str:
        return html_table(entries(self))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"particle": shape_table(self.particle)}

    def replace(self, changes: Mapping[str, Any]) -> "RunSpec":
        """A checked copy with new values at dotted keys, such as {"particle.length": "2 um"}.

        None removes a key.
        """
        tables: Any = self
        for key, value in changes.items():
            tables = _with_value(tables, key.split("."), value, key)
        spec = RunSpec(**dict(tables))
        known = set(self._unit_warnings())
        warn_of(message for message in spec._unit_warnings() if message not in known)
        return spec

    def _unit_warnings(self) -> Iterator[str]:
        if message := SIZE.unit_warning(self.particle.size):
            yield f"{self._larger_size_key()} {message}"
        if self.polydispersity is not None:
            yield from self.polydispersity._mismatches(self.particle)
        yield from super()._unit_warnings()

    def _larger_size_key(self) -> str:
        shape = self.particle
        key = "length" if shape.length > shape.diameter else "diameter"
        return f"particle.{key}" if key in shape_table(shape) else "particle"

    def _check_proportions(self) -> None:
        shape = self.particle
        if shape.size > _GREATEST_ASPECT_RATIO * shape.thickness:
            problem = (
                f"a length of {shape.length:g} m and a diameter of {shape.diameter:g} m are out of "
                "all proportion: is a unit missing? A bare number is in metres"
            )
            raise BadKeys((self._larger_size_key(), problem))

    def _check_fit(self, shape: Shape, who: str) -> None:
        ceiling, separation = self.wall.ceiling, self.wall.separation
        if ceiling is not None and ceiling <= (reach := shape.greatest_contact_height()):
            problem = (
                f"must be above {reach:.6g} m, the greatest height at which {who} "
                f"touches the wall, not {ceiling:.6g} m"
            )
            raise BadKeys(("wall.ceiling", problem))
        if separation is not None and not shape.tilt_ranges(separation * (1 - 1e-6)):
            problem = f"{who}, {shape.thickness:.6g} m thick, does not fit in {separation:.6g} m"
            raise BadKeys(("wall.separation", problem))


SpecLike: TypeAlias = RunSpec | Mapping[str, Any] | str | os.PathLike[str]


def load_spec(spec: SpecLike) -> RunSpec:
    """A checked RunSpec from a run file's path, or from a dict like the file.

    The dict may hold typed objects and arrays. Bad input raises InputError with the dotted key,
    and a value that seems to have lost its unit draws a PhysicsWarning.

    >>> ball = {"shape": "sphere", "diameter": "0.5 um"}
    >>> spec = bd.load_spec({"particle": ball, "fluid": {"viscosity": "1 cP", "temperature": 293}})
    >>> spec.particle.diameter, spec.fluid.viscosity
    (5e-07, 0.001)
    """
    if isinstance(spec, RunSpec):
        return spec
    tables = read_toml(spec) if isinstance(spec, str | os.PathLike) else spec
    if not isinstance(tables, Mapping):
        raise InputError(f"a run is given by a path, a dict or a RunSpec, not {shown(spec)}")
    loaded = RunSpec(**{str(key): table for key, table in tables.items()})
    warn_of(loaded._unit_warnings())
    return loaded


def _with_value(node: Any, path: list[str], value: Any, dotted_key: str) -> Any:
    """A copy of the table `node` with `value` at `path`. What is off the path stays as it is."""
    if not path:
        return value
    if node is None and value is None:
        return None
    kind = type(node)
    if isinstance(node, Shape):
        node = shape_table(node)
    elif isinstance(node, Section):
        node = {name: held for name, held in node if name in node.model_fields_set}
    elif not isinstance(node, Mapping | None):
        raise BadKeys((dotted_key, f"unknown key: what holds {path[0]!r} is not a table"))
    table = dict(node or {})
    key = next((name for name in table if plain_key(name) == plain_key(path[0])), path[0])
    table[key] = _with_value(table.get(key), path[1:], value, dotted_key)
    if table[key] is None:
        del table[key]
    # No key names the class of a user's own force, so it is built again here.
    return kind(**table) if issubclass(kind, Force) and is_users(kind) else table
