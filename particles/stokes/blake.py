"""The wall's part of Blake's tensor (Proc. Camb. Phil. Soc. 70, 303, 1971), compiled.

For a force b at height h, seen along a at height z, with R from the force's image to that point
and b* the image of b:

    8π a·G·b = −a·b/R − (a·R)(b·R)/R³ − 2hz [a·b*/R³ − 3 (a·R)(b*·R)/R⁵]
               + 2h [a_z b*·R + b_z a·R]/R³

A fluid interface of viscosity ratio λ has the share w = λ/(1 + λ) of this, and 1 − w of the mirror
image, a·b*/R + (a·R)(b*·R)/R³.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import TypeAlias

import numba

from particles.types import Array

LANES = 32
Kernel: TypeAlias = Callable[[Array, Array, Array], None]  # targets, sources, out


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def _image_flow(
    x: float, y: float, z: float, h: float, bx: float, by: float, bz: float, w: float
) -> tuple[float, float, float]:
    """8π G·b, at a horizontal offset (x, y) from the force."""
    depth = z + h
    inverse = 1 / math.sqrt(x * x + y * y + depth * depth)
    inverse2 = inverse * inverse
    inverse3 = inverse * inverse2
    level = bx * x + by * y
    sliding, lever = 2 * w - 1, w * h
    direct, mirrored = sliding * level + bz * depth, level - bz * depth
    dipole = 2 * lever * z * inverse3
    radial = inverse3 * (2 * lever * bz - direct) + 3 * dipole * inverse2 * mirrored
    return (
        radial * x - (sliding * inverse + dipole) * bx,
        radial * y - (sliding * inverse + dipole) * by,
        radial * depth - (inverse - dipole) * bz + 2 * lever * inverse3 * mirrored,
    )


def compiled(signature: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Compile a kernel now, and keep its code on disk if that is possible."""
    compiler = partial(numba.njit, signature, fastmath=True, error_model="numpy", nogil=True)

    def decorator(function: Callable[..., None]) -> Callable[..., None]:
        try:
            return compiler(cache=True)(function)
        except RuntimeError:  # numba found no folder that it may write to
            return compiler()(function)

    return decorator


def image_kernel(no_slip_share: float) -> Kernel:
    """Finds 8π a·G·b, for each force with its reflection in y = 0, added and then subtracted.

    `targets` is (points, 12): a position, then three directions. `sources` holds the same for
    `LANES` points at a time, as (groups, 12 · LANES). `out` is (targets, groups, 18 · LANES), the
    18 being (parity, source direction, target direction). Fixed offsets let the loop vectorise.
    """
    return partial(_loop(no_slip_share == 1), no_slip_share)


@cache
def _loop(is_wall: bool) -> Callable[..., None]:
    def loop(no_slip_share: float, targets: Array, sources: Array, out: Array) -> None:
        w = 1.0 if is_wall else no_slip_share  # a constant leaves the wall's code its bare self
        for target in range(len(targets)):
            x, y, z, a0x, a0y, a0z, a1x, a1y, a1z, a2x, a2y, a2z = targets[target]
            for group in range(len(sources)):
                source, row = sources[group], out[target, group]
                for j in range(3):
                    force, even = source[3 * LANES * (j + 1) :], row[3 * LANES * j :]
                    for k in range(LANES):
                        dx, source_y, h = x - source[k], source[LANES + k], source[2 * LANES + k]
                        bx, by, bz = force[k], force[LANES + k], force[2 * LANES + k]
                        ux, uy, uz = _image_flow(dx, y - source_y, z, h, bx, by, bz, w)
                        vx, vy, vz = _image_flow(dx, y + source_y, z, h, bx, -by, bz, w)
                        ex, ey, ez = ux + vx, uy + vy, uz + vz
                        ox, oy, oz = ux - vx, uy - vy, uz - vz
                        even[k] = a0x * ex + a0y * ey + a0z * ez
                        even[LANES + k] = a1x * ex + a1y * ey + a1z * ez
                        even[2 * LANES + k] = a2x * ex + a2y * ey + a2z * ez
                        even[9 * LANES + k] = a0x * ox + a0y * oy + a0z * oz
                        even[10 * LANES + k] = a1x * ox + a1y * oy + a1z * oz
                        even[11 * LANES + k] = a2x * ox + a2y * oy + a2z * oz

    # Under one name, two processes that compile at once could swap their code in numba's cache.
    loop.__qualname__ = "wall_loop" if is_wall else "interface_loop"
    return compiled("void(f8, f8[:, ::1], f8[:, ::1], f8[:, :, ::1])")(loop)
