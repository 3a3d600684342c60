"""Vector spherical waves: M = j_n(r) X_nm and N = curl M, with X_nm = L Y_nm / √(n(n + 1)).

Arrays hold M and N along an axis of length 2, and the degrees n = 1, 2, ... along the last.
"""

from functools import lru_cache

import numpy as np

from particles.types import Array, Integers


def _harmonics(direction: np.ndarray, degrees: int, orders: int) -> tuple[np.ndarray, np.ndarray]:
    """Y_nm, shape (m, points, n), and X_nm, shape (m, points, 3, n), for |m| ≤ orders.

    They are polynomials in the components of `direction` (points, 3), which may be complex.
    """
    x, y, z = direction.T
    m = np.arange(min(orders + 1, degrees) + 1)[:, None]
    sectoral = np.cumprod(np.r_[(4 * np.pi) ** -0.5, -np.sqrt(1 + 0.5 / m[1:, 0])])
    legendre = np.zeros((degrees + 2, orders + 2, len(z)), dtype=z.dtype)  # row −1 stays zero
    legendre[m[:, 0], m[:, 0]] = sectoral[:, None]
    for n in range(1, degrees + 1):
        below = m[:n]
        back = np.sqrt(((n - 1) ** 2 - below**2) / abs(4 * (n - 1) ** 2 - 1))
        ahead = z * legendre[n - 1, : len(below)] - back * legendre[n - 2, : len(below)]
        legendre[n, : len(below)] = np.sqrt((4 * n * n - 1) / (n * n - below**2)) * ahead
    signed = np.arange(-orders - 1, orders + 2)[:, None]
    around = np.where(signed < 0, -(x - 1j * y), x + 1j * y) ** np.abs(signed)
    scalar = np.moveaxis(legendre[1:-1, np.abs(signed[:, 0])] * around, 0, -1)

    degree, order = np.arange(1, degrees + 1), signed[1:-1, :, None]
    square = degree * (degree + 1)
    raised = np.sqrt(np.maximum(square - order * (order + 1), 0)) * scalar[2:]
    lowered = np.sqrt(np.maximum(square - order * (order - 1), 0)) * scalar[:-2]
    parts = (raised + lowered) / 2, (raised - lowered) / 2j, order * scalar[1:-1]
    return scalar[1:-1], np.stack(parts, axis=2) / np.sqrt(square)


def plane_wave(direction: np.ndarray, field: np.ndarray, degrees: int) -> np.ndarray:
    """The coefficients (m from −degrees, 2, n) of field · exp(i direction·r).

    direction·direction = 1, without conjugation, and the field is transverse to it.
    """
    vector = _harmonics(np.conj(direction)[None], degrees, degrees)[1][:, 0].conj()
    fields = np.array([field, 1j * np.cross(direction, field)])
    return 4 * np.pi * 1j ** np.arange(1, degrees + 1) * (fields @ vector)


def regular_waves(x: Array, r: Array, degrees: int, orders: int) -> np.ndarray:
    """M and N at points of the half-plane: (m from 0, points, [r, azimuth, x], 2, n)."""
    from scipy.special import spherical_jn

    distance, degree = np.hypot(x, r)[:, None], np.arange(1, degrees + 1)
    outward = np.stack([r, 0 * r, x], axis=1) / distance
    scalar, vector = (part[orders:] for part in _harmonics(outward, degrees, orders))
    bessel = spherical_jn(np.arange(degrees + 1), distance)
    value, slope = bessel[:, 1:], bessel[:, :-1] - degree * bessel[:, 1:] / distance
    radial = 1j * np.sqrt(degree * (degree + 1)) * value / distance * scalar
    curl = slope[:, None] * np.cross(outward[None, :, :, None], vector, axis=2)
    curl += outward[:, :, None] * radial[:, :, None]
    return np.stack([value[:, None] * vector, curl], axis=3)


def degrees_needed(radius: float, reach: float, tolerance: float = 1e-5) -> int:
    """For waves whose direction has a real part of length `reach` or less, within `radius`."""
    from scipy.special import spherical_jn

    n = np.arange(2, int(3 * reach * radius) + 20)
    with np.errstate(divide="ignore"):
        terms = np.log(np.abs(spherical_jn(n, radius)) * (2 * n + 1)) + n * np.arccosh(reach)
    return int(n[terms > np.log(tolerance * min(radius, 1.0))].max(initial=1)) + 1


@lru_cache(maxsize=256)
def _turning_modes(degree: int) -> Array:
    """The eigenvectors of L_x, for its eigenvalues from −degree to degree."""
    m = np.arange(-degree, degree)
    return np.linalg.eigh(np.diag(np.sqrt(degree * (degree + 1) - m * (m + 1)) / 2, -1))[1]


def wigner(tilt: Array, degree: int, rows: Integers, columns: Integers) -> Array:
    """d_μm(θ) = ⟨μ| exp(−iθ L_y) |m⟩ of one degree, shape (θ, m in columns, μ in rows)."""
    modes, angles = _turning_modes(degree), np.outer(tilt, np.arange(-degree, degree + 1))
    # Of the cosines and the sines, only one kind survives the sum: which, μ − m decides.
    products = modes[degree + columns, None] * modes[degree + rows]
    products *= np.array([1, -1, -1, 1])[(rows - columns[:, None]) % 4, None]
    values = (np.cos(angles) + np.sin(angles)) @ products.reshape(-1, 2 * degree + 1).T
    return values.reshape(len(tilt), len(columns), len(rows))
