"""A quadrature over a sample's sizes."""

import itertools
import math

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from bd.runfile import Polydispersity
from particles.shapes import Shape
from particles.types import Array

_LOG_ERROR = math.log(5e-4)
_NEGLIGIBLE = 1e-5  # a node's share of the light
_SMOOTH_POWER = 5.0  # with no fringes, what is averaged changes no faster than size to this power
_HIGHEST_DEGREE = 40  # of a measured list's moments; beyond it, every particle is used
_VOLUME = np.array([1, 2])  # its powers of the length and the diameter


def size_rule(
    spread: Polydispersity, shape: Shape, brightness: float, wave_number: float, aligned: bool
) -> tuple[Array, Array]:
    """Number weights (n,), and factors (n, 2) on the length and the diameter of `shape`.

    It suits a function of the size that grows as volume**brightness, and has the fringes of light
    with this `wave_number` (1/m). The nodes crowd where that function is large, so the weights
    sum to 1 only for a brightness of 0. `aligned` says that a field may hold the axis.
    """
    from scipy.special import roots_hermitenorm

    phases = wave_number * np.array([shape.length, shape.diameter])
    if shape.aspect_ratio > 1 and not aligned:
        phases[0] /= shape.aspect_ratio ** (2 / 3)  # turning washes out most of a rod's fringes
    if spread.is_measured:
        return _measured_rule(spread.measured_factors(shape), brightness, phases)
    weights, logs = np.ones(1), np.zeros((1, 2))
    for deviation in spread.log_deviations(shape):
        shift = brightness * deviation @ _VOLUME
        nodes, shares = roots_hermitenorm(
            _node_count(deviation, phases * np.exp(shift * deviation))
        )
        shares = shares / shares.sum() * np.exp(-shift * nodes - shift**2 / 2)
        steps = np.outer(nodes + shift, deviation) - deviation**2 / 2
        weights, logs = np.outer(weights, shares).ravel(), (logs[:, None] + steps).reshape(-1, 2)
    # Large particles scatter more nearly as their area than as their volume squared.
    shares = weights * np.exp(np.outer([1, 1 / 4], brightness * logs @ _VOLUME))
    kept = np.any(shares > _NEGLIGIBLE * shares.sum(axis=1, keepdims=True), axis=0)
    return weights[kept] * shares[0].sum() / shares[0, kept].sum(), np.exp(logs[kept])


def _node_count(deviation: Array, phases: Array) -> int:
    """Gauss-Hermite with n nodes integrates exp(iax) with an error of about a²ⁿ n!/(2n)!."""
    # The fringes are closer among the larger sizes.
    fringes = (deviation * phases * np.exp(deviation)).max()
    log_rate = math.log(math.hypot(_SMOOTH_POWER * deviation.max(), fringes))
    count = 2
    while 2 * count * log_rate + math.lgamma(count + 1) - math.lgamma(2 * count + 1) > _LOG_ERROR:
        count += 1 + count // 16
    return count


def _measured_rule(factors: Array, brightness: float, phases: Array) -> tuple[Array, Array]:
    """A few of the measured particles, weighted to have the moments of all (Tchakaloff)."""
    from scipy.optimize import nnls

    factors, counts = np.unique(factors, axis=0, return_counts=True)
    logs = np.log(factors)
    light = np.exp(brightness * logs @ _VOLUME)
    share = counts / counts.sum() * light
    centred = logs - np.average(logs, axis=0, weights=share)
    variances, axes = np.linalg.eigh(centred.T * share @ centred / share.sum())
    varying = np.flatnonzero(variances > 1e-12)
    columns, degrees = [], []
    for k in varying:
        deviation = math.sqrt(variances[k])
        count = _node_count(deviation * np.abs(axes[:, k]), phases)
        degrees.append(min(2 * count - 1, _HIGHEST_DEGREE))
        columns.append(hermevander(centred @ axes[:, k] / deviation, degrees[-1]).T)
    moments = np.ones((1, len(logs)))
    for powers in itertools.product(*(range(degree + 1) for degree in degrees)):
        if 0 < np.divide(powers, degrees).sum() <= 1 + 1e-9:
            row = np.prod([part[power] for part, power in zip(columns, powers, strict=True)], 0)
            moments = np.vstack([moments, row])
    if len(moments) < len(share) and _HIGHEST_DEGREE not in degrees:
        basis = np.linalg.qr(moments.T)[0].T
        share = nnls(basis, basis @ share, maxiter=100 * len(basis))[0]
    return (share / light)[share > 0], factors[share > 0]
