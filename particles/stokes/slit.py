"""The Galerkin matrix of a slit's remainder, which is smooth enough for one coarse grid."""

import math

import numba
import numpy as np

from particles.stokes.blake import compiled
from particles.stokes.grids import Basis, Grid, Placement, Probes
from particles.stokes.panels import Panel
from particles.stokes.remainder import SPACING, TERMS, height_terms, remainder_table
from particles.types import Array


def add_remainder(
    matrices: Array,
    panels: list[Panel],
    probes: Probes,
    basis: Basis,
    place: Placement,
    precision: float,
    separation: float,
) -> None:
    """Add the remainder's K to `matrices` (parity, unknowns, unknowns)."""
    # The images of images are at least one width away, so they reach only the first few modes.
    reach = np.full((len(panels), 1, 1), separation)
    exponent = probes.exponent(place, precision)
    rings = probes.rings(np.array(basis.orders)[:, None], exponent, reach)[:, 0].astype(int) + 1
    reached = np.ceil(exponent / probes.harmonic_decay(reach)[:, 0]).astype(int) + 2
    modes = np.minimum(reached, basis.modes)
    sizes = np.transpose([basis.orders, modes, rings, (modes + reached + 1) // 2]).tolist()
    grids = [Grid.of(panel, place, *size) for panel, size in zip(panels, sizes, strict=True)]

    points = np.concatenate([grid.points.reshape(-1, 12) for grid in grids])
    points[:, :3] /= separation
    table = remainder_table(2 * np.hypot(probes.x, probes.r).max() / separation * 1.05)
    terms = np.ascontiguousarray(height_terms(points[:, 2]))
    weights = [grid.weights() for grid in grids]
    starts = np.cumsum([0, *(weight.shape[-1] for weight in weights)])
    panel, _, mode, _ = basis.labels()
    unknowns = [np.flatnonzero((panel == k) & (mode < most)) for k, most in enumerate(modes)]

    for a, rows in enumerate(unknowns):
        own, later = slice(*starts[a : a + 2]), slice(starts[a], None)
        flows = np.empty((2, 3, len(points[own]), 3, len(points[later])))
        _kernel(points[own], points[later], np.tensordot(terms[own], table, 1), terms[later], flows)
        by_row = weights[a] @ flows.reshape(*flows.shape[:3], -1) / separation
        by_row = by_row.reshape(2, len(rows), 3, -1).swapaxes(1, 2)
        for b, columns in enumerate(unknowns[a:], a):
            block = by_row[..., slice(*starts[b : b + 2] - starts[a])] @ weights[b].swapaxes(2, 3)
            block = block.swapaxes(1, 2).reshape(2, len(rows), -1)
            matrices[:, rows[:, None], columns] += block
            if b != a:
                matrices[:, columns[:, None], rows] += block.swapaxes(1, 2)


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def _look_up(table: Array, terms: Array, x: float, y: float) -> tuple[float, ...]:
    """A to E at the offset (x, y), by a cubic through four rows of `table` (rows, 5, TERMS)."""
    squared = x * x + y * y
    place = math.log(math.sqrt(squared) + math.sqrt(1 + squared)) / SPACING
    row = int(place)
    t = place - row
    outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    weights = outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)
    a = b = c = d = e = 0.0
    for i in range(4):
        for k in range(TERMS):
            weight = weights[i] * terms[k]
            a += weight * table[row + i, 0, k]
            b += weight * table[row + i, 1, k]
            c += weight * table[row + i, 2, k]
            d += weight * table[row + i, 3, k]
            e += weight * table[row + i, 4, k]
    return a, b, c, d, e


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def _flow(
    parts: tuple[float, ...], x: float, y: float, bx: float, by: float, bz: float
) -> tuple[float, float, float]:
    """8π G·b at the offset (x, y)."""
    a, b, c, d, e = parts
    level = bx * x + by * y
    radial = b * level + c * bz
    return a * bx + radial * x, a * by + radial * y, d * level + e * bz


@compiled("void(f8[:, ::1], f8[:, ::1], f8[:, :, :, ::1], f8[:, ::1], f8[:, :, :, :, ::1])")
def _kernel(targets: Array, sources: Array, tables: Array, terms: Array, out: Array) -> None:
    """As `image_kernel`, with a table for each target and the height's terms for each source.
    `out` is (parity, target direction, target, source direction, source)."""
    for m in range(len(targets)):
        target, table = targets[m], tables[m]
        for n in range(len(sources)):
            x, y, far_y = (
                target[0] - sources[n, 0],
                target[1] - sources[n, 1],
                target[1] + sources[n, 1],
            )
            near, far = _look_up(table, terms[n], x, y), _look_up(table, terms[n], x, far_y)
            for j in range(3):
                bx, by, bz = sources[n, 3 * j + 3], sources[n, 3 * j + 4], sources[n, 3 * j + 5]
                ux, uy, uz = _flow(near, x, y, bx, by, bz)
                vx, vy, vz = _flow(far, x, far_y, bx, -by, bz)
                for i in range(3):
                    ax, ay, az = target[3 * i + 3], target[3 * i + 4], target[3 * i + 5]
                    direct, reflected = ax * ux + ay * uy + az * uz, ax * vx + ay * vy + az * vz
                    out[0, i, m, j, n], out[1, i, m, j, n] = direct + reflected, direct - reflected
