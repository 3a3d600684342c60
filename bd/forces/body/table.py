"""Splines over the tilt and the gap."""

import math
from dataclasses import dataclass

import numpy as np

from particles import spline_fit
from particles.shapes import Shape, Sphere
from particles.spline_fit import sample_points
from particles.types import Array, Value

# A sum over sizes visits each again and again, so the tables of all its nodes must stay.
KEPT_TABLES = 256


@dataclass(frozen=True)
class TiltAxis:
    """A table's axis from upright (0) to flat (`cells`), uniform in ln((s + δ)/(|c| + δ)).

    A flat face or a straight side leaves a layer of thickness δ · size within a tilt of δ, so the
    cells are crowded at both ends.
    """

    delta: float
    cells: int

    @classmethod
    def of(cls, shape: Shape, reach: float, spacing: float) -> "TiltAxis":
        """For a force of range `reach` (m), with cells `spacing` wide in the logarithm."""
        delta = min(reach, shape.thickness / 2) / shape.size
        cells = math.ceil(2 * math.log1p(1 / delta) / spacing)
        return cls(delta, 1 if isinstance(shape, Sphere) else cells)

    def coordinate(self, c: Value, s: Value) -> Value:
        """Where cos θ = c and sin θ = s lie on the axis."""
        if self.cells == 1:
            return 0.5
        ratio = (s + self.delta) / (np.abs(c) + self.delta)
        return self.cells / 2 + self.cells / (2 * math.log1p(1 / self.delta)) * np.log(ratio)

    def samples(self) -> tuple[Array, Array]:
        """c and s at the axis's `sample_points`."""
        ratio = (1 + 1 / self.delta) ** (2 * sample_points(self.cells) / self.cells - 1)
        # s − ratio · c = δ (ratio − 1), solved for θ.
        angle = np.arctan(ratio) + np.arcsin(self.delta * (ratio - 1) / np.hypot(1, ratio))
        angle = np.clip(angle, 0.0, np.pi / 2)
        return np.cos(angle), np.sin(angle)


def interpolate(values: Array, axis: int = 0, level_ends: bool = False) -> Array:
    """The spline through `values` at the `sample_points`. With `level_ends` its slope is zero at
    both ends, in place of meeting the two end values."""
    first, last = ((0.5, -0.5), (-0.5, 0.5)) if level_ends else (None, None)
    return spline_fit.interpolate(values, axis, first=first, last=last)


def as_table(coefficients: Array) -> Array:
    """Coefficients (nx, ny) in the layout of `particles.spline`, read-only since it is shared."""
    table = np.ascontiguousarray(coefficients[..., None])
    table.flags.writeable = False
    return table
