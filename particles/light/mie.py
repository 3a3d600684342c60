"""Mie's series: the sphere's T-matrix, which is diagonal."""

import numpy as np


def sphere_response(radius: float, index: complex, degrees: int) -> np.ndarray:
    """The diagonal of T, shape (2, n): i/4π times Mie's b_n and a_n."""
    from scipy.special import spherical_jn, spherical_yn

    # ψ′/ψ inside, by the downward recurrence, which is stable for any index.
    inner = index * radius
    slopes = np.zeros(int(max(degrees, abs(inner)) + 8 * abs(inner) ** (1 / 3)) + 16, dtype=complex)
    for k in range(len(slopes) - 1, 1, -1):
        slopes[k - 1] = k / inner - 1 / (slopes[k] + k / inner)
    n = np.arange(degrees + 1)
    regular = spherical_jn(n, radius)
    outgoing = regular + 1j * spherical_yn(n, radius)
    factor = np.outer([index, 1 / index], slopes[1 : degrees + 1]) + n[1:] / radius
    ratio = (factor * regular[1:] - regular[:-1]) / (factor * outgoing[1:] - outgoing[:-1])
    return 1j / (4 * np.pi) * ratio
