"""A run file as people read it."""

from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import numpy as np

from bd.fields.readable import readable, readable_unit
from bd.fields.rules import Quantity
from bd.fields.section import Section
from bd.runfile.particle import Friction, shape_table
from particles.shapes import Shape

_LONGEST_LIST = 6


def entries(section: Section) -> dict[str, str]:
    """Each dotted key that is set, and its value with a unit."""
    return {key: _text(value, unit) for key, value, unit in values_with_units(section)}


def values_with_units(table: Any, prefix: str = "") -> Iterator[tuple[str, Any, str]]:
    """(dotted key, value, SI unit) of all that is set in a section or a shape."""
    if isinstance(table, Shape):
        yield from _particle_values(shape_table(table), prefix)
        return
    for key, value in table:
        if isinstance(value, Section | Shape):
            yield from values_with_units(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value, _unit(type(table), key)


def html_table(rows: Mapping[str, str]) -> str:
    cells = (
        f'<tr><th style="text-align: left">{escape(key)}</th>'
        f'<td style="text-align: left">{escape(text)}</td></tr>\n'
        for key, text in rows.items()
    )
    return f"<table>\n{''.join(cells)}</table>"


def _particle_values(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _particle_values(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value, _unit(Friction, key) or "m"


def _unit(kind: type[Section], key: str) -> str:
    rules = getattr(kind.model_fields.get(key), "metadata", ())
    return next((rule.unit for rule in rules if isinstance(rule, Quantity)), "")


def _text(value: Any, unit: str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, float | tuple | list | np.ndarray):
        return str(value)
    array = np.asarray(value)
    if array.dtype.kind != "f":
        return str(value)
    if array.ndim == 0:
        return readable(float(array), unit)
    if array.size > _LONGEST_LIST:
        ends = (readable(float(end), unit) for end in (array.min(), array.max()))
        return "{} entries, from {} to {}".format(len(array), *ends)
    name, size = readable_unit(float(np.abs(array).max()), unit)
    return f"[{', '.join(f'{part:.5g}' for part in array.ravel() / size)}] {name}".rstrip()
