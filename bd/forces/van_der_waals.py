"""Van der Waals attraction to the wall, summed over the particle's volume."""

import functools
import math
from typing import Annotated

import numpy as np

from bd.fields.rules import SIZE, Quantity
from bd.forces.base import Force, Pose, Setting, require_reach
from bd.forces.body.outline import gauss_outline
from bd.forces.body.table import KEPT_TABLES, TiltAxis, as_table, interpolate, sample_points
from particles import spline
from particles.shapes import Shape
from particles.types import Array, Value

_SPACING = 0.1  # of the table, in ln(gap + cutoff) and along the tilt
_FARTHEST = 300  # in particle sizes; beyond it the energy is constant, and below 1e-8 A


class VanDerWaals(Force):
    """U = −∫ E′(z + cutoff) dV, where E(D) = −A / (12π D² (1 + D/ℓ)) acts between two plates.

    A is the `hamaker_constant` (J). The `cutoff` (m) is the distance left between the two
    materials at contact, which keeps the energy finite. With no `retardation_length` ℓ (m), this
    is Hamaker's sum.
    """

    from_wall = True

    hamaker_constant: Annotated[float, Quantity("J", usual=1e-17)]
    cutoff: Annotated[float, SIZE]
    retardation_length: Annotated[float | None, SIZE] = None

    def energy(self, pose: Pose, setting: Setting) -> Value:
        tilt, table = _log_volume_integral(setting.shape, self.cutoff, self.retardation_length)
        distance = np.maximum(1 + pose.gap * (1 / self.cutoff), 0.9)
        row = np.minimum(np.log(distance) * (1 / _SPACING), len(table) - 2.0)
        log_integral = spline.evaluate(row, tilt.coordinate(pose.c, pose.s), table).value[0]
        return -self.hamaker_constant / (12 * math.pi) * np.exp(log_integral)

    def check(self, setting: Setting) -> None:
        require_reach("cutoff", self.cutoff, setting.shape)
        if self.retardation_length is not None:
            require_reach("retardation_length", self.retardation_length, setting.shape)


@functools.lru_cache(maxsize=KEPT_TABLES)
def _log_volume_integral(
    shape: Shape, cutoff: float, retardation: float | None
) -> tuple[TiltAxis, Array]:
    """ln ∫ 12π E′/A dV, over ln(1 + gap/cutoff) and the tilt. Each disc has a closed form."""
    tilt = TiltAxis.of(shape, cutoff, _SPACING)
    rows = math.ceil(math.log1p(_FARTHEST * shape.size / cutoff) / _SPACING)
    distance = cutoff * np.exp(_SPACING * sample_points(rows))[:, None]
    x, r, dx, _ = gauss_outline(shape.meridian(), cutoff)
    columns = []
    for c, s in zip(*tilt.samples(), strict=True):
        rise = s * r
        rim = distance + np.maximum(shape.contact(c, s)[0] + c * x - rise, 0.0)
        mean = 2 * _mean_inverse_cube(rim, rise)
        if retardation is not None:
            nearer, farther = (_mean_inverse_square(z, rise) for z in (rim, rim + retardation))
            mean -= (nearer - farther) / retardation
        columns.append(np.log(np.sum(mean * (np.pi * r * r * dx), axis=1)))
    return tilt, as_table(interpolate(interpolate(np.transpose(columns), 0), 1))


def _mean_inverse_cube(rim: Array, rise: Array) -> Array:
    """⟨1/z³⟩ over a tilted disc, which spans the heights from `rim` to `rim` + 2 `rise`."""
    product = rim * (rim + 2 * rise)
    return 1 / (product * np.sqrt(product))


def _mean_inverse_square(rim: Array, rise: Array) -> Array:
    """⟨1/z²⟩ over the same disc."""
    product = rim * (rim + 2 * rise)
    return 2 / (product + np.sqrt(product) * (rim + rise))
