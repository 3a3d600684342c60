"""What a fit varies: numbers of the run file, and others of its own."""

import difflib
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bd.errors import InputError, PhysicsWarning, warn_of
from bd.physics.system import System
from bd.runfile import RunSpec, SpecLike, load_spec
from bd.runfile.display import values_with_units

FARTHEST = 100.0  # the factor by which a logarithmic parameter may leave its start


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
        own = _numbers(self.spec)
        known = own | {parameter.name: parameter for parameter in others}
        for name in names:
            _check(name, known)
        if len(set(names)) < len(names):
            raise InputError(f"name each key to vary once, from: {', '.join(known)}")
        self.parameters = [known[name] for name in names]
        self._keys = [name for name in names if name in own]
        self._interpolated = _interpolation(self.spec, self._keys)

    def spec_at(self, values: Mapping[str, float]) -> RunSpec:
        """The run file with these values. Names that are not its keys are passed over."""
        with warnings.catch_warnings(action="ignore", category=PhysicsWarning):
            return self.spec.replace({key: float(values[key]) for key in self._keys})

    def system_at(self, values: Mapping[str, float]) -> System:
        return System(self.spec_at(values), interpolated=self._interpolated)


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


def _interpolation(spec: RunSpec, keys: Sequence[str]) -> bool | str:
    """What `System` is to interpolate its resolved table in, so that trials share a few tables."""
    if spec.wall.hydrodynamics != "resolved":
        return False
    sizes = {key for key in keys if key.startswith("particle.")}
    reshapes = bool(sizes) and "particle.length" in _numbers(spec)
    in_slit = spec.wall.separation is not None
    widens = "wall.separation" in keys or (in_slit and "particle.diameter" in sizes)
    if (reshapes and widens) or "wall.viscosity_ratio" in keys:
        warn_of(["each trial needs its own resolved table, so this fit is slow"])
        return False
    return "aspect_ratio" if reshapes else "width" if widens else False


def _numbers(spec: RunSpec) -> dict[str, Parameter]:
    return {
        key: Parameter(key, value, unit)
        for key, value, unit in values_with_units(spec)
        if isinstance(value, float) and not key.startswith(("run.", "start."))
    }
