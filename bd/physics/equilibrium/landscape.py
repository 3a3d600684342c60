"""The energy over a box of coordinates that fills the particle's region."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bd.errors import NoEquilibriumError
from bd.forces.base import Pose
from bd.physics.equilibrium.region import Region
from integrators.trace import Expr
from integrators.trace.derivative import derivative
from integrators.trace.evaluate import evaluate
from integrators.trace.graph import in_order
from particles.shapes import Shape
from particles.types import Array, Value

Lateral = tuple[tuple[float, float] | None, ...]

HIGHEST_ENERGY = 1e12  # kT


@dataclass(frozen=True)
class Landscape:
    """U/kT + κ·gap over the region's (level, θ) and the azimuth, at `place` = (x, y)."""

    region: Region
    energy: Callable[[Pose], Value]  # in kT
    kappa: float = 0.0
    place: tuple[float, float] = (0.0, 0.0)

    @property
    def shape(self) -> Shape:
        return self.region.shape

    @property
    def top(self) -> float:
        """The highest level."""
        return self.region.top

    @cached_property
    def is_axisymmetric(self) -> bool:
        """Whether the energy is free of the azimuth."""
        pose = traced_pose()
        used = {id(node) for node in in_order([self.energy(pose)])}
        return not used & {id(pose.ux), id(pose.uy)}

    def height(self, level: Array, tilt: Array) -> tuple[Array, Array]:
        """The centre's height, and its derivative in the level."""
        return self.region.height(level, tilt)

    def log_weight(self, level: Array, tilt: Array, azimuth: Array) -> Array:
        """ln of the weight per d(level) d(cos θ) d(azimuth). The arguments broadcast."""
        openness = self.region.openness(tilt)
        log_openness = np.where(openness > 0, np.log(openness + 1e-300), -HIGHEST_ENERGY)
        return self.smooth_log_weight(level, tilt, azimuth) + log_openness

    def smooth_log_weight(self, level: Array, tilt: Array, azimuth: Array) -> Array:
        """`log_weight` without a slit's openness, whose logarithm diverges where the tilts end."""
        height, stretch = self.height(level, tilt)
        energy = self.energy_at(height, tilt, azimuth)
        return -energy if self.region.is_slit else np.log(stretch) - energy

    def energy_at(self, height: Array, tilt: Array, azimuth: Array) -> Array:
        """U/kT + κ·gap. The arguments broadcast."""
        c, s = np.cos(tilt), np.maximum(np.sin(tilt), 1e-30)
        gap = np.maximum(height - self.shape.contact(c, s)[0], 0.0)
        x, y = self.place
        pose = Pose(x, y, height, s * np.cos(azimuth), s * np.sin(azimuth), c, s, gap, 0.0)
        with np.errstate(over="ignore"):
            energy = self.energy(pose) + self.kappa * gap
        if np.any(np.isnan(energy) | (energy == -np.inf)):
            raise NoEquilibriumError("there is no equilibrium: the energy is NaN or −∞ somewhere")
        return np.minimum(energy, HIGHEST_ENERGY) + np.zeros_like(azimuth)


def axes_at(tilt: Array, azimuth: Array) -> Array:
    """Unit vectors (..., 3)."""
    s = np.sin(tilt)
    components = np.broadcast_arrays(s * np.cos(azimuth), s * np.sin(azimuth), np.cos(tilt))
    return np.stack(components, axis=-1)


def traced_pose() -> Pose:
    return Pose(*map(Expr.input, Pose._fields))


def lateral_wells(energy: Callable[[Pose], Value]) -> Lateral:
    """For x and y: None if the energy (in kT) is free of it, else a Gaussian's mean and σ."""
    pose = traced_pose()
    traced = energy(pose)
    wells: list[tuple[float, float] | None] = []
    for name, coordinate in (("x", pose.x), ("y", pose.y)):
        slope = derivative(traced, {coordinate: 1.0})
        depends_on = {node.detail for node in in_order([slope]) if node.op == "input"}
        stiffness = derivative(slope, {coordinate: 1.0}) if depends_on <= {name} else None
        if not isinstance(stiffness, float) or any(n.op == "where" for n in in_order([slope])):
            raise NoEquilibriumError(
                f"the equilibrium is known only if the energy is harmonic in {name}, or free of it"
            )
        slope_at_zero = float(evaluate(slope, {coordinate: 0.0}))
        if stiffness > 0:
            wells.append((-slope_at_zero / stiffness, stiffness**-0.5))
        elif stiffness == slope_at_zero == 0:
            wells.append(None)
        else:
            raise NoEquilibriumError(
                f"there is no equilibrium: a force along the wall, such as gravity with a "
                f"sideways direction, drives the particle along {name}, and no trap holds it"
            )
    return tuple(wells)
