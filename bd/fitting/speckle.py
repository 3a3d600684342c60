"""The covariance of a measured g2 − 1 between its lags, for Gaussian speckle.

A measurement sees only about Γ · duration speckles. The noise from that is smooth in the lag, so
the scatter of the points does not show it. With K the joint cumulants of the intensity, and
C = g2 − 1, the covariance of ⟨I I_τ⟩/⟨I⟩² is an integral over the time shift s:

    ∫ [K(0,s) K(τ,s+τ') + K(0,s+τ') K(τ,s) + K(0,τ,s,s+τ')
       − 2 C(τ') K(0,τ,s) − 2 C(τ) K(0,s,s+τ') + 4 C(τ) C(τ') K(0,s)] ds / duration
"""

import functools
import itertools
import operator
from collections.abc import Callable, Sequence

import numpy as np

from bd.ewdls.optics.detection import Detection
from particles.types import Array, Value

_RATES_PER_E_FOLD = 3
_DOPPLER = (0.3, 1.0, 2.0, 4.0, 8.0)  # frequencies, over the rate of decay
_TABLE = 2**14
_NODES = 10  # in each graded stretch of the integral
_PAIRS_AT_ONCE = 256


class SmoothField:
    """g1 at any time: the sum of decays with positive weights that is nearest to given values.

    Such a sum is some field's correlation, so the covariances that follow from it are positive.
    """

    def __init__(self, lag: Array, g1: Array) -> None:
        from scipy.optimize import nnls

        span = np.log(10 * lag[-1] / lag[0])
        rates = np.geomspace(0.3 / lag[-1], 3 / lag[0], int(_RATES_PER_E_FOLD * span))
        if np.abs(np.imag(g1)).max() > 1e-3:
            rates = np.outer(rates, 1 + 1j * np.r_[0, _DOPPLER, np.negative(_DOPPLER)]).ravel()
        design, target = np.exp(-np.outer(np.r_[0, lag], rates)), np.r_[1, g1]
        stacked = np.vstack([design.real, design.imag]), np.r_[target.real, target.imag]
        weights = nnls(*stacked, maxiter=100 * len(rates))[0]
        rates, weights = rates[weights > 0], weights[weights > 0] / weights.sum()
        self.rate = float(weights @ np.abs(rates))
        self.reach = min(12 / rates.real.min(), 40 * lag[-1])  # beyond which g1 is 0
        self._unit = 1 / np.abs(rates).max()
        self._step = np.log1p(4 * self.reach / self._unit) / _TABLE
        times = self._unit * np.expm1(self._step * np.arange(_TABLE + 2))
        self._table = np.exp(-np.outer(times, rates)) @ weights
        self._slope = np.diff(self._table)

    def __call__(self, time: Value) -> Array:
        place = np.minimum(np.log1p(np.abs(time) / self._unit) / self._step, _TABLE)
        index = place.astype(np.intp)
        g1 = self._table[index] + (place - index) * self._slope[index]
        return np.where(np.less(time, 0), g1.conj(), g1) if np.iscomplexobj(g1) else g1


def speckle_covariance(lag: Array, g1: SmoothField, detection: Detection, duration: float) -> Array:
    """Shape (lag, lag), for increasing lags."""
    covariance, (rows, columns) = np.empty((len(lag), len(lag))), np.triu_indices(len(lag))
    for start in range(0, len(rows), _PAIRS_AT_ONCE):
        i, j = rows[start : start + _PAIRS_AT_ONCE], columns[start : start + _PAIRS_AT_ONCE]
        first, second = lag[i, None], lag[j, None]
        shift, weight = _shifts((second - first) / 2, (second + first) / 2, g1)
        # With each pair of times centred, and the terms averaged over its two ends, it is even.
        joint = _cumulants(g1, detection, first, second, shift)
        early, late = joint(0, 1), joint(2, 3)
        across = [joint(a, b) for a in (0, 1) for b in (2, 3)]
        terms = across[0] * across[3] + across[1] * across[2] + joint(0, 1, 2, 3)
        terms -= late * (joint(0, 1, 2) + joint(0, 1, 3))
        terms -= early * (joint(0, 2, 3) + joint(1, 2, 3))
        terms += early * late * sum(across)
        weight *= np.maximum(1 - shift / duration, 0)
        covariance[i, j] = covariance[j, i] = 2 * np.sum(terms * weight, axis=1) / duration
    variances, modes = np.linalg.eigh(covariance)
    return modes * np.abs(variances) @ modes.T


def counting_covariance(lag: Array, g1: SmoothField, detection: Detection) -> Array:
    """What one photon's noise adds at every lag, times the number of photons. Shape (lag, lag).

    It is ⟨I_0 (I_τ + I_−τ − 2 g2(τ)) (I_τ' + I_−τ' − 2 g2(τ'))⟩, with ⟨I⟩ = 1.
    """
    total: Value = 0.0
    for other in lag, -lag:
        links = {(0, 1): g1(lag[:, None]), (0, 2): g1(other), (1, 2): g1(other - lag[:, None])}
        joint = functools.partial(_joint_cumulant, links, detection)
        total = total + 2 * (joint(0, 1, 2) + joint(1, 2) - joint(0, 1) * joint(0, 2))
    return np.asarray(total)


def _shifts(inner: Array, outer: Array, g1: SmoothField) -> tuple[Array, Array]:
    """Nodes and weights on (0, ∞), crowded on both sides of the two kinks of the integrand."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    nodes, weights, unit = (nodes + 1) / 2, weights / 2, 0.3 / g1.rate
    half, near = (outer - inner) / 2, outer + 3 / g1.rate
    stretches = [(inner, -1, inner), (inner, 1, half), (outer, -1, half)]
    stretches += [(outer, 1, near - outer), (near, 1, np.full_like(outer, g1.reach))]
    shift, weight = [], []
    for origin, sign, length in stretches:
        span = np.log1p(length / unit)
        distance = unit * np.expm1(span * nodes)
        shift.append(origin + sign * distance)
        weight.append((distance + unit) * span * weights)
    return np.hstack(shift), np.hstack(weight)


def _cumulants(
    g1: SmoothField, detection: Detection, first: Array, second: Array, shift: Array
) -> Callable[..., Array]:
    """Among the times 0 and 1, which are `first` apart, and 2 and 3, which are `second` apart."""
    times: Sequence[Array] = (-first / 2, first / 2, shift - second / 2, shift + second / 2)
    links = {(a, b): g1(times[b] - times[a]) for a in (0, 1) for b in (2, 3)}
    links |= {(0, 1): g1(first), (2, 3): g1(second)}
    return functools.partial(_joint_cumulant, links, detection)


def _joint_cumulant(links: dict[tuple[int, int], Array], detection: Detection, *at: int) -> Array:
    """Of the intensity at these times: a sum over the closed and the open chains through them.

    A coherence factor β stands for 1/β independent speckles on the detector.
    """

    def chain(order: tuple[int, ...]) -> Array:
        steps = itertools.pairwise(order)
        factors = (links[a, b] if a < b else links[b, a].conj() for a, b in steps)
        return functools.reduce(operator.mul, factors).real

    share, orders = detection.particle_share, list(itertools.permutations(at))
    loops = [(*order, at[0]) for order in orders if order[0] == at[0] and order[1] <= order[-1]]
    total = min(len(at) - 1, 2) * share * sum(map(chain, loops))
    if share < 1:
        total = total + 2 * (1 - share) * sum(chain(o) for o in orders if o[0] < o[-1])
    return np.asarray((detection.coherence * share) ** (len(at) - 1) * total)
