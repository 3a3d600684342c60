"""The field that a ring of surface current makes, for each azimuthal mode exp(imφ).

With G = exp(ikR)/4πR inside (1) and outside (2), and ε the relative permittivity, Müller's
equations need three operators. In each, the worst singularity of the two media cancels:

    N a = ∫ [εG1 − G2 + ∇∇(G1 − G2)]·a      K_E a = ∫ ∇(εG1 − G2) × a      K_H a = ∫ ∇(G1 − G2) × a
"""

import math
from functools import lru_cache

import numpy as np

from particles.light.mesh import MeshPoints
from particles.quadrature import composite_gauss, gauss
from particles.types import Array

_SERIES_BELOW = 0.02  # |k| R
_RATIO = 4.0  # of neighbouring intervals of azimuth
_AT_ONCE = 2**13  # samples, to stay in the processor's cache


def ring_operators(
    target: MeshPoints, source: MeshPoints, index: complex, modes: range
) -> np.ndarray:
    """(pairs, [N, K_E, K_H], target's component, source's, modes), per unit of the ring's area
    over its azimuth. The components are along the outline and round the axis."""
    dx, dr = target.x - source.x, target.r - source.r
    moments = _moments(dx * dx + dr * dr, target.r * source.r, index, modes)
    plain, dyadic, curl = moments[:, 0], moments[:, 1], moments[:, 2:]
    columns = dx, dr, target.r, source.r, *target[2:4], *source[2:4]
    dx, dr, r, rs, tx, tr, sx, sr = (column[:, None] for column in columns)
    along, along_source = tr * dr + tx * dx, sr * dr + sx * dx

    out = np.empty((len(dx), 3, 2, 2, len(modes)), dtype=complex)
    one, w, ww, sine, w_sine = range(5)  # the weights of the moments, with w = 1 − cos φ
    out[:, 0, 0, 0] = (
        (tr * sr + tx * sx) * plain[:, one]
        - tr * sr * plain[:, w]
        + along * along_source * dyadic[:, one]
        + (along_source * tr * rs - along * sr * r) * dyadic[:, w]
        - tr * sr * r * rs * dyadic[:, ww]
    )
    out[:, 0, 0, 1] = -tr * plain[:, sine] - r * along * dyadic[:, sine]
    out[:, 0, 0, 1] -= r * rs * tr * dyadic[:, w_sine]
    out[:, 0, 1, 0] = sr * plain[:, sine] - rs * along_source * dyadic[:, sine]
    out[:, 0, 1, 0] += r * rs * sr * dyadic[:, w_sine]
    out[:, 0, 1, 1] = plain[:, one] - plain[:, w] + r * rs * (2 * dyadic[:, w] - dyadic[:, ww])
    for k in range(2):
        own, block = curl[:, k], out[:, 1 + k]
        block[:, 0, 0] = (tx * sr * r - tr * (rs * sx + dx * sr)) * own[:, sine]
        block[:, 0, 1] = (tx * dr - tr * dx) * own[:, one] + (tr * dx - tx * r) * own[:, w]
        block[:, 1, 0] = (sr * dx - sx * dr) * own[:, one] - (sr * dx + sx * rs) * own[:, w]
        block[:, 1, 1] = -dx * own[:, sine]
    return out


def _moments(apart_squared: Array, radii: Array, index: complex, modes: range) -> np.ndarray:
    """(pairs, kernel, weight, mode): the integrals round the ring, with R² = apart² + 2 radii w."""
    waves = math.ceil(modes.stop + 2 + max(index.real, 1.0) * math.sqrt(radii.max()))
    first = min(1.0, 6 / waves)
    sharpness = np.log(first**2 * radii / apart_squared) / (2 * math.log(_RATIO))
    depths = np.maximum(np.ceil(sharpness), 0).astype(int)
    moments = np.empty((len(radii), 4, 5, len(modes)), dtype=complex)
    for depth in np.unique(depths).tolist():
        w, basis = _rule(depth, waves, modes)
        members = np.flatnonzero(depths == depth)
        for some in np.array_split(members, -(-len(members) * len(w) // _AT_ONCE)):
            distance = np.sqrt(apart_squared[some] + 2 * radii[some] * w[:, None])
            kernels = _kernels(distance, index).reshape(len(w), -1)
            summed = (basis @ kernels.view(float)).view(complex)
            moments[some] = summed.reshape(5, len(modes), 4, -1).transpose(3, 2, 0, 1)
    moments[:, :, 3:] *= 1j
    return moments


@lru_cache(maxsize=256)
def _rule(depth: int, waves: int, modes: range) -> tuple[Array, Array]:
    """w at nodes in (0, π), graded towards 0, and the matrix that takes the moments over 4π."""
    first = min(1.0, 6 / waves)
    close = composite_gauss(np.r_[0, first * _RATIO ** np.arange(-depth, 1.0)], 7)
    nodes, weights = gauss(waves + 4)
    angle = np.r_[close[0], first + (np.pi - first) * nodes]
    weight = np.r_[close[1], (np.pi - first) * weights] / (2 * np.pi)
    w, turns = 2 * np.sin(angle / 2) ** 2, np.outer(modes, angle)
    even, odd = np.cos(turns) * weight, np.sin(turns) * np.sin(angle) * weight
    return w, np.concatenate([even, even * w, even * w * w, odd, odd * w])


def _kernels(distance: Array, index: complex) -> np.ndarray:
    """4π times the factors of 1 and of RR in N, and of R× in K_E and K_H, along a new axis 1."""
    eps, inverse = index * index, 1 / distance
    inside, outside = np.exp(1j * index * distance) * inverse, np.exp(1j * distance) * inverse
    slope_inside = inside * (1j * index - inverse) * inverse
    slope_outside = outside * (1j - inverse) * inverse
    weighted, slope = eps * inside - outside, slope_inside - slope_outside
    small = distance * max(abs(index), 1.0) < _SERIES_BELOW
    if small.any():  # the difference has lost its digits
        close = distance[small]
        series = np.zeros(len(close), dtype=complex)
        for n in range(6, 1, -1):
            series = series * close + 1j**n * (index**n - 1) * (n - 1) / math.factorial(n)
        slope[small] = series / close
    dyadic = -(weighted + 3 * slope) * (inverse * inverse)
    return np.stack([weighted + slope, dyadic, eps * slope_inside - slope_outside, slope], axis=1)
