"""What every force supplies."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from bd.errors import InputError
from bd.fields import Quantity
from bd.section import BadKeys, Section
from particles.frame import Frame, Vector
from particles.shapes import Shape
from particles.types import Value


class Pose(NamedTuple):
    """Where a particle is, in SI: numbers, arrays, or values that the kernel traces."""

    x: Value
    y: Value
    z: Value
    ux: Value
    uy: Value
    c: Value  # cos θ = u_z
    s: Value  # sin θ, always positive
    gap: Value  # z − h(c)
    time: Value

    @classmethod
    def of(
        cls, shape: Shape, position: ArrayLike, orientation: ArrayLike, time: ArrayLike = 0.0
    ) -> "Pose":
        """The pose at positions (..., 3) and unit axes (..., 3), which broadcast."""
        x, y, z = np.moveaxis(np.asarray(position, dtype=float), -1, 0)
        ux, uy, c = np.moveaxis(np.asarray(orientation, dtype=float), -1, 0)
        s = Frame.of((ux, uy, c)).s
        return cls(x, y, z, ux, uy, c, s, z - shape.contact(c, s)[0], time)

    @property
    def position(self) -> Vector:
        return self.x, self.y, self.z

    @property
    def axis(self) -> Vector:
        return self.ux, self.uy, self.c


class Setting(NamedTuple):
    """What a force may depend on besides the pose."""

    shape: Shape
    kT: float  # J


class Force(Section):
    """One table under [forces]. Its fields are the table's keys."""

    def energy(self, pose: Pose, setting: Setting) -> Value:
        """The potential energy, in J. The kernel traces it, and differentiates it for the force."""
        return 0.0

    def drive(self, pose: Pose, setting: Setting) -> tuple[Vector, Vector] | None:
        """The force (N) and torque (N m) that have no energy, in the lab frame."""
        return None

    def axial_drive(self) -> tuple[float, float]:
        """The force (N) and torque (N m) along u that have no energy."""
        return 0.0, 0.0

    def breaks_equilibrium(self) -> str | None:
        """Why there is no Boltzmann distribution with this force, if there is none."""
        return None

    def check(self, setting: Setting) -> None:
        """Raise InputError if the force has no meaning in this setting."""

    def warnings(self, setting: Setting) -> list[str]:
        """A message for each way in which the setting is outside the force's range of validity."""
        return []

    def rate(self) -> float:
        """The fastest explicit dependence on time, in rad/s."""
        return 0.0


class ThermalForce(Force):
    """A force that exists only above zero temperature."""

    def check(self, setting: Setting) -> None:
        if setting.kT == 0:
            raise InputError("is of thermal origin, so it needs fluid.temperature above 0")


class ScaledForce(Force):
    """A force whose energy scale is given in kT or, as zero temperature needs, in joules."""

    strength_kT: Annotated[float | None, Quantity()] = None
    strength: Annotated[float | None, Quantity("J", usual=1e-9)] = None

    @model_validator(mode="after")
    def _has_one_strength(self) -> Self:
        self._require_one_of("strength_kT", "strength")
        return self

    def check(self, setting: Setting) -> None:
        if self.strength_kT and setting.kT == 0:
            problem = 'is no energy at fluid.temperature = 0: give strength, as in "4e-20 J"'
            raise BadKeys(("strength_kT", problem))

    def _scale(self, setting: Setting) -> float:
        return self.strength or (self.strength_kT or 0.0) * setting.kT


def dot(a: Vector, b: Vector) -> Value:
    """a·b."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
