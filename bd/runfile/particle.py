"""The [particle] table. Its keys are the dataclass fields of the shape that it names."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, get_type_hints

from bd.errors import InputError
from bd.fields.rules import SIZE, Choice, Quantities, Quantity, Whole, plain_key
from bd.fields.section import BadKeys, Section, faults, known_keys, plain_value
from bd.fields.units import shown
from particles.bulk import BulkFriction
from particles.shapes import SHAPES, Shape


class Friction(Section):
    """A custom particle's bulk friction coefficients, and the viscosity at which they hold."""

    viscosity: Annotated[float, Quantity("Pa s", "positive")]
    translation_parallel: Annotated[float, Quantity("N s/m", "positive")]
    translation_perpendicular: Annotated[float, Quantity("N s/m", "positive")]
    rotation_parallel: Annotated[float, Quantity("N m s", "positive")]
    rotation_perpendicular: Annotated[float, Quantity("N m s", "positive")]
    stresslet_rotation: Annotated[float, Quantity("N m s")]


def read_shape(table: Any) -> Shape:
    """The shape that a [particle] table describes."""
    if isinstance(table, Shape):
        return table
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table with a shape and its sizes, not {shown(table)}")
    shape = _named_shape(table)
    fields, types = _fields(shape), get_type_hints(shape)
    given = known_keys(table, ["shape", *fields])
    values, problems = {}, []
    for key, field in fields.items():
        try:
            if key in given:
                values[key] = _READERS.get(types[key], _read_lengths)(given[key])
            elif field.default is dataclasses.MISSING:
                raise InputError(f"is missing; a {shape.name} needs {', '.join(fields)}")
        except InputError as error:
            problems += faults(key, error)
    if problems:
        raise BadKeys(*problems)
    try:
        return shape(**values)
    except InputError as error:
        # A shape's own messages begin with the field at fault.
        key, _, problem = str(error).partition(" ")
        if re.split(r"\W", key)[0] in fields:
            raise BadKeys((key.rstrip(":"), problem)) from None
        raise


def shape_table(shape: Shape) -> dict[str, Any]:
    """The [particle] table of `shape`, in SI."""
    table: dict[str, Any] = {"shape": shape.name}
    for key in _fields(type(shape)):
        value = getattr(shape, key)
        if isinstance(value, Shape):
            table[key] = shape_table(value)
        elif isinstance(value, BulkFriction):
            table[key] = {"viscosity": 1.0, **value._asdict()}
        else:
            table[key] = plain_value(value)
    return table


def _named_shape(table: Mapping[Any, Any]) -> type[Shape]:
    name = next((value for key, value in table.items() if plain_key(key) == "shape"), None)
    if name is None:
        # The key may be there but misspelt, which this reports.
        known_keys(
            table, dict.fromkeys(["shape", *(k for s in SHAPES.values() for k in _fields(s))])
        )
        raise BadKeys(("shape", f"is missing; expected {', '.join(SHAPES)}"))
    try:
        return SHAPES[Choice(tuple(SHAPES)).read(name)]
    except InputError as error:
        raise BadKeys(*faults("shape", error)) from None


def _fields(shape: Any) -> dict[str, dataclasses.Field[Any]]:
    return {field.name: field for field in dataclasses.fields(shape) if field.init}


def _read_friction(table: Any) -> BulkFriction:
    if isinstance(table, BulkFriction):
        return table
    given = Friction(**known_keys(table, Friction.model_fields))
    return BulkFriction(*(getattr(given, key) / given.viscosity for key in BulkFriction._fields))


def _read_lengths(value: Any) -> tuple[float, ...]:
    lengths = Quantities("m").read(value)
    if lengths.ndim != 1:
        raise InputError(f"must be a list of lengths, not {shown(value)}")
    return tuple(lengths.tolist())


# By a field's type. A field of any other type is a list of lengths.
_READERS: dict[Any, Callable[[Any], Any]] = {
    float: SIZE.read,
    int: Whole().read,
    Shape: read_shape,
    BulkFriction: _read_friction,
}
