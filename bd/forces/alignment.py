"""A uniform electric or magnetic field, static or rotating."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from bd.fields.rules import Choice, Direction, Quantity, unit_vector
from bd.fields.section import BadKeys
from bd.forces.base import Pose, ScaledForce, Setting
from particles.triples import dot
from particles.types import Value


class Alignment(ScaledForce):
    """U = −strength (u·d)² for an induced `dipole`, or −strength u·d for a permanent one.

    The unit vector d starts along `direction`, and turns right-handedly about `rotation_axis`
    `frequency` times a second.
    """

    direction: Annotated[tuple[float, float, float], Direction()]
    dipole: Annotated[str, Choice(("induced", "permanent"))] = "induced"
    frequency: Annotated[float, Quantity("Hz")] = 0.0
    rotation_axis: Annotated[tuple[float, float, float], Direction()] = (0.0, 0.0, 1.0)

    @model_validator(mode="after")
    def _turns_if_asked(self) -> Self:
        sine = np.cross(unit_vector(self.rotation_axis), unit_vector(self.direction))
        if self.frequency and np.linalg.norm(sine) < 1e-12:
            raise BadKeys(("rotation_axis", "is parallel to direction, so the field cannot turn"))
        return self

    def energy(self, pose: Pose, setting: Setting) -> Value:
        cosine = self._cosine_to_field(pose)
        return -self._scale(setting) * (cosine * cosine if self.dipole == "induced" else cosine)

    def breaks_equilibrium(self) -> str | None:
        return "the field of forces.alignment rotates" if self.frequency else None

    def rate(self) -> float:
        # An induced dipole's energy repeats every half turn.
        return 2 * math.pi * abs(self.frequency) * (2 if self.dipole == "induced" else 1)

    def _cosine_to_field(self, pose: Pose) -> Value:
        start = unit_vector(self.direction)
        if not self.frequency:
            return dot(start, pose.axis)
        pivot = np.array(unit_vector(self.rotation_axis))
        fixed = pivot * (pivot @ start)
        along, first, second = (
            dot(part.tolist(), pose.axis) for part in (fixed, start - fixed, np.cross(pivot, start))
        )
        turns = self.frequency * pose.time
        angle = 2 * math.pi * (turns - np.floor(turns))
        return along + first * np.cos(angle) + second * np.sin(angle)
