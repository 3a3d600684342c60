"""Screened repulsion from the wall, acting on the particle's lowest point."""

from typing import Annotated

import numpy as np

from bd.fields.rules import SIZE, Quantity
from bd.forces.base import Pose, ScaledForce, Setting
from particles.types import Value


class Repulsion(ScaledForce):
    """U = strength · exp(−gap / screening_length). The gap depends on the tilt, hence a torque."""

    from_wall = True

    strength_kT: Annotated[float | None, Quantity(sign="zero or positive")] = None
    strength: Annotated[float | None, Quantity("J", "zero or positive", usual=1e-9)] = None
    screening_length: Annotated[float, SIZE]

    def energy(self, pose: Pose, setting: Setting) -> Value:
        return self._scale(setting) * np.exp(pose.gap * (-1 / self.screening_length))
