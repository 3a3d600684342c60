"""The search for what several curves share, with each curve's own levels as nuisances.

Static light slows a curve by up to a factor of two, and so may pass for slower particles. χ² then
has two valleys, and both are searched.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from bd.fitting.comparison import Comparison, Levels
from bd.fitting.optimum import Optimum
from bd.fitting.search import least_squares, widened
from bd.fitting.speckle import SmoothField
from bd.fitting.unknowns import Parameter
from particles.types import Array

# From the shared values: for each curve, g1 at its `lags` and the error of that.
Fields: TypeAlias = Callable[[dict[str, float]], Sequence[tuple[Array, Array]]]
Range: TypeAlias = tuple[float, float]

# The last search may leave the possible mixings, 0 to 1: an estimate that is held at a limit,
# where homodyne curves lie, is biased.
_MIXINGS = (-1.0, 1.5)
_STRETCHES = np.geomspace(1 / 2.4, 2.4, 37)  # of time, in the look for another valley
_WORTH_A_SEARCH, _AS_GOOD = 40.0, 6.0  # rises of χ²
_LINEAR_MIXING = 0.02  # the error up to which χ² is a parabola
_DATA = "the curves"


class JointFit(NamedTuple):
    estimate: Optimum  # the shared parameters, then the free levels
    levels: list[Levels]
    level_errors: list[Levels]
    fields: list[Array]
    rival: dict[str, float] | None  # other values that fit about as well


def fit_jointly(
    parameters: Sequence[Parameter], curves: Sequence[Comparison], model: Fields
) -> JointFit:
    """Rough weights bring the model near; the noise then follows from it, and is held."""
    joint = _Joint(parameters, curves, model)
    values = joint.search(None, tolerance=1.0).values
    joint.weigh(values)
    best = joint.search(values, tolerance=0.5)
    other = joint.other_valley(best)
    if other is not None and other.chi_squared < best.chi_squared:
        best, other = other, best
    joint.weigh(best.values)
    found = joint.search_all(best.values)

    shared = {p.name: found.values[p.name] for p in parameters}
    rival = None
    if other is not None and other.chi_squared < best.chi_squared + _AS_GOOD:
        apart = [abs(other.values[n] - value) > 2 * found.errors[n] for n, value in shared.items()]
        rival = other.values if any(apart) else None
    errors = [
        Levels(*(found.errors.get(f"{name} {index}", 0.0) for name in Levels._fields))
        for index in range(len(curves))
    ]
    return JointFit(found, joint.levels(found.values), errors, joint.fields(shared), rival)


class _Joint:
    def __init__(
        self, parameters: Sequence[Parameter], curves: Sequence[Comparison], model: Fields
    ) -> None:
        self._parameters, self._curves, self._model = list(parameters), curves, model
        self._known: dict[tuple[str, ...], Sequence[tuple[Array, Array]]] = {}

    def _solved(self, values: Mapping[str, float]) -> Sequence[tuple[Array, Array]]:
        shared = {p.name: values[p.name] for p in self._parameters}
        key = tuple(f"{value:.11e}" for value in shared.values())
        if key not in self._known:
            self._known[key] = self._model(shared)
        return self._known[key]

    def fields(self, values: Mapping[str, float]) -> list[Array]:
        return [g1 for g1, _ in self._solved(values)]

    def weigh(self, values: Mapping[str, float]) -> None:
        for curve, (g1, error) in zip(self._curves, self._solved(values), strict=True):
            curve.weigh(g1, error, curve.best_levels(g1))

    def _profiled(self, fields: Sequence[Array], mixings: Sequence[Range | None] = ()) -> Array:
        rows = zip(self._curves, fields, mixings or [None] * len(fields), strict=True)
        return np.concatenate([c.residuals(g1, c.best_levels(g1, m)) for c, g1, m in rows])

    def search(
        self,
        begin: Mapping[str, float] | None,
        tolerance: float,
        mixings: Sequence[Range] = (),
    ) -> Optimum:
        """Over the shared parameters, with the best levels at each trial."""
        return least_squares(
            self._parameters,
            lambda values: self._profiled(self.fields(values), mixings),
            data=_DATA,
            begin=begin,
            tolerance=tolerance,
        )

    def other_valley(self, best: Optimum) -> Optimum | None:
        """The fit with other shares of static light, if a change of speed suggests there is one."""
        if all(curve.given_mixing is not None for curve in self._curves):
            return None
        pairs = list(zip(self._curves, self.fields(best.values), strict=True))
        smooth = [SmoothField(curve.lag, curve.averaged(g1)) for curve, g1 in pairs]

        def stretched(factor: float) -> list[Array]:
            rows = zip(pairs, smooth, strict=True)
            return [g1 + field(factor * c.lags) - field(c.lags) for (c, g1), field in rows]

        cost = np.array([np.sum(self._profiled(stretched(factor)) ** 2) for factor in _STRETCHES])
        padded = np.r_[np.inf, cost, np.inf]
        lows = (cost <= padded[:-2]) & (cost <= padded[2:]) & (abs(np.log(_STRETCHES)) > 0.15)
        if not lows.any():
            return None
        index = np.flatnonzero(lows)[np.argmin(cost[lows])]
        # A narrow valley's floor lies between the stretches tried.
        sides = cost[max(index - 1, 0) : index + 2]
        if cost[index] - (sides.max() - cost[index]) / 4 > best.chi_squared + _WORTH_A_SEARCH:
            return None
        rows = zip(self._curves, stretched(_STRETCHES[index]), strict=True)
        mixings = [(m := curve.best_levels(g1).mixing, m) for curve, g1 in rows]
        return self.search(self.search(best.values, 1.0, mixings).values, 0.5)

    def search_all(self, begin: Mapping[str, float]) -> Optimum:
        """Over the levels too, which gives their errors."""
        free = []
        for index, (curve, g1) in enumerate(zip(self._curves, self.fields(begin), strict=True)):
            start, size = curve.best_levels(g1), curve.rough_intercept
            own = [Parameter(f"baseline {index}", start.baseline, scale=size)]
            if curve.coherence is None:
                own.append(Parameter(f"intercept {index}", start.intercept, scale=size, lowest=0))
            if curve.given_mixing is None:
                own.append(Parameter(f"mixing {index}", start.mixing, "", 1.0, *_MIXINGS))
            free += [parameter._replace(nuisance=True) for parameter in own]

        def residuals(values: dict[str, float]) -> Array:
            rows = zip(self._curves, self.fields(values), self.levels(values), strict=True)
            return np.concatenate([curve.residuals(g1, levels) for curve, g1, levels in rows])

        found = least_squares([*self._parameters, *free], residuals, data=_DATA, begin=begin)
        loosest = max(e * name.startswith("mixing ") for name, e in found.errors.items())
        if loosest < _LINEAR_MIXING or not found.fits:
            return found
        ranges = [
            (_MIXINGS[0], max(curve.possible_mixings()[1], levels.mixing))
            for curve, levels in zip(self._curves, self.levels(found.values), strict=True)
        ]
        return widened(found, lambda values: self._profiled(self.fields(values), ranges))

    def levels(self, values: Mapping[str, float]) -> list[Levels]:
        found = []
        for index, curve in enumerate(self._curves):
            mixing = values.get(f"mixing {index}", curve.given_mixing or 0.0)
            intercept = values.get(f"intercept {index}", curve.tied_intercept(mixing) or 0.0)
            found.append(Levels(intercept, mixing, values[f"baseline {index}"]))
        return found
