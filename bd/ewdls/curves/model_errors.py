"""Rough sizes, at each state, of what the models leave out. They serve warnings, never results."""

from typing import NamedTuple

import numpy as np

from bd.physics.system import System
from particles.analytic_error import analytic_error, analytic_flow_error
from particles.types import Array


class Doubts(NamedTuple):
    """Functions of the state, or their means over the light.

    flow: the relative error of the analytic velocity in a flow.
    close: whether the gap is less than the particle's radius.
    near_field, far_field: 1/D³ and 1/D, where the particle's mirror image is D away, in m.
    """

    flow: Array
    close: Array
    near_field: Array
    far_field: Array


def doubts_at(system: System, height: Array, c: Array) -> Doubts:
    shape, flow = system.shape, np.zeros_like(height)
    if system.flow is not None and system.hydrodynamics == "analytic":
        flow += analytic_flow_error(shape, height, c, system.walls.separation)
    gap = height - shape.contact_height(c)
    inverse = 1 / np.hypot(2 * height, (shape.size - shape.thickness) / 2)
    return Doubts(flow, 1.0 * (2 * gap < shape.thickness), inverse**3, inverse)


def mobility_errors(system: System, mobility: Array, height: Array, c: Array) -> list[Array]:
    """What the analytic `mobility` (G, C, 6, 6) has too much of, and too little, at azimuth 0.

    It lacks the film that slows the closing of the gap, and it overrates the drag on a rod's
    ends. The three factors are fitted to Γ with the resolved tables, for p from 0.4 to 10.
    """
    shape, walls, s = system.shape, system.walls, np.sqrt(np.maximum(1 - c * c, 0.0))
    nearer = height if walls.separation is None else np.minimum(height, walls.separation - height)
    closing = np.zeros((*height.shape, 6))
    closing[..., 2], closing[..., 4] = np.where(nearer < height, -1, 1), -shape.contact(c, s)[1]
    motion = np.einsum("...ij,...j->...i", mobility, closing)
    motion /= np.sqrt(np.vecdot(motion, closing))[..., None]
    along_gap = motion[..., None] * motion[..., None, :]

    overhang = (0.24 * max(shape.length - shape.diameter, 0.0) * s / nearer) ** 4.2
    ends = overhang / (1 + overhang)
    whole = analytic_error(shape, height, c, walls.separation, walls.viscosity_ratio)
    film = np.maximum(whole - ends, 0.0)[..., None, None]
    sliding = 0.4 * film / (4 + film)
    excess = along_gap * (film / (1 + film) - sliding) + mobility * sliding
    return [excess, along_gap * 0.8 * np.sqrt(ends)[..., None, None]]
