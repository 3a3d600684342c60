"""The wall's part of Blake's tensor (Proc. Camb. Phil. Soc. 70, 303, 1971), compiled.

For a force b at height h, seen along a at height z, with R from the force's image to that point
and b* the image of b:

    8π a·G·b = −a·b/R − (a·R)(b·R)/R³ − 2hz [a·b*/R³ − 3 (a·R)(b*·R)/R⁵]
               + 2h [a_z b*·R + b_z a·R]/R³
"""

import math
from collections.abc import Callable
from functools import partial

import numba

from particles.types import Array

LANES = 32


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def _image_flow(
    x: float, y: float, z: float, h: float, bx: float, by: float, bz: float
) -> tuple[float, float, float]:
    """8π G·b, at a horizontal offset (x, y) from the force."""
    depth = z + h
    inverse = 1 / math.sqrt(x * x + y * y + depth * depth)
    inverse2 = inverse * inverse
    inverse3 = inverse * inverse2
    level = bx * x + by * y
    direct, mirrored = level + bz * depth, level - bz * depth
    dipole = 2 * h * z * inverse3
    radial = inverse3 * (2 * h * bz - direct) + 3 * dipole * inverse2 * mirrored
    return (
        radial * x - (inverse + dipole) * bx,
        radial * y - (inverse + dipole) * by,
        radial * depth - (inverse - dipole) * bz + 2 * h * inverse3 * mirrored,
    )


def _compiled(function: Callable[..., None]) -> Callable[..., None]:
    signature = "void(f8[:, ::1], f8[:, ::1], f8[:, :, ::1])"
    compiler = partial(numba.njit, signature, fastmath=True, error_model="numpy", nogil=True)
    try:
        return compiler(cache=True)(function)
    except RuntimeError:  # numba found no folder that it may write to
        return compiler()(function)


@_compiled
def image_kernel(targets: Array, sources: Array, out: Array) -> None:
    """8π a·G·b, for each force together with its reflection in y = 0, added and then subtracted.

    `targets` is (points, 12): a position, then three directions. `sources` holds the same for
    `LANES` points at a time, as (groups, 12 · LANES). `out` is (targets, groups, 18 · LANES), the
    18 being (parity, source direction, target direction). Fixed offsets let the loop vectorise.
    """
    for target in range(len(targets)):
        x, y, z, a0x, a0y, a0z, a1x, a1y, a1z, a2x, a2y, a2z = targets[target]
        for group in range(len(sources)):
            source, row = sources[group], out[target, group]
            for j in range(3):
                force, even = source[3 * LANES * (j + 1) :], row[3 * LANES * j :]
                for k in range(LANES):
                    dx, source_y, h = x - source[k], source[LANES + k], source[2 * LANES + k]
                    bx, by, bz = force[k], force[LANES + k], force[2 * LANES + k]
                    ux, uy, uz = _image_flow(dx, y - source_y, z, h, bx, by, bz)
                    vx, vy, vz = _image_flow(dx, y + source_y, z, h, bx, -by, bz)
                    ex, ey, ez, ox, oy, oz = ux + vx, uy + vy, uz + vz, ux - vx, uy - vy, uz - vz
                    even[k] = a0x * ex + a0y * ey + a0z * ez
                    even[LANES + k] = a1x * ex + a1y * ey + a1z * ez
                    even[2 * LANES + k] = a2x * ex + a2y * ey + a2z * ez
                    even[9 * LANES + k] = a0x * ox + a0y * oy + a0z * oz
                    even[10 * LANES + k] = a1x * ox + a1y * oy + a1z * oz
                    even[11 * LANES + k] = a2x * ox + a2y * oy + a2z * oz
