"""The one search of all fits: Newton steps in a box of trust, on squares or on a likelihood.

A model may take seconds, so the search stops by a statistical rule: once a step is a small part
of a standard error.
"""

import functools
import itertools
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import numpy as np

from bd.errors import InputError, PhysicsWarning
from bd.fitting.estimate import Estimate
from bd.fitting.unknowns import Parameter
from particles.types import Array

Model: TypeAlias = Callable[[dict[str, float]], Array]  # from the parameters' values, by name

# Of the search's coordinates: well above the noise of solver and quadrature.
_FIRST_DIFFERENCE, _SECOND_DIFFERENCE = 2e-3, 1e-2
_MOST_STEPS = 60
_FIRST_REACH = 0.7
_DAMPING = 0.01  # keeps the search from wandering where the data say nothing
_NO_INFORMATION = 1e-12


class _Local(NamedTuple):
    """The cost, which is χ²/2 or −ln L, to second order."""

    slopes: Array  # (term, parameter): of each residual, or of each term of the cost
    gradient: Array
    information: Array


def least_squares(
    parameters: Sequence[Parameter],
    residuals: Model,
    *,
    data: str = "the data",
    begin: Mapping[str, float] | None = None,
    tolerance: float = 0.1,
    scatter: Array | None = None,
) -> Estimate:
    """The values with the least χ² = Σ residuals², which are independent and of unit variance.

    A model that raises InputError, or is not finite, makes the search step back.
    data: what is fitted, as a plural for messages.
    begin: values from which to go on, in place of the parameters' starts.
    tolerance: the last step, in standard errors.
    scatter: S, shape (independent block, residual), if the residuals' covariance is SᵀS instead.
    """
    search = _Search(parameters, residuals, data, begin)

    def local(place: Array) -> _Local:
        here, columns = search.at(place), []
        for step in _FIRST_DIFFERENCE * np.eye(len(place)):
            sign = 1 if search.allows(place + step) else -1
            columns.append(sign * np.nan_to_num(search.at(place + sign * step) - here))
        jacobian = np.stack(columns, axis=1) / _FIRST_DIFFERENCE
        return _Local(jacobian, here @ jacobian, jacobian.T @ jacobian)

    place, last, converged = search.run(lambda terms: terms @ terms / 2, local, tolerance)
    misfit = search.at(place)
    return Estimate.of_squares(parameters, place, last.slopes, misfit, scatter, converged, data)


def most_likely(
    parameters: Sequence[Parameter],
    log_likelihood: Model,
    *,
    data: str = "the data",
    begin: Mapping[str, float] | None = None,
    tolerance: float = 0.1,
) -> Estimate:
    """The values with the greatest Σ log_likelihood, whose terms have uncorrelated scores.

    Those of a Markov chain's steps, of a filter's innovations or of long blocks do. The other
    arguments are those of `least_squares`. A step costs p(p + 1) calls for p parameters.
    """
    search = _Search(parameters, log_likelihood, data, begin)
    size = _SECOND_DIFFERENCE

    def local(place: Array) -> _Local:
        steps, centre = size * np.eye(len(place)), place.copy()
        for step in steps:  # move the stencil clear of any limit
            centre += step * (int(search.allows(place + step)) - int(search.allows(place - step)))
        here = search.at(centre)

        def bend(step: Array) -> float:
            change = 2 * here - search.at(centre + step) - search.at(centre - step)
            return float(np.sum(change)) / size**2

        scores = np.stack([search.at(centre - s) - search.at(centre + s) for s in steps], axis=1)
        scores = np.nan_to_num(scores) / (2 * size)
        hessian = np.diag([bend(step) for step in steps])
        for i, j in itertools.combinations(range(len(place)), 2):
            mixed = (bend(steps[i] + steps[j]) - hessian[i, i] - hessian[j, j]) / 2
            hessian[i, j] = hessian[j, i] = mixed
        hessian = np.where(np.isfinite(hessian), hessian, scores.T @ scores)
        # Away from the peak the cost may curve downwards.
        curvatures, axes = np.linalg.eigh(hessian)
        information = axes * np.abs(curvatures) @ axes.T
        return _Local(scores, scores.sum(axis=0) + hessian @ (place - centre), information)

    place, last, converged = search.run(lambda terms: -terms.sum(), local, tolerance)
    peak = float(search.at(place).sum())
    return Estimate.of_likelihood(
        parameters, place, last.information, last.slopes, peak, converged, data
    )


@contextmanager
def counted(progress: bool | None, expected: int) -> Iterator[Callable[[], None]]:
    """A function to call for each trial of the model, which moves a bar on standard error.

    With `progress` None the bar appears only if the fit takes a while.
    """
    from bd.driver.progress import new_bar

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

    def allows(self, place: Array) -> bool:
        return bool(np.isfinite(self.at(place)).all())

    def run(
        self, cost: Callable[[Array], float], expand: Callable[[Array], _Local], tolerance: float
    ) -> tuple[Array, _Local, bool]:
        place, reach = self._start, _FIRST_REACH
        local, level = expand(place), cost(self.at(place))
        for parameter, weight in zip(self._parameters, np.diag(local.information), strict=True):
            if weight < _NO_INFORMATION and not parameter.nuisance:
                name = parameter.name
                raise InputError(f"{self._data} do not depend on {name}, so it cannot be fitted")
        for _ in range(_MOST_STEPS):
            trial = self._newton(place, local, reach)
            step = trial - place
            hoped = -step @ (local.gradient + local.information @ step / 2)
            gained = level - cost(self.at(trial))
            if gained > 0:
                place, level = trial, level - gained
            if hoped < tolerance**2 / 2:
                return place, local, True
            if gained > 0:
                local = expand(place)
            if not gained > hoped / 4:
                reach = np.abs(step).max() / 3
            elif gained > 3 * hoped / 4:
                reach = max(reach, 2 * np.abs(step).max())
        return place, local, False

    def _newton(self, place: Array, local: _Local, reach: float) -> Array:
        """The least of the cost's parabola within `reach`, and within the limits."""
        from scipy.optimize import lsq_linear

        curvatures, axes = np.linalg.eigh(local.information)
        roots = np.sqrt(np.maximum(curvatures, 0) + _DAMPING)
        box = np.maximum(self._lowest - place, -reach), np.minimum(self._highest - place, reach)
        step = lsq_linear((axes * roots).T, -local.gradient @ axes / roots, box, "bvls").x
        return np.clip(place + step, self._lowest, self._highest)
