"""What a fit varies: numbers of the run file, and others of its own."""

import difflib
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from bd.errors import InputError, PhysicsWarning
from bd.fields.rules import Quantity
from bd.fields.section import Section
from bd.physics.system import System
from bd.runfile import RunSpec, SpecLike, load_spec

FARTHEST = 100.0  # the factor by which a logarithmic parameter may leave its start
_SHAPE_TABLES = ("particle.", "polydispersity.", "wall.separation", "wall.viscosity_ratio")


class Parameter(NamedTuple):
    """One unknown, in SI.

    With no `scale` it moves in its logarithm, and so keeps its sign. With one it moves in steps
    of about that size, between `lowest` and `highest`. No warning is given of a `nuisance`.
    """

    name: str
    start: float
    unit: str = ""
    scale: float | None = None
    lowest: float = -math.inf
    highest: float = math.inf
    nuisance: bool = False

    def value(self, place: float) -> float:
        """At this coordinate of the search, which is 0 at the start."""
        if self.scale is None:
            return self.start * math.exp(place)
        return self.start + self.scale * place

    def place(self, value: float) -> float:
        if self.scale is None:
            return math.log(value / self.start)
        return (value - self.start) / self.scale

    def slope(self, place: float) -> float:
        return self.value(place) if self.scale is None else self.scale

    def limits(self) -> tuple[float, float]:
        if self.scale is None:
            return -math.log(FARTHEST), math.log(FARTHEST)
        return self.place(self.lowest), self.place(self.highest)


class RunKeys:
    """The dotted keys `vary` of a run file, such as "particle.length", and the trial systems.

    `others` are further parameters that `vary` may name. `parameters` has the order of `vary`.
    """

    def __init__(
        self, spec: SpecLike, vary: str | Sequence[str], others: Sequence[Parameter] = ()
    ) -> None:
        self.spec = load_spec(spec)
        names = [vary] if isinstance(vary, str) else list(vary)
        tables = {k: v for k, v in self.spec.to_dict().items() if k not in ("run", "start")}
        own = {k: Parameter(k, v, _unit(self.spec, k)) for k, v in _real_numbers(tables)}
        known = own | {parameter.name: parameter for parameter in others}
        for name in names:
            _check(name, known)
        if len(set(names)) < len(names):
            raise InputError(f"name each key to vary once, from: {', '.join(known)}")
        self.parameters = [known[name] for name in names]
        self._keys = [name for name in names if name in own]

    def spec_at(self, values: Mapping[str, float]) -> RunSpec:
        """The run file with these values. Names that are not its keys are passed over."""
        with warnings.catch_warnings(action="ignore", category=PhysicsWarning):
            return self.spec.replace({key: float(values[key]) for key in self._keys})

    def system_at(self, values: Mapping[str, float]) -> System:
        return System(self.spec_at(values))


def _check(name: Any, known: Mapping[str, Parameter]) -> None:
    if not isinstance(name, str):
        raise InputError(f'vary takes dotted keys, such as "particle.length", not {name!r}')
    if name not in known:
        close = [key for key in known if key.endswith(f".{name}")]
        close = close or difflib.get_close_matches(name, known, n=1, cutoff=0.8)
        hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(known)}"
        raise InputError(f"{name} is not a continuous number of this run file: {hint}")
    if known[name].start == 0 and known[name].scale is None:
        raise InputError(f"{name} is 0: give it a starting value of the right size and sign")


def _real_numbers(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _real_numbers(value, f"{prefix}{key}.")
        elif isinstance(value, float):
            yield prefix + key, value


def _unit(spec: RunSpec, key: str) -> str:
    *tables, name = key.split(".")
    if tables[0] == "particle":
        return "SI" if "friction" in tables[-1] else "m"
    section: Any = spec
    for table in tables:
        section = getattr(section, table, None)
    field = type(section).model_fields.get(name) if isinstance(section, Section) else None
    rules = field.metadata if field else []
    return next((rule.unit for rule in rules if isinstance(rule, Quantity)), "SI")
