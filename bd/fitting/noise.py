"""The two kinds of noise on a measured g2: photon noise and speckle noise."""

import functools
import itertools
import operator
from collections.abc import Callable

import numpy as np

from bd.ewdls.optics.detection import Detection
from particles.types import Array, Value

_STEPS = 12  # across the fitted lags
_RIPPLES = 32
_REACH = 30  # of the sum over time shifts, in units of the longest fitted lag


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


def speckle_modes(
    lag: Array, g1: Callable[[Array], Array], rate: float, detection: Detection, duration: float
) -> Array:
    """M, shape (lag, mode), such that M Mᵀ is the covariance of g2 from a finite measurement.

    A measurement sees only about Γ · duration speckles. The noise from that is smooth in the
    lag, so the scatter of the points does not show it. For a Gaussian field the covariance of
    ⟨I I_τ⟩/⟨I⟩² is a sum over the time shift s of the intensity's joint cumulants K:

        [K(0,s) K(τ,s+τ') + K(0,s+τ') K(τ,s) + K(0,τ,s,s+τ')
         − 2 C(τ') K(0,τ,s) − 2 C(τ) K(0,s,s+τ') + 4 C(τ) C(τ') K(0,s)] Δs / duration,  C = g2 − 1
    """
    step = lag[-1] / _STEPS
    grid = np.arange(_STEPS + 1)
    table = g1(step * np.arange((_REACH + 1) * _STEPS + 1))
    first, second = grid[:, None, None], grid[None, :, None]
    shift = np.arange(-_REACH * _STEPS, _REACH * _STEPS + 1)

    def joint(*times: Value) -> Array:
        return _joint_cumulant(times, table, detection)

    later = shift + second
    terms = joint(0, shift) * joint(first, later) + joint(0, later) * joint(first, shift)
    terms += joint(0, first, shift, later)
    terms -= 2 * joint(0, second) * joint(0, first, shift)
    terms -= 2 * joint(0, first) * joint(0, shift, later)
    terms += 4 * joint(0, first) * joint(0, second) * joint(0, shift)
    covariance = terms.sum(axis=-1) * step / duration
    variances, modes = np.linalg.eigh((covariance + covariance.T) / 2)
    modes = modes * np.sqrt(np.maximum(variances, 0))
    smooth = [np.interp(lag, step * grid, mode) for mode in modes.T]

    # Ripples finer than the grid. The intensity's spectrum ends in 2 |dg2/dt| / ω², and its
    # fluctuations are up to twice as strong as a Gaussian signal's.
    edges = np.pi / step * np.geomspace(0.5, 20, _RIPPLES + 1)
    frequency = np.sqrt(edges[1:] * edges[:-1])
    spectrum = 2 * rate * detection.slopes(1.0)[0] / frequency**2
    strength = spectrum * np.sqrt(4 * np.diff(edges) / (np.pi * duration))
    return np.column_stack([*smooth, strength * np.cos(np.outer(lag, frequency))])


def _joint_cumulant(times: tuple[Value, ...], g1: Array, detection: Detection) -> Array:
    """Of the intensity at these steps: a sum over the closed and the open chains through them.

    A coherence factor β stands for 1/β independent speckles on the detector.
    """
    count, share = len(times), detection.particle_share
    pairs = itertools.combinations(range(count), 2)
    links = {frozenset((i, j)): g1[np.abs(times[i] - times[j])] for i, j in pairs}

    def chain(order: tuple[int, ...]) -> Array:
        return functools.reduce(
            operator.mul, (links[frozenset(pair)] for pair in itertools.pairwise(order))
        )

    orders = list(itertools.permutations(range(count)))
    total: Value = share * sum(chain((*order, 0)) for order in orders if order[0] == 0)
    if share < 1:
        total = total + 2 * (1 - share) * sum(chain(o) for o in orders if o[0] < o[-1])
    return (detection.coherence * share) ** (count - 1) * total
