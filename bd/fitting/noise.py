"""The two kinds of noise on a measured g2: photon noise and speckle noise."""

import math
from collections.abc import Sequence

import numpy as np

from bd.ewdls.optics.detection import Detection
from bd.fitting.speckle import SmoothField, speckle_covariance
from particles.types import Array

LEAST_NOISE = 1e-5  # of the intercept; files hold about six digits
UNKNOWN_DURATION = "the duration of the measurement is not known"
_MOST_LAGS = 80  # at which the speckle noise is computed
_POINTS_PER_SMOOTH_TERM = 4
# Averaging over a channel's width may leave only this much of the known noise's rough part.
# Counting on all of it would hide the photon noise, and make a fit's errors 10 % too small.
_SURVIVING = 1 / 3


def photon_noise(lag: Array, residual: Array) -> Array:
    """The standard deviation of the noise that is independent from lag to lag.

    It is measured from second differences, which a smooth misfit does not enter, as a constant
    variance plus one that falls with the width of the correlator's channel.
    """
    from scipy.optimize import nnls

    width = np.gradient(lag)
    parts = np.stack([np.ones_like(lag), width.min() / width], axis=1)
    squares = np.diff(residual, 2) ** 2
    design = parts[:-2] + 4 * parts[1:-1] + parts[2:]
    scale = squares.mean()
    if scale == 0:
        return np.zeros_like(lag)
    expected = np.ones_like(squares)
    for _ in range(6):
        variances = nnls(design / expected[:, None], squares / scale / expected)[0]
        expected = design @ variances
    return np.sqrt(scale * parts @ variances)


def speckle_modes(lag: Array, g1: SmoothField, detection: Detection, duration: float) -> Array:
    """M, shape (lag, mode), such that M Mᵀ is the covariance of g2 from a finite measurement."""
    nodes = lag if len(lag) <= _MOST_LAGS else np.geomspace(lag[0], lag[-1], _MOST_LAGS)
    variances, modes = np.linalg.eigh(speckle_covariance(nodes, g1, detection, duration))
    modes = modes * np.sqrt(np.abs(variances))
    return np.column_stack([np.interp(lag, nodes, mode) for mode in modes.T])


def measured_covariance(lag: Array, residual: Array, known: Array, kinds: Sequence[Array]) -> Array:
    """known + Σ a_k kinds[k], with the amounts a_k ≥ 0 that make the residual most likely.

    Only the residual's rough part counts, so that a model's misfit is not taken for noise.
    """
    from scipy.optimize import nnls

    place = 2 * np.log(lag / lag[0]) / math.log(lag[-1] / lag[0]) - 1
    degree = len(lag) // _POINTS_PER_SMOOTH_TERM
    smooth = np.polynomial.legendre.legvander(place, degree)
    rough = np.linalg.qr(smooth, mode="complete")[0][:, degree + 1 :]
    seen, parts = residual @ rough, rough.T @ kinds @ rough
    fixed = _SURVIVING * rough.T @ known @ rough
    amounts = seen @ seen / np.trace(parts, axis1=1, axis2=2) / len(kinds)
    for _ in range(12):  # Fisher's scoring, damped
        whiten = whitening(fixed + np.tensordot(amounts, parts, 1))
        design = (whiten @ parts @ whiten.T).reshape(len(kinds), -1).T
        target = (whiten @ (np.outer(seen, seen) - fixed) @ whiten.T).ravel()
        norms = np.linalg.norm(design, axis=0)
        amounts += 0.7 * (nnls(design / norms, target)[0] / norms - amounts)
    return known + np.tensordot(amounts, kinds, 1)


def whitening(covariance: Array) -> Array:
    """The matrix that makes errors of this covariance independent and of unit size."""
    return np.linalg.inv(np.linalg.cholesky(covariance))
