"""How far off the analytic mobility is, estimated with no table."""

import numpy as np
from numpy.typing import ArrayLike

from particles.shapes import Shape
from particles.types import Array


def analytic_error(
    shape: Shape,
    height: ArrayLike,
    c: ArrayLike,
    separation: float | None = None,
    viscosity_ratio: float | None = None,
) -> Array:
    """Roughly the analytic model's worst relative error, at a centre `height` (m) and c = cos θ.

    It is an empirical fit to the Stokes solver, for aspect ratios from 0.1 to 20, and good to a
    factor of about two where the error is near 10 %. It serves warnings, never results.
    """
    height, c = np.asarray(height, dtype=float), np.asarray(c, dtype=float)
    if separation is None:
        return _at_one_wall(shape, height, c)
    both = _at_one_wall(shape, height, c) + _at_one_wall(shape, separation - height, c)
    return both + 0.5 * shape.size / separation


def analytic_flow_error(
    shape: Shape, height: ArrayLike, c: ArrayLike, separation: float | None = None
) -> Array:
    """Roughly the error of the bulk velocity in a flow, as a share of the particle's own."""
    height = np.asarray(height, dtype=float)
    nearer = height if separation is None else np.minimum(height, separation - height)
    return 0.4 * (shape.contact_height(c) / nearer) ** 3


def _at_one_wall(shape: Shape, height: Array, c: Array) -> Array:
    gap = np.maximum(height - shape.contact_height(c), 1e-9 * shape.thickness)
    p = shape.aspect_ratio
    fullness = shape.volume / (np.pi / 6 * shape.length * shape.diameter**2)

    # The film under the body is missing, and a rod's ends are not where its centre is.
    film = 0.061 * fullness**1.1 * min(p**0.47, p**-0.17)
    film = film * (shape.diameter / gap) ** 0.91 * (shape.size / height) ** 1.07
    overhang = max(shape.length - shape.diameter, 0.0) * np.sqrt(np.maximum(1 - c * c, 0.0))
    ends = (0.24 * overhang / height) ** 4.2
    return film + ends / (1 + ends)
