"""The one search of all fits: Gauss-Newton steps within a box of trust.

A model may take seconds, so the search stops by a statistical rule: once a step is a small part
of a standard error.
"""

import functools
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from bd.errors import InputError, PhysicsWarning
from bd.fitting.optimum import Optimum
from bd.fitting.unknowns import Parameter
from particles.progress import new_bar
from particles.types import Array

Model: TypeAlias = Callable[[dict[str, float]], Array]  # from the parameters' values, by name

_DIFFERENCE = 2e-3  # of the search's coordinates: well above the noise of solver and quadrature
_MOST_STEPS = 60
_FIRST_REACH = 0.7
_DAMPING = 0.1  # keeps the search from wandering where the data say nothing
_NO_INFORMATION = 1e-12
_PROBES = (2.2, 3.2, 4.5, 6.5, 9.0)  # standard errors from the best values


def least_squares(
    parameters: Sequence[Parameter],
    residuals: Model,
    *,
    data: str = "the data",
    begin: Mapping[str, float] | None = None,
    tolerance: float = 0.1,
    scatter: Array | None = None,
) -> Optimum:
    """The values with the least χ² = Σ residuals², which are independent and of unit variance.

    A model that raises InputError, or is not finite, makes the search step back.
    data: what is fitted, as a plural for messages.
    begin: values from which to go on, in place of the parameters' starts.
    tolerance: the last step, in standard errors.
    scatter: S, shape (independent block, residual), if the residuals' covariance is SᵀS instead.
    """
    search = _Search(parameters, residuals, data, begin)
    place, jacobian, converged = search.run(tolerance)
    return Optimum.of(parameters, place, jacobian, search.at(place), scatter, converged, data)


def widened(found: Optimum, residuals: Model) -> Optimum:
    """With errors such that two of them reach as far as χ² stays within 4 of its least.

    That matters where χ² is no parabola. `residuals` is to set the nuisances at their best.
    """
    search = _Search(found.parameters, residuals, found.data, found.values)
    least, factors = search.chi_squared(found.place), np.ones(len(found.place))
    for index, parameter in enumerate(found.parameters):
        column = found.covariance[index]
        if parameter.nuisance or column[index] > 1:
            continue
        for side in column / np.sqrt(column[index]) * [[1], [-1]]:
            distances, heights = [0.0], [0.0]
            while heights[-1] < 2 and len(distances) <= len(_PROBES):
                distances.append(_PROBES[len(distances) - 1])
                rise = search.chi_squared(found.place + distances[-1] * side) - least
                heights.append(np.sqrt(max(rise, 0.0)) if np.isfinite(rise) else np.inf)
            reach = np.interp(2, heights[-2:], distances[-2:]) if heights[-1] >= 2 else _PROBES[-1]
            factors[index] = max(factors[index], reach / 2)
    return replace(found, covariance=found.covariance * np.outer(factors, factors))


@contextmanager
def counted(progress: bool | None, expected: int) -> Iterator[Callable[[], None]]:
    """A function to call for each trial of the model, which moves a bar on standard error.

    With `progress` None the bar appears only if the fit takes a while.
    """
    delay = 0 if progress else 2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 10
    layout = "fitting {l_bar}{bar}| {n_fmt} of about {total_fmt} trials, {elapsed}<{remaining}"
    with new_bar(total=expected, bar_format=layout, delay=delay, disable=progress is False) as bar:

        def tick() -> None:
            bar.total = max(bar.total, bar.n + 2 + expected // 10)
            bar.update()

        yield tick
        bar.total = max(bar.n, 1)


class _Search:
    def __init__(
        self,
        parameters: Sequence[Parameter],
        model: Model,
        data: str,
        begin: Mapping[str, float] | None,
    ) -> None:
        if not parameters:
            raise InputError('name at least one key to vary, such as "particle.diameter"')
        self._parameters, self._model, self._data = parameters, model, data
        self._lowest, self._highest = np.transpose([p.limits() for p in parameters])
        self._start = np.array([p.place((begin or {}).get(p.name, p.start)) for p in parameters])
        self._start = np.clip(self._start, self._lowest, self._highest)
        self._trial = functools.lru_cache(maxsize=4 * len(parameters) + 4)(self._evaluate)
        if not np.isfinite(self._trial(*self._start)).all():
            raise InputError(f"the model of {data} is not finite at the starting values")
        self._unknown = np.full_like(self._trial(*self._start), np.nan)

    def _evaluate(self, *place: float) -> Array:
        values = {p.name: p.value(float(x)) for p, x in zip(self._parameters, place, strict=True)}
        with warnings.catch_warnings(action="ignore", category=PhysicsWarning):
            return np.asarray(self._model(values), dtype=float).ravel()

    def at(self, place: Array) -> Array:
        """The model's terms, or NaN where there is no such sample."""
        if np.any(place < self._lowest) or np.any(place > self._highest):
            return self._unknown
        try:
            return self._trial(*place)
        except InputError:
            return self._unknown

    def chi_squared(self, place: Array) -> float:
        return float(np.sum(self.at(place) ** 2))

    def run(self, tolerance: float) -> tuple[Array, Array, bool]:
        """The last place, the last Jacobian, and whether the search converged."""
        place, reach, jacobian = self._start, _FIRST_REACH, self._jacobian(self._start)
        for parameter, column in zip(self._parameters, jacobian.T, strict=True):
            if column @ column < _NO_INFORMATION and not parameter.nuisance:
                name = parameter.name
                raise InputError(f"{self._data} do not depend on {name}, so it cannot be fitted")
        for _ in range(_MOST_STEPS):
            trial = self._newton(place, jacobian, reach)
            step, level = trial - place, self.chi_squared(place)
            hoped = level - np.sum((self.at(place) + jacobian @ step) ** 2)
            gained = level - self.chi_squared(trial)
            if gained > 0:
                place = trial
            # A misfit widens the errors. But a step that the box cut short may lie on a plateau.
            widening = max(level / len(jacobian), 1) if np.abs(step).max() < 0.99 * reach else 1
            if hoped < tolerance**2 * widening:
                return place, jacobian, True
            if gained > 0:
                jacobian = self._jacobian(place)
            if not gained > hoped / 4:
                reach = np.abs(step).max() / 3
            elif gained > 3 * hoped / 4:
                reach = max(reach, 2 * np.abs(step).max())
        return place, jacobian, False

    def _jacobian(self, place: Array) -> Array:
        here, columns = self.at(place), []
        for step in _DIFFERENCE * np.eye(len(place)):
            sign = 1 if np.isfinite(self.at(place + step)).all() else -1
            columns.append(sign * np.nan_to_num(self.at(place + sign * step) - here))
        return np.stack(columns, axis=1) / _DIFFERENCE

    def _newton(self, place: Array, jacobian: Array, reach: float) -> Array:
        """The least of the linearised χ² within `reach`, and within the limits."""
        from scipy.optimize import lsq_linear

        design = np.vstack([jacobian, _DAMPING * np.eye(len(place))])
        box = np.maximum(self._lowest - place, -reach), np.minimum(self._highest - place, reach)
        step = lsq_linear(design, np.r_[-self.at(place), 0 * place], box, "bvls").x
        return np.clip(place + step, self._lowest, self._highest)
