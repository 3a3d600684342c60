"""Gravity, less buoyancy."""

from typing import Annotated, Self

from pydantic import model_validator

from bd.fields.rules import Direction, Quantity, unit_vector
from bd.forces.base import Force, Pose, Setting
from particles.shapes import Shape
from particles.triples import dot
from particles.types import Value

STANDARD_GRAVITY = 9.80665  # m/s²


class Gravity(Force):
    """U = −W d·R, for the buoyant weight W along the unit `direction` d.

    Give `weight` (N) or `density_difference` (kg/m³). Either is negative if the particle floats.
    Among many sizes, `weight` is that of [particle], and scales with the volume.
    """

    weight: Annotated[float | None, Quantity("N", usual=1e-4)] = None
    density_difference: Annotated[float | None, Quantity("kg/m^3")] = None
    direction: Annotated[tuple[float, float, float], Direction()] = (0.0, 0.0, -1.0)

    @model_validator(mode="after")
    def _has_one_weight(self) -> Self:
        self._require_one_of("weight", "density_difference")
        return self

    def buoyant_weight(self, shape: Shape) -> float:
        """W, in N."""
        if self.density_difference is None:
            return self.weight or 0.0
        return self.density_difference * shape.volume * STANDARD_GRAVITY

    def energy(self, pose: Pose, setting: Setting) -> Value:
        weight = self.buoyant_weight(setting.shape)
        dx, dy, dz = unit_vector(self.direction)
        return dot((-weight * dx, -weight * dy, -weight * dz), pose.position)
