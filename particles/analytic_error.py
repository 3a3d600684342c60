"""How far off the analytic model is, estimated with no table.

These are empirical fits to the Stokes solver, for aspect ratios from 0.1 to 20, and good to a
factor of two or three where the error is near 10 %. They serve warnings, never results.
"""

import numpy as np
from numpy.typing import ArrayLike

from particles.interface import no_slip_share
from particles.shapes import Shape, Spheroid
from particles.types import Array


def analytic_error(
    shape: Shape,
    height: ArrayLike,
    c: ArrayLike,
    separation: float | None = None,
    viscosity_ratio: float | None = None,
) -> Array:
    """Roughly the mobility's worst relative error, at a centre `height` (m) and c = cos θ."""
    height, c = np.asarray(height, dtype=float), np.asarray(c, dtype=float)
    if separation is None:
        slip = 1 - no_slip_share(viscosity_ratio) ** 2
        return (1 - 0.53 * slip) * _at_one_wall(shape, height, c)
    # Each wall screens the other, so the further one's whole correction is in doubt.
    radius = max(Spheroid(shape.length, shape.diameter).bulk_friction()[:2]) / (6 * np.pi)
    nearer = np.minimum(height, separation - height)
    further = radius / (separation - nearer)
    overcounted = 1.2 * further / (1 + 5 * further + radius / nearer)
    return np.maximum(overcounted, _at_one_wall(shape, nearer, c) / (1 + 2 * further))


def analytic_flow_error(
    shape: Shape, height: ArrayLike, c: ArrayLike, separation: float | None = None
) -> Array:
    """Roughly the error of the bulk velocity in a flow: the largest difference in (V, Ω · size/2),
    over the largest of those six numbers."""
    height, contact = np.asarray(height, dtype=float), shape.contact_height(c)
    nearer = height if separation is None else np.minimum(height, separation - height)
    width = shape.contact_height(np.sqrt(np.maximum(1 - np.square(c), 0.0)))
    lag = 0.42 * (contact / nearer) ** 2.85 * (shape.thickness / (2 * contact)) ** 0.62
    lag = lag * width / (width + 0.17 * contact)  # an upright rod hardly lags
    if separation is None:
        return lag
    # A body that spans a curved profile moves at its mean, and not at the speed of its centre.
    return np.maximum(lag, 0.45 * contact**2 / (nearer * (separation - nearer)))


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
