"""Sums of correlations ⟨f*(0) f(t)⟩, refined until two discretisations agree."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from bd.physics.equilibrium import Equilibrium
from bd.physics.smoluchowski.domain import Domain, Observable, OutOfReach
from bd.physics.smoluchowski.forms import Forms
from bd.physics.smoluchowski.mesh import Resolution, coarsest, require_affordable
from bd.physics.smoluchowski.reduction import Spectrum, reduce
from bd.physics.smoluchowski.steady import steady_state
from bd.physics.system import System
from particles.progress import new_bar
from particles.types import Array

_REDUCTION_SHARE = 0.05  # of the tolerance


class Term(NamedTuple):
    """factor · ⟨f*(0) f(t) exp(κ·gap(0))⟩, for particles that start in `layer` with its κ."""

    system: System
    layer: Equilibrium
    observable: Observable
    factor: float = 1.0


class DecaySum(NamedTuple):
    """A sum of terms, divided by its value at t = 0, which is `initial`."""

    spectrum: Spectrum
    initial: float
    error: Array  # at the lags that were asked for
    resolutions: list[Resolution]  # of each term


class _Solution(NamedTuple):
    spectrum: Spectrum  # whose weights add up to 1
    initial: float
    unsettled: Array  # what the last sweep changed, at each lag
    resolution: Resolution


def correlate(
    terms: Sequence[Term],
    lags: Array,
    tolerance: float,
    *,
    relative: bool = False,
    held: Sequence[Resolution] | None = None,
) -> DecaySum:
    """The sum of the terms, with an error below `tolerance` at `lags` (s) if that can be afforded.

    The error is the change in the last refinement. It is `relative` to the fall from t = 0, if
    asked. With an earlier result's resolutions `held`, nothing is refined and no error is found.
    """
    layout = "Solving the Smoluchowski equation: {n} solves, {elapsed}"
    with (
        # Products of this size gain nothing from threads, which would make the last bits vary.
        _libraries().limit(limits=1, user_api="blas"),
        new_bar(bar_format=layout, delay=5.0, leave=False, disable=held is not None) as bar,
    ):
        return _correlate(terms, lags, tolerance, relative, held, bar.update)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _correlate(
    terms: Sequence[Term],
    lags: Array,
    tolerance: float,
    relative: bool,
    held: Sequence[Resolution] | None,
    count: Callable[[], object],
) -> DecaySum:
    positive = lags[lags > 0] if np.any(lags > 0) else np.ones(1)
    times = float(positive.min()), float(positive.max())
    domains = [Domain(*term[:3], times[1]) for term in terms]
    factors = np.array([term.factor for term in terms])

    def solve(index: int, resolution: Resolution) -> _Solution:
        count()
        return _solve(domains[index], resolution, lags, times[0], _REDUCTION_SHARE * tolerance)

    if held is not None:
        for domain, plan in zip(domains, held, strict=True):
            require_affordable(domain, plan, slack=1.5)
        return _summed([solve(*pair) for pair in enumerate(held)], factors, np.zeros(len(lags)))
    plans = [coarsest(domain) for domain in domains]
    for domain, plan in zip(domains, plans, strict=True):
        require_affordable(domain, plan.refined())
    coarse = [solve(*pair) for pair in enumerate(plans)]
    fine = [solve(index, plan.refined()) for index, plan in enumerate(plans)]
    while True:
        errors = _errors(coarse, fine, factors, lags)
        result = _summed(fine, factors, errors.sum(axis=0))
        if relative:
            errors = errors / (np.abs(result.spectrum.fall(lags)) + 1e-300)
        if errors.sum(axis=0).max() <= tolerance:
            return result
        worst = int(errors.max(axis=1).argmax())
        try:
            require_affordable(domains[worst], finer := fine[worst].resolution.refined())
            coarse[worst], fine[worst] = fine[worst], solve(worst, finer)
        except OutOfReach:
            return result


def _solve(
    domain: Domain, resolution: Resolution, lags: Array, shortest: float, tolerance: float
) -> _Solution:
    forms, observable = Forms(domain, resolution), domain.observable
    values = observable.values(forms.height[..., None], forms.tilt.points, forms.modes.azimuth)
    if domain.carrier:
        values = values * np.exp(-1j * domain.carrier * forms.height[..., None])
    started = forms.lateral * values
    loads = forms.loads(started, forms.modes)
    mass, stiffness, kept = forms.operators(forms.modes, loads, observable.odd, domain.carrier)
    loads = loads[..., kept] * mass.allowed
    seen, observer = started, loads
    if domain.flow:
        density = steady_state(forms)
        seen = forms.field(density[0]) * values
        parts = ((forms.field(part) * values, n) for n, part in enumerate(density) if part.any())
        observer = np.sum([forms.loads(part, forms.modes, n) for part, n in parts], axis=0)
        observer = observer[..., kept] * mass.allowed
    initial = float(np.sum(forms.weight * np.mean((seen.conj() * started).real, axis=2)))
    times = min(shortest, domain.longest), domain.longest
    held = resolution.shifts, resolution.sweeps
    found = reduce(mass, stiffness, mass.inverse()(loads), observer, times, tolerance, *held)
    spectrum, before = (Spectrum(rates, weights / weights.sum()) for rates, weights in found[:2])
    unsettled = np.abs(spectrum.fall(lags) - before.fall(lags))
    resolution = resolution._replace(shifts=found.shifts, sweeps=found.sweeps)
    return _Solution(spectrum, initial, unsettled, resolution)


def _shares(solutions: Sequence[_Solution], factors: Array) -> Array:
    parts = factors * [solution.initial for solution in solutions]
    return parts / parts.sum()


def _summed(solutions: Sequence[_Solution], factors: Array, error: Array) -> DecaySum:
    rates, weights = zip(*(solution.spectrum for solution in solutions), strict=True)
    shared = [share * own for share, own in zip(_shares(solutions, factors), weights, strict=True)]
    spectrum = Spectrum(np.concatenate(rates), np.concatenate(shared))
    initial = float(factors @ [solution.initial for solution in solutions])
    return DecaySum(spectrum, initial, error, [solution.resolution for solution in solutions])


def _errors(
    coarse: Sequence[_Solution], fine: Sequence[_Solution], factors: Array, lags: Array
) -> Array:
    """What each term adds to the error of the sum, (term, lag)."""
    # A change passes through zero where the error need not, so nearby lags count too.
    nearby = np.minimum(np.outer(lags, [0.6, 1.0, 1.7]), lags.max())
    shares, old_shares = _shares(fine, factors), _shares(coarse, factors)
    curves = [solution.spectrum.fall(nearby) for solution in fine]
    total = np.tensordot(shares, curves, 1)
    errors = []
    for old, new, curve, share, old_share in zip(
        coarse, fine, curves, shares, old_shares, strict=True
    ):
        change = share * np.abs(curve - old.spectrum.fall(nearby))
        change += np.abs((share - old_share) * (curve - total))
        errors.append(change.max(axis=1) + share * new.unsettled)
    return np.array(errors)
