"""Depletion attraction to the wall, in the Asakura-Oosawa model."""

import functools
import math
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from bd.fields.rules import SIZE, Quantity
from bd.fields.section import BadKeys
from bd.forces.base import Force, Pose, Setting, require_heat, require_reach
from bd.forces.body.outline import grown_outline
from bd.forces.body.table import KEPT_TABLES, TiltAxis, as_table, interpolate, sample_points
from particles import spline
from particles.shapes import Shape
from particles.types import Array, Value

_ROWS = 96  # of the table, from contact to a gap of one depletant diameter


class Depletion(Force):
    """U = −Π V, for ideal spheres of `depletant_radius` R (m) at `osmotic_pressure` Π (Pa).

    V is the overlap of the layers, each R thick, that particle and wall close to the spheres'
    centres. Give Π, or the spheres' `volume_fraction` φ, for which Π = φ kT / (4πR³/3).
    """

    from_wall = True

    depletant_radius: Annotated[float, SIZE]
    volume_fraction: Annotated[float | None, Quantity(sign="zero or positive")] = None
    osmotic_pressure: Annotated[float | None, Quantity("Pa", "zero or positive")] = None

    @model_validator(mode="after")
    def _has_one_concentration(self) -> Self:
        self._require_one_of("volume_fraction", "osmotic_pressure")
        if (self.volume_fraction or 0.0) > 1:
            raise BadKeys(("volume_fraction", "must be at most 1: it is not a percentage"))
        return self

    def energy(self, pose: Pose, setting: Setting) -> Value:
        tilt, table = _overlap_volume(setting.shape, self.depletant_radius)
        row = np.minimum(pose.gap * (_ROWS / (2 * self.depletant_radius)), float(_ROWS))
        overlap = spline.evaluate(row, tilt.coordinate(pose.c, pose.s), table).value[0]
        return -self._pressure(setting.kT) * self._depletant_volume * overlap

    def check(self, setting: Setting) -> None:
        if self.volume_fraction:
            require_heat("volume_fraction", setting, ": give osmotic_pressure instead")
        require_reach("depletant_radius", self.depletant_radius, setting.shape)

    def warnings(self, setting: Setting) -> list[str]:
        messages = []
        if self._pressure(setting.kT) * self._depletant_volume > 0.1001 * setting.kT > 0:
            messages.append(
                "forces.depletion: above a volume fraction of 0.1 real depletants are far from "
                "ideal, and the well's depth and range are both off"
            )
        if self.depletant_radius > setting.shape.thickness / 2:
            messages.append(
                "forces.depletion: the depletants are thicker than the particle, so they are too "
                "slow to act as a potential. The equilibrium holds, but the dynamics may not"
            )
        return messages

    @property
    def _depletant_volume(self) -> float:
        return _ball_volume(self.depletant_radius)

    def _pressure(self, kT: float) -> float:
        return self.osmotic_pressure or (self.volume_fraction or 0.0) * kT / self._depletant_volume


def _ball_volume(radius: float) -> float:
    return 4 / 3 * math.pi * radius**3


@functools.lru_cache(maxsize=KEPT_TABLES)
def _overlap_volume(shape: Shape, radius: float) -> tuple[TiltAxis, Array]:
    """V in depletant volumes, over the gap and the tilt.

    V = ∮ −n_z max(R − z, 0) dS on the body grown by R, and each ring has a closed form.
    """
    tilt = TiltAxis.of(shape, radius / 8, spacing=0.08)
    gap = 2 * radius / _ROWS * sample_points(_ROWS)[:, None]
    outline = grown_outline(shape.meridian(), radius)
    columns = []
    for c, s in zip(*tilt.samples(), strict=True):
        depth_at_contact = radius - shape.contact(c, s)[0] - c * outline.x
        dipping = depth_at_contact + s * outline.r > 0
        _, r, dx, dr = (part[dipping] for part in outline)
        depth, rise = depth_at_contact[dipping] - gap, s * r + 1e-12 * radius
        cosine = np.clip(depth / rise, -1.0, 1.0)
        sine, half_arc = np.sqrt(1 - cosine * cosine), np.arccos(-cosine)
        end_on = 2 * (depth * half_arc + rise * sine)
        side_on = 2 * depth * sine + rise * (half_arc - sine * cosine)
        columns.append(np.sum(r * (c * dr * end_on + s * dx * side_on), axis=1))
    coefficients = interpolate(interpolate(np.transpose(columns) / _ball_volume(radius), 0), 1)
    coefficients[-2:] = 0.0  # so that energy and force both end at a gap of 2R
    return tilt, as_table(coefficients)
