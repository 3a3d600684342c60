"""The Galerkin matrix of one wall's images, which mixes modes but not the two mirror parities.

docs/derivations.md derives it, and the sizes of its grids.
"""

import itertools
from functools import cache

import numpy as np

from particles.stokes.blake import LANES, Kernel, image_kernel
from particles.stokes.grids import Basis, Grid, Placement, Probes
from particles.stokes.panels import Panel
from particles.types import Array

_PAIRS_AT_ONCE = 6000  # of points, so that their tensors stay in the processor's cache


def image_matrix(
    panels: list[Panel],
    probes: Probes,
    basis: Basis,
    place: Placement,
    precision: float,
    no_slip_share: float = 1.0,
) -> Array:
    """K of the images, (parity, unknowns, unknowns), with errors near exp(−precision)."""
    kernel = image_kernel(no_slip_share)

    @cache
    def grid(k: int, rings: int, azimuths: int, crowding: int) -> Grid:
        return Grid.of(panels[k], place, basis.orders[k], basis.modes[k], rings, azimuths, crowding)

    fine, coarse = _grid_sizes(probes, basis, place, precision)
    cost = fine[..., :2].prod(axis=-1) * coarse[..., :2].prod(axis=-1).T
    starts = basis.starts()
    matrix = np.empty((2, starts[-1], starts[-1]))
    for a, b in itertools.combinations_with_replacement(range(len(panels)), 2):
        if cost[b, a] < cost[a, b]:
            a, b = b, a
        block = _block(kernel, grid(a, *fine[a, b].tolist()), grid(b, *coarse[b, a].tolist()))
        rows, columns = slice(*starts[a : a + 2]), slice(*starts[b : b + 2])
        if a == b:
            block = (block + block.swapaxes(1, 2)) / 2
        matrix[:, rows, columns], matrix[:, columns, rows] = block, block.swapaxes(1, 2)
    return matrix


def _grid_sizes(
    probes: Probes, basis: Basis, place: Placement, precision: float
) -> tuple[np.ndarray, np.ndarray]:
    """Rings, azimuths and their crowding, (panels, panels, 3), for one panel facing another.

    Of two panels, one needs a fine grid, as close-set as the images are near. The flow that it
    makes is smooth away from its ends, so a coarse grid will do on the other.
    """
    height, offset = probes.lowest(place), probes.x * place.s + probes.r * place.c
    to_probes = np.hypot(
        height[:, None, :, None] + height[None, :, None, :],
        offset[:, None, :, None] - offset[None, :, None, :],
    )
    distance = to_probes.min(axis=-1)
    exponent = probes.exponent(place, precision)
    orders, modes = np.array(basis)[..., None]

    def azimuths_for(reach: Array) -> Array:
        return modes + 1 + exponent / probes.harmonic_decay(reach)

    below = azimuths_for(distance)
    above = azimuths_for(distance + 3 * probes.r[:, None] * place.s)
    above = np.maximum(above, 1.5 * modes + precision)
    crowding = np.floor(2 * np.maximum(np.log2(below / above), 0))
    rings = probes.rings(orders, exponent, distance)
    fine = np.stack([rings, np.ceil(below / 2 ** (crowding / 4 + 1)), crowding], -1)

    smooth = np.minimum(to_probes[..., [0, -1]].min(axis=-1), probes.doubling(place)[:, None])
    rings = np.minimum(
        probes.rings(orders, exponent, np.maximum(smooth, distance)) + orders // 2, rings
    )
    azimuths = np.ceil((modes + modes.T + exponent / probes.decay(place)[:, None]) / 2)
    coarse = np.stack([rings, azimuths, 0 * rings], axis=-1)
    coarse[..., 1:] = np.where(coarse[..., 1:2] < fine[..., 1:2], coarse[..., 1:], fine[..., 1:])
    return fine.astype(int), coarse.astype(int)


def _block(kernel: Kernel, target: Grid, source: Grid) -> Array:
    """One panel's forces against another's images, (parity, target unknown, source unknown)."""
    (order, rings), (modes, azimuths) = target.along.shape, target.around.shape[2:]
    sources = source.points.reshape(-1, 12)
    groups = -(-len(sources) // LANES)
    packed = sources.take(np.arange(groups * LANES), axis=0, mode="clip")
    packed = packed.reshape(groups, LANES, 12).swapaxes(1, 2).reshape(groups, -1)

    # (parity, source direction, target direction, polynomial, mode, source)
    block = np.empty((2, 3, 3, order, modes, groups, LANES))
    targets = target.points.reshape(-1, 12)
    step = max(1, _PAIRS_AT_ONCE // (len(targets) * LANES))
    for first in range(0, groups, step):
        some = packed[first : first + step]
        flows = np.empty((len(targets), len(some), 18 * LANES))
        kernel(targets, some, flows)
        by_ring = target.along @ flows.reshape(azimuths, rings, -1)
        np.matmul(
            target.around[:, None, :, None, None],
            by_ring.reshape(azimuths, order, -1, 2, 3, 3, LANES).transpose(3, 4, 5, 1, 2, 0, 6),
            out=block[..., first : first + step, :].swapaxes(4, 5),
        )

    block = block.reshape(-1, groups * LANES)[:, : len(sources)]
    block = block.reshape(-1, source.along.shape[1]) @ source.along.T
    block = source.around[:, :, None] @ block.reshape(
        2, 3, 3 * order * modes, len(source.points), -1
    )
    block = block.reshape(2, 3, 3, order, modes, -1).transpose(0, 2, 4, 3, 1, 5)
    return block.reshape(2, 3 * modes * order, -1)
