"""The initial slope of a noisy curve whose curvature is not known.

Near a wall g1 is no power series in t. Reflection adds a t^(3/2), which is a spectrum of fast
relaxations, and a soft wall cuts that spectrum off at a rate that the data may not reveal. So

    g1 = exp(−x) (1 − δ x + b x² + c x³) + a · (fast relaxations),    x = Γ0 t,  Γ = Γ0 (1 + δ)

is fitted once for each of several spectra, with Gaussian priors of order one on a, b and c. The
fits are averaged by their evidence, so the error includes what the data leave open.
"""

from typing import NamedTuple

import numpy as np

from particles.types import Array

_CURVATURE_PRIORS = (0.5, 0.25)  # of b and c
_WALL_PRIOR = 1.5  # of a; a hard wall at q = 0, the worst case, gives 8/(3√π)
_WALL_CUTOFFS = (3, 10, 30, 100, 300, 1e3, 1e4, 1e8)  # in units of Γ
_WELL_PRIOR = 0.3  # the share of Γ in one fast relaxation, such as that in a potential well
_WELL_RATES = (4, 8, 16, 32, 64)
_FLAT = 30.0  # a prior that does not constrain
_LOG_RATES = np.arange(0, np.log(_WALL_CUTOFFS[-1]), 0.5)


class Correction(NamedTuple):
    """What a linearised fit adds to the intercept and to Γ, both relative, and its g1."""

    intercept: float
    intercept_error: float
    rate: float
    rate_error: float
    g1: Array
    misfit: Array  # what is left of the residual, speckle noise taken out


def fit_slope(
    x: Array,
    residual: Array,
    response: tuple[Array, Array],
    noise: Array,
    speckle: Array,
    near_wall: bool,
) -> Correction:
    """Fit residual = ε · response[0] + (g1 − exp(−x)) · response[1] + speckle · N(0, 1) + noise."""
    decay = np.exp(-x)
    smooth = [prior * x**power * decay for power, prior in enumerate(_CURVATURE_PRIORS, start=2)]
    fits = []
    for fast in _fast_relaxations(x) if near_wall else [np.zeros_like(x)]:
        shapes = np.stack([-_FLAT * x * decay, *smooth, fast], axis=1)
        design = np.column_stack([_FLAT * response[0], response[1][:, None] * shapes, speckle])
        mean, variance, log_evidence = _ridge(design / noise[:, None], residual / noise)
        g1 = decay + shapes @ mean[1 : 1 + shapes.shape[1]]
        fits.append((log_evidence, _FLAT * mean[:2], _FLAT**2 * variance[:2], g1, design @ mean))

    log_evidences, means, variances, curves, explained = map(np.array, zip(*fits, strict=True))
    weights = np.exp(log_evidences - log_evidences.max())
    weights /= weights.sum()
    mean = weights @ means
    error = np.sqrt(weights @ (variances + (means - mean) ** 2))
    misfit = residual - weights @ explained
    return Correction(mean[0], error[0], mean[1], error[1], weights @ curves, misfit)


def _fast_relaxations(x: Array) -> list[Array]:
    """Each alternative at one prior standard deviation. None changes g1(0) or its slope."""

    def relaxation(rate: Array) -> Array:
        return (np.expm1(-rate * x) + rate * x) / rate

    # ∫ r^(−1/2) relaxation(r) d ln r = (4√π/3) x^(3/2)
    rates = np.exp(_LOG_RATES)[:, None]
    spectrum = relaxation(rates) / np.sqrt(rates) * np.diff(_LOG_RATES)[0] * 3 / (4 * np.pi**0.5)
    walls = [_WALL_PRIOR * spectrum[rates[:, 0] < top].sum(axis=0) for top in _WALL_CUTOFFS]
    return walls + [_WELL_PRIOR * relaxation(np.array(rate)) for rate in _WELL_RATES]


def _ridge(design: Array, target: Array) -> tuple[Array, Array, float]:
    """Posterior mean, variance and log evidence, for unit noise and unit priors."""
    count = design.shape[1]
    basis, triangle = np.linalg.qr(np.vstack([design, np.eye(count)]))
    inverse = np.linalg.inv(triangle)
    mean = inverse @ (target @ basis[:-count])
    chi_squared = np.sum((target - design @ mean) ** 2) + mean @ mean
    log_evidence = -chi_squared / 2 - np.log(np.abs(np.diag(triangle))).sum()
    return mean, np.sum(inverse**2, axis=1), log_evidence
