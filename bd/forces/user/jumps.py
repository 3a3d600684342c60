"""A search for steps in a potential. The equilibrium sees a step, but a gradient does not."""

from collections.abc import Callable

import numpy as np

from bd.forces.base import Pose
from particles.mobility import unit_axes
from particles.shapes import Shape
from particles.types import Array, Value

_PATHS, _PIECES, _HALVINGS = 8, 256, 30


def largest_jump(energy: Callable[[Pose], Value], shape: Shape) -> float:
    """The largest step in `energy` found on a few paths from the wall to 100 sizes above it."""
    sideways, first_axis, last_axis = np.random.default_rng(0).normal(size=(3, _PATHS, 1, 3))

    def energy_along(t: Array) -> Array:
        axis = unit_axes(first_axis + t[..., None] * (last_axis - first_axis))
        gap = shape.size * 10 ** (6 * t - 4)
        position = sideways * gap[..., None]
        position[..., 2] = gap + shape.contact_height(axis[..., 2])
        return energy(Pose.of(shape, position, axis)) + np.zeros_like(t)

    start, width = np.tile(np.arange(_PIECES) / _PIECES, (_PATHS, 1)), 1 / _PIECES
    with np.errstate(invalid="ignore"):
        before, after = energy_along(start), energy_along(start + width)
        # Keep the half that changes more: a slope's change dies away, and a step's stays.
        for _ in range(_HALVINGS):
            width /= 2
            middle = energy_along(start + width)
            later = (np.abs(after - middle) > np.abs(middle - before)) | (middle == before)
            start = start + width * later
            before, after = np.where(later, middle, before), np.where(later, after, middle)
        jump = np.abs(after - before)
        is_step = jump >= 1e-6 * np.minimum(np.abs(before), np.abs(after))
    return float(np.max(jump[is_step], initial=0.0))
