"""What the integrator is told: the particle, the bath, the walls and the loads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from particles.local_mobility import MobilityModel
from particles.shapes import Shape
from particles.triples import ZERO, Vector
from particles.types import Value


class Pose(NamedTuple):
    """A particle's state as a force sees it: c = u_z = cos θ, s = sin θ, gap = z − h(c)."""

    x: Value
    y: Value
    z: Value
    ux: Value
    uy: Value
    c: Value
    s: Value
    gap: Value
    time: Value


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
    ceiling: float | None = None
    loads: Callable[[Pose], Loads] = lambda pose: Loads()
    paired: bool = False  # each step takes the noise of two steps of half the length
