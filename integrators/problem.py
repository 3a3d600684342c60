"""What the integrator is told: the particle, the bath, the walls and the loads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from integrators.long_steps import LongSteps
from integrators.walls import Walls
from particles.flow import Flow
from particles.frame import Frame
from particles.local_mobility import MobilityModel
from particles.shapes import Shape
from particles.triples import ZERO, Vector
from particles.types import Value

Trial = Literal["coarse", "fine"]


class Pose(NamedTuple):
    """Where a particle is, as a force sees it: numbers, arrays, or traced values."""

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


class Loads(NamedTuple):
    """All that acts on a particle: an energy, and a lab-frame force and torque that have none."""

    energy: Value = 0.0
    force: Vector = ZERO
    torque: Vector = ZERO
    axial_force: float = 0.0
    axial_torque: float = 0.0


@dataclass(frozen=True)
class Problem:
    """One particle above the wall z = 0, in any consistent units: no formula has a scale."""

    shape: Shape
    model: MobilityModel
    viscosity: float
    kT: float
    time_step: float
    walls: Walls = field(default_factory=Walls)
    loads: Callable[[Pose], Loads] = lambda pose: Loads()
    flow: Flow | None = None
    long_steps: LongSteps | None = None  # None: every step is one `time_step`
    trial: Trial | None = None  # a coarse and a fine trial, at half its step, feel the same noise

    def free_velocity(self, height: Value, frame: Frame) -> tuple[Vector, Vector]:
        """V and Ω along (e0, e1, e2) when no force or torque acts."""
        if self.flow is None:
            return ZERO, ZERO
        return self.model.flow_velocity(self.flow, height, frame)
