"""A table of the run file: frozen, in SI, and with errors that name the dotted key."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from bd.errors import InputError
from bd.fields.rules import Quantity, closest, plain_key
from bd.fields.units import shown


class BadKeys(InputError):
    """Faults as (dotted key, problem) pairs. Each enclosing table puts its own key in front."""

    def __str__(self) -> str:
        return "\n".join(f"{key}: {problem}" if key else problem for key, problem in self.args)


def faults(key: str, error: Exception) -> list[tuple[str, str]]:
    """The faults in `error`, which arose under `key`."""
    pairs = error.args if isinstance(error, BadKeys) else [("", str(error))]
    return [(".".join(filter(None, (key, inner))), problem) for inner, problem in pairs]


def known_keys(table: Any, known: Collection[str]) -> dict[str, Any]:
    """`table` with its keys spelt as in `known`, and without those set to None."""
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table of keys ({', '.join(known)}), not {shown(table)}")
    spelling = {plain_key(name): name for name in known}
    result, problems = {}, []
    for key, value in table.items():
        name = spelling.get(plain_key(key))
        if name is None:
            problems.append((str(key), f"unknown key; {closest(str(key), known)}"))
        elif name in result:
            problems.append((name, f"is given twice, once as {key!r}"))
        elif value is not None:
            result[name] = value
    if problems:
        raise BadKeys(*problems)
    return result


class Section(BaseModel):
    """Takes the run file's keys as keyword arguments, and raises InputError for bad ones."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)

    def __init__(self, /, **table: Any) -> None:
        try:
            super().__init__(**self._known_keys(table))
        except ValidationError as error:
            raise BadKeys(*_translate(error)) from None

    @classmethod
    def _known_keys(cls, table: dict[str, Any]) -> dict[str, Any]:
        return known_keys(table, cls.model_fields)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self.to_dict()))

    def to_dict(self) -> dict[str, Any]:
        """The keys that are set, in SI and fit for JSON. Loading them gives an equal section."""
        return {key: plain_value(value) for key, value in self if value is not None}

    def _unit_warnings(self) -> Iterator[str]:
        """A message for each value so unusual that its unit was probably forgotten."""
        for key, value in self:
            if isinstance(value, Section):
                yield from (f"{key}.{message}" for message in value._unit_warnings())
            for rule in getattr(type(self).model_fields.get(key), "metadata", ()):
                if isinstance(rule, Quantity) and (message := rule.unit_warning(value)):
                    yield f"{key} {message}"

    def _require_one_of(self, first: str, second: str, *, or_neither: bool = False) -> None:
        given = [getattr(self, key) is not None for key in (first, second)]
        if all(given):
            raise BadKeys((first, f"give {first} or {second}, not both"))
        if not any(given) and not or_neither:
            raise BadKeys((first, f"is missing: give {first} or {second}"))


def plain_value(value: Any) -> Any:
    """`value` as tables, lists and numbers."""
    if isinstance(value, Section):
        return value.to_dict()
    return np.asarray(value).tolist() if isinstance(value, tuple | np.ndarray) else value


def _translate(error: ValidationError) -> Iterator[tuple[str, str]]:
    for fault in error.errors():
        key = ".".join(map(str, fault["loc"]))
        if fault["type"] == "value_error":
            yield from faults(key, fault["ctx"]["error"])
        elif fault["type"] == "missing":
            yield key, "is missing"
        elif fault["type"] == "model_type":
            yield key, f"must be a table of keys, not {shown(fault['input'])}"
        else:
            yield key, f"{fault['msg'].removeprefix('Input ')}, not {shown(fault['input'])}"
