"""What a slit's Green's tensor has beyond the Stokeslet and each wall's own images.

The slit has unit width. At the horizontal offset ρ from a force at height h to a point at height z,

    8π G = A 1∥ + B ρρ + C ρn + D nρ + E nn,

and A to E are smooth in (|ρ|, z, h). docs/derivations.md derives their Hankel transforms.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import j0, j1, jv

from particles.quadrature import composite_gauss
from particles.types import Array

TERMS = 12  # Chebyshev polynomials in each height
SPACING = 0.03  # of the rows, in arsinh ρ
_LARGEST_WAVE_NUMBER = 36.0  # the transforms fall at least as k⁴ exp(−k)


def height_terms(heights: Array) -> Array:
    """The polynomials of heights in [0, 1], along a new last axis."""
    return np.asarray(chebyshev.chebvander(2 * heights - 1, TERMS - 1), dtype=float)


def remainder_table(reach: float) -> Array:
    """A to E for offsets up to `reach`, as (terms in z, rows, 5, terms in h).

    Row i is at ρ = sinh((i − 1) · SPACING), so that a cubic has a row on each side of ρ = 0.
    """
    rows = math.ceil(math.asinh(reach) / SPACING) + 4
    return _table(16 * math.ceil(rows / 16))


@lru_cache(maxsize=4)
def _table(rows: int) -> Array:
    offset = np.maximum(np.abs(np.sinh((np.arange(rows) - 1) * SPACING)), 1e-9)[:, None]
    panels = math.ceil(_LARGEST_WAVE_NUMBER * max(offset.max() / 6, 1.0))
    k, weights = composite_gauss(np.linspace(0, _LARGEST_WAVE_NUMBER, panels + 1), 10)
    heights = (1 + chebyshev.chebpts1(TERMS)) / 2
    along, across, along_normal, normal_along, normal = _transforms(k, heights)
    weights = 4 * k * weights  # 8π k dk / 2π
    zeroth, first = weights * j0(k * offset), weights * j1(k * offset) / offset
    second = weights * jv(2, k * offset) / offset**2
    values = np.array(
        [
            np.tensordot(zeroth, across, 1) + np.tensordot(first / k, along - across, 1),
            np.tensordot(second, across - along, 1),
            np.tensordot(first, along_normal, 1),
            np.tensordot(first, normal_along, 1),
            np.tensordot(zeroth, normal, 1),
        ]
    )
    to_terms = np.linalg.inv(height_terms(heights))
    return np.ascontiguousarray((to_terms @ values @ to_terms.T).transpose(2, 1, 0, 3))


def _transforms(k: Array, heights: Array) -> tuple[Array, ...]:
    """Five components in Fourier space, each (k, z, h): along the wave vector, across it, the two
    that mix the first with the normal (times ±i), and the normal one."""
    k = k[:, None, None]
    waves, slopes = _waves(k, heights[:, None])
    # The Stokeslet's g = (1 + k|z − h|) exp(−k|z − h|)/4k³, and its slope over k, on each wall.
    on_walls = np.array([[1, 1, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1], [0, 0, 0, -1]])
    at_walls, slopes_at_walls = _waves(k, np.array([[0.0], [1.0]]))
    both = np.stack([at_walls, slopes_at_walls / k], axis=2).reshape(-1, 4, 4)
    alone = both * np.kron(np.eye(2), np.ones((2, 2)))

    def amplitudes(of_force: Array) -> Array:
        cancelled = on_walls @ of_force.swapaxes(1, 2) / (4 * k**3)
        return np.linalg.solve(alone, cancelled) - np.linalg.solve(both, cancelled)

    g, g_by_h = amplitudes(waves), amplitudes(slopes)
    # Across the wave vector each wall reflects a plain exponential, with its sign reversed.
    decays, crossing = waves[..., ::2], np.exp(-k)
    echoes = crossing * np.array([[0, 1], [1, 0]]) - crossing**2 * np.eye(2)
    across = decays @ echoes @ decays.swapaxes(1, 2) / (-2 * k * np.expm1(-2 * k))
    return slopes @ g_by_h, across, -k * (slopes @ g), k * (waves @ g_by_h), k * k * (waves @ g)


def _waves(k: Array, z: Array) -> tuple[Array, Array]:
    """The four solutions of (∂z² − k²)² g = 0, two fading from each wall, and their slopes in z."""
    low, high = k * z, k * (1 - z)
    fading = np.exp(-np.concatenate([low, low, high, high], axis=-1))
    one = np.ones_like(low)
    return (
        fading * np.concatenate([one, low, one, high], axis=-1),
        fading * k * np.concatenate([-one, 1 - low, one, high - 1], axis=-1),
    )
