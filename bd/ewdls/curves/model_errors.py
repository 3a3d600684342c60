"""Rough sizes, at each state, of what the models leave out. They serve warnings, never results."""

from typing import NamedTuple

import numpy as np

from bd.physics.system import System
from particles.analytic_error import analytic_error, analytic_flow_error
from particles.interface import no_slip_share
from particles.types import Array


class Omissions(NamedTuple):
    """Functions of the state, or their means over the light.

    flow: the relative error of the analytic velocity in a flow.
    close: whether the gap is less than the particle's radius.
    near_field, far_field: 1/D³ and 1/D, where the particle's mirror image is D away, in m.
    """

    flow: Array
    close: Array
    near_field: Array
    far_field: Array


def omissions_at(system: System, height: Array, c: Array) -> Omissions:
    shape, flow = system.shape, np.zeros_like(height)
    if system.flow is not None and system.hydrodynamics == "analytic":
        flow += analytic_flow_error(shape, height, c, system.walls.separation)
    gap = height - shape.contact_height(c)
    inverse = 1 / np.hypot(2 * height, (shape.size - shape.thickness) / 2)
    return Omissions(flow, 1.0 * (2 * gap < shape.thickness), inverse**3, inverse)


def mobility_errors(system: System, mobility: Array, height: Array, c: Array) -> list[Array]:
    """What the analytic `mobility` (G, C, 6, 6) has too much of, and too little, at azimuth 0.

    It lacks the film that slows the closing of the gap and the sliding, and it overrates the drag
    of a rod's ends and of a second wall. The factors are fitted to Γ with the resolved tables,
    which `benchmarks/light_warnings.py` compares.
    """
    shape, walls, s = system.shape, system.walls, np.sqrt(np.maximum(1 - c * c, 0.0))
    nearer = height if walls.separation is None else np.minimum(height, walls.separation - height)
    closing = np.zeros((*height.shape, 6))
    closing[..., 2], closing[..., 4] = np.where(nearer < height, -1, 1), -shape.contact(c, s)[1]
    motion = np.einsum("...ij,...j->...i", mobility, closing)
    motion /= np.sqrt(np.vecdot(motion, closing))[..., None]
    along_gap = np.einsum("...i,...j->...ij", motion, motion)

    overhang = (0.24 * max(shape.length - shape.diameter, 0.0) * s / nearer) ** 4.2
    ends = overhang / (1 + overhang)
    one_wall = analytic_error(shape, nearer, c, None, walls.viscosity_ratio)
    film = 1.3 * np.maximum(one_wall - ends, 0.0) ** 1.26
    drag = 0.27 * np.log1p(0.45 * film)
    sliding = no_slip_share(walls.viscosity_ratio) * drag / (1 + drag)
    overrated = 0.68 * np.sqrt(ends)
    if walls.separation is not None:
        further = shape.volume ** (1 / 3) / (walls.separation - nearer)
        overrated += 0.36 * further / (1 + 2 * further) / (1 + film)
    return [
        along_gap * of_gap[..., None, None] + mobility * of_all[..., None, None]
        for of_gap, of_all in (
            (film / (1 + film) - sliding, sliding),
            (overrated, 0.17 * np.sqrt(ends)),
        )
    ]
