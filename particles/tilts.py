"""The inclinations at which a body fits between two walls."""

from collections.abc import Callable

import numpy as np

from particles.types import Array

_SAMPLES = 4097


def fitting_tilts(
    contact_height: Callable[[Array], Array], separation: float
) -> list[tuple[float, float]]:
    """The ranges of θ in [0, π/2] where twice `contact_height(θ)` is less than `separation`."""
    angles = np.linspace(0, np.pi / 2, _SAMPLES)
    fits = 2 * contact_height(angles) < separation * (1 - 1e-12)
    before = np.flatnonzero(fits[1:] != fits[:-1])
    inside = angles[np.where(fits[before], before, before + 1)]
    outside = angles[np.where(fits[before], before + 1, before)]
    for _ in range(45 if len(before) else 0):
        middle = (inside + outside) / 2
        is_inside = 2 * contact_height(middle) < separation
        inside, outside = np.where(is_inside, middle, inside), np.where(is_inside, outside, middle)
    ends = np.concatenate([angles[:1][fits[:1]], inside, angles[-1:][fits[-1:]]]).tolist()
    return list(zip(ends[::2], ends[1::2], strict=True))
