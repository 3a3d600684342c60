"""Filon's quadrature: Gauss nodes that resolve the weight also serve for its fringes."""

from functools import cache

import numpy as np

from particles.quadrature import gauss, polynomials
from particles.types import Array

_ORDER = 5  # of the equilibrium's panels
_FINE = 14
_SLOW = 6.0  # rad across a panel, which the fine nodes follow unaided


def fringe_weights(height: Array, wave_number: float) -> np.ndarray:
    """What stands for exp(i · wave_number · height) at the nodes (panels × 5, tilts).

    The rest of the integrand is taken as a polynomial on each panel, and its product with the
    fringes is integrated exactly, however many of them a panel holds.
    """
    from scipy.special import spherical_jn

    to_fine, fine_weights, legendre = _rules()
    nodes = gauss(_FINE)[0] - 0.5
    phase = wave_number * height.reshape(-1, _ORDER, height.shape[1]).swapaxes(1, 2) @ to_fine.T
    waves = np.exp(1j * phase)
    rise = 12 * phase @ (fine_weights * nodes)
    if (fast := np.abs(rise) > _SLOW).any():
        # Of the even part of the rise, keep only the Legendre terms that a polynomial can feel.
        rises, which = np.unique(rise[fast].round(9), return_inverse=True)
        order = np.arange(_FINE)
        series = (2 * order + 1) * 1j**order * spherical_jn(order, rises[:, None] / 2)
        waves[fast] *= (series @ legendre.T * np.exp(-1j * np.outer(rises, nodes)))[which]
    weights = (waves * fine_weights) @ to_fine / gauss(_ORDER)[1]
    return weights.swapaxes(1, 2).reshape(height.shape)


@cache
def _rules() -> tuple[Array, Array, Array]:
    """Interpolation to the fine nodes, their weights, and the Legendre polynomials there."""
    nodes, weights = gauss(_FINE)
    to_fine = polynomials(nodes, _ORDER) @ np.linalg.inv(polynomials(gauss(_ORDER)[0], _ORDER))
    return to_fine, weights, polynomials(nodes, _FINE)
