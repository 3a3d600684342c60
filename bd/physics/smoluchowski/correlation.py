"""Sums of correlations ⟨f*(0) f(t)⟩, refined until two discretisations agree."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bd.physics.equilibrium import Equilibrium
from bd.physics.smoluchowski.domain import Domain, Observable, OutOfReach, Resolution
from bd.physics.smoluchowski.forms import Forms
from bd.physics.smoluchowski.modes import hermite_orders
from bd.physics.smoluchowski.reduction import Spectrum, reduce
from bd.physics.smoluchowski.steady import steady_density
from bd.physics.system import System
from particles.types import Array

_MOST_ENTRIES = 2.5e7  # in the bands of one factorisation
_HIGHEST_RUNG = 7
_REDUCTION_SHARE = 0.05  # of the tolerance


class Term(NamedTuple):
    """factor · ⟨f*(0) f(t) exp(κ·gap(0))⟩, for particles that start in `layer` with its κ."""

    system: System
    layer: Equilibrium
    observable: Observable
    factor: float = 1.0


class Correlation(NamedTuple):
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
) -> Correlation:
    """The sum of the terms, with an error below `tolerance` at `lags` (s) if that can be afforded.

    The error is the change in the last refinement. It is `relative` to the fall from t = 0, if
    asked. With an earlier result's resolutions `held`, nothing is refined and no error is found.
    """
    positive = lags[lags > 0] if np.any(lags > 0) else np.ones(1)
    times = float(positive.min()), float(positive.max())
    domains = [Domain(*term[:3], times[1]) for term in terms]
    factors = np.array([term.factor for term in terms])

    def solve(index: int, resolution: Resolution) -> _Solution:
        return _solve(domains[index], resolution, lags, times[0], _REDUCTION_SHARE * tolerance)

    if held is not None:
        return _summed([solve(*pair) for pair in enumerate(held)], factors, np.zeros(len(lags)))
    plans = [domain.coarsest() for domain in domains]
    for domain, plan in zip(domains, plans, strict=True):
        _require_affordable(domain, plan.refined())
    coarse = [solve(*pair) for pair in enumerate(plans)]
    fine = [solve(index, plan.refined()) for index, plan in enumerate(plans)]
    while True:
        errors = _errors(coarse, fine, factors, lags)
        result = _summed(fine, factors, errors.sum(axis=0))
        if relative:
            errors = errors / (np.abs(1 - result.spectrum.at(lags)) + 1e-12)
        if errors.sum(axis=0).max() <= tolerance:
            return result
        worst = int(errors.max(axis=1).argmax())
        try:
            _require_affordable(domains[worst], finer := fine[worst].resolution.refined())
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
        seen = steady_density(forms) * values
        observer = forms.loads(seen, forms.modes)[..., kept] * mass.allowed
    initial = float(np.sum(forms.weight * np.mean((seen.conj() * started).real, axis=2)))
    times = min(shortest, domain.longest), domain.longest
    held = resolution.shifts, resolution.sweeps
    found = reduce(mass, stiffness, mass.inverse()(loads), observer, times, tolerance, *held)
    spectrum, before = (Spectrum(rates, weights / weights.sum()) for rates, weights in found[:2])
    unsettled = np.abs(spectrum.at(lags) - before.at(lags))
    resolution = resolution._replace(shifts=found.shifts, sweeps=found.sweeps)
    return _Solution(spectrum, initial, unsettled, resolution)


def _require_affordable(domain: Domain, resolution: Resolution) -> None:
    tilts = len(domain.bounds(resolution.rung)[2]) * resolution.tilt_degree + 1
    lines = zip(domain.observable.along_wall, domain.layer.lateral, strict=True)
    modes = math.prod(len(hermite_orders(*line, resolution.rung + 1)) for line in lines)
    modes *= resolution.harmonics + 1
    size = sum(resolution.elements) * resolution.degree * tilts * modes
    entries = size * (resolution.degree + 1) * tilts * (4 if domain.flow else 1)
    if entries > _MOST_ENTRIES or modes > 5000 or resolution.rung > _HIGHEST_RUNG:
        raise OutOfReach(f"it would need {2 * size:.1g} unknowns")


def _shares(solutions: Sequence[_Solution], factors: Array) -> Array:
    parts = factors * [solution.initial for solution in solutions]
    return parts / parts.sum()


def _summed(solutions: Sequence[_Solution], factors: Array, error: Array) -> Correlation:
    rates, weights = zip(*(solution.spectrum for solution in solutions), strict=True)
    shared = [share * own for share, own in zip(_shares(solutions, factors), weights, strict=True)]
    spectrum = Spectrum(np.concatenate(rates), np.concatenate(shared))
    initial = float(factors @ [solution.initial for solution in solutions])
    return Correlation(spectrum, initial, error, [solution.resolution for solution in solutions])


def _errors(
    coarse: Sequence[_Solution], fine: Sequence[_Solution], factors: Array, lags: Array
) -> Array:
    """What each term adds to the error of the sum, (term, lag)."""
    # A change passes through zero where the error need not, so nearby lags count too.
    nearby = np.outer(lags, 3.0 ** np.linspace(-1, 1, 7))
    nearby = np.minimum(nearby, lags.max())
    shares, old_shares = _shares(fine, factors), _shares(coarse, factors)
    curves = [solution.spectrum.at(nearby) for solution in fine]
    total = np.tensordot(shares, curves, 1)
    errors = []
    for old, new, curve, share, old_share in zip(
        coarse, fine, curves, shares, old_shares, strict=True
    ):
        change = share * np.abs(curve - old.spectrum.at(nearby))
        change += np.abs((share - old_share) * (curve - total))
        errors.append(change.max(axis=1) + share * new.unsettled)
    return np.array(errors)
