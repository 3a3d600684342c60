"""The initial slope of a noisy curve whose curvature is not known.

Near a wall g1 is no power series in t. Reflection adds a t^(3/2), which is a spectrum of fast
relaxations, and a soft wall cuts that spectrum off at a rate that the data may not reveal. So

    g1 = exp(−x) (1 − δx) + Σ s(r) [exp(−rx) − 1 + rx] / r,    x = Γ0 t,  Γ = Γ0 (1 + δ)

is fitted, in which s(r) is the share of Γ in the relaxation of rate rΓ0. The shares have Gaussian
priors, of which there are several. Their fits are averaged by their evidence, so the error
includes what the data leave open.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from particles.types import Array

_RATES = np.exp(np.arange(-2, 14, 0.7))
_SPREAD = 1.5  # the prior of the shares near r = 1, from the spread of heights and orientations
_WALL = 3.0  # the prior of a in a x^(3/2): twice that of the worst case, a hard wall at q = 0
_CUTOFFS = (5, 15, 50, 150, 500, 2000)  # of a soft wall's spectrum
_RAGGEDNESS = (0.03, 0.3)  # of each share, relative to the wall's spectrum
_HARD_WALL_ODDS = 6
_FLAT = 30.0  # a prior that does not constrain


class Correction(NamedTuple):
    """What a linearised fit adds to the intercept and to Γ, both relative, and its g1."""

    intercept: float
    intercept_error: float
    rate: float
    rate_error: float
    shape_error: float  # the part of rate_error that comes from the priors, and not from noise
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
    decay, scaled = np.exp(-x), np.outer(x, _RATES)
    shapes = np.column_stack([-x * decay, (np.expm1(-scaled) + scaled) / _RATES])
    design = np.column_stack([response[0], response[1][:, None] * shapes, speckle])
    # However many lags there are, only their projection on the design matters.
    basis, reduced = np.linalg.qr(design / noise[:, None])
    target = (residual / noise) @ basis

    fits = []
    for odds, shares in _priors(near_wall):
        root = block_diag(_FLAT * np.eye(2), shares, np.eye(speckle.shape[1]))
        mean, covariance, log_evidence = _ridge(reduced @ root, target)
        from_priors = np.sum(covariance[1, 2 : 2 + shares.shape[1]] ** 2)
        variance = _FLAT**2 * np.array([covariance[0, 0], covariance[1, 1], from_priors])
        fits.append((log_evidence + np.log(odds), root @ mean, variance))
    log_evidences, means, variances = map(np.array, zip(*fits, strict=True))
    weights = np.exp(log_evidences - log_evidences.max())
    weights /= weights.sum()
    mean = weights @ means
    error = np.sqrt(weights @ (variances + (means - mean)[:, [0, 1, 1]] ** 2))
    g1 = decay + shapes @ mean[1 : 1 + shapes.shape[1]]
    return Correction(mean[0], error[0], mean[1], error[1], error[2], g1, residual - design @ mean)


@functools.cache
def _priors(near_wall: bool) -> list[tuple[float, Array]]:
    """The odds of each prior of the shares, and the root of its covariance."""
    spread = _SPREAD * np.minimum(_RATES**-1.5, 1 / _RATES)
    if not near_wall:
        return [(1.0, np.diag(spread))]
    # ∫ r^(−1/2) [exp(−rx) − 1 + rx] / r d ln r = (4√π/3) x^(3/2)
    hard = _WALL * np.log(_RATES[1] / _RATES[0]) * 3 / (4 * np.sqrt(np.pi * _RATES))
    priors = []
    for cutoff in (*_CUTOFFS, np.inf):
        wall = hard / (1 + (_RATES / cutoff) ** 2)
        for ragged in _RAGGEDNESS:
            root = np.column_stack([np.diag(np.hypot(spread, ragged * wall)), wall])
            priors.append((_HARD_WALL_ODDS if cutoff == np.inf else 1.0, root))
    return priors


def _ridge(design: Array, target: Array) -> tuple[Array, Array, float]:
    """Posterior mean, covariance and log evidence, for unit noise and unit priors."""
    count = design.shape[1]
    basis, triangle = np.linalg.qr(np.vstack([design, np.eye(count)]))
    inverse = np.linalg.inv(triangle)
    mean = inverse @ (target @ basis[:-count])
    chi_squared = np.sum((target - design @ mean) ** 2) + mean @ mean
    log_evidence = -chi_squared / 2 - np.log(np.abs(np.diag(triangle))).sum()
    return mean, inverse @ inverse.T, log_evidence
