"""The energy over a box of coordinates that fills the space between the wall and the ceiling."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bd.errors import NoEquilibriumError
from bd.forces.base import Pose
from integrators.trace import Expr
from integrators.trace.derivative import derivative
from integrators.trace.evaluate import evaluate
from integrators.trace.expr import in_order
from particles.shapes import Shape
from particles.types import Array, Value

Lateral = tuple[tuple[float, float] | None, ...]

_FAR = 1e9  # particle sizes: what is not held below this height is not held
_HIGHEST_ENERGY = 1e12  # kT


@dataclass(frozen=True)
class Landscape:
    """U/kT + κ·gap over (level, θ, azimuth), with the particle held at `place` = (x, y).

    The level is zero at contact and becomes the height less a constant further up, so that
    both the wall and the ceiling are faces of the box.
    """

    shape: Shape
    energy: Callable[[Pose], Value]  # in kT
    ceiling: float | None
    kappa: float = 0.0
    place: tuple[float, float] = (0.0, 0.0)

    @cached_property
    def reach(self) -> float:
        """The greatest contact height, in m."""
        return self.shape.greatest_contact_height()

    @property
    def top(self) -> float:
        """The highest level."""
        return self.ceiling - self.reach if self.ceiling else _FAR * self.shape.size

    @property
    def blend(self) -> float:
        """The level above which the height no longer depends on θ."""
        return min(self.reach, self.top)

    @cached_property
    def is_axisymmetric(self) -> bool:
        """Whether the energy is free of the azimuth."""
        pose = traced_pose()
        used = {id(node) for node in in_order([self.energy(pose)])}
        return not used & {id(pose.ux), id(pose.uy)}

    def height(self, level: Array, tilt: Array) -> tuple[Array, Array]:
        """The centre's height, and its derivative in the level."""
        contact = self.shape.contact(np.cos(tilt), np.sin(tilt))[0] + np.zeros_like(tilt)
        below = np.maximum(1 - level / self.blend, 0.0)
        spare = self.reach - contact
        return contact + level + spare * (1 - below**2), 1 + 2 * spare * below / self.blend

    def log_weight(self, level: Array, tilt: Array, azimuth: Array) -> Array:
        """ln of the weight per d(level) d(cos θ) d(azimuth). The arguments broadcast."""
        height, stretch = self.height(level, tilt)
        c, s = np.cos(tilt), np.maximum(np.sin(tilt), 1e-30)
        gap = np.maximum(height - self.shape.contact(c, s)[0], 0.0)
        x, y = self.place
        pose = Pose(x, y, height, s * np.cos(azimuth), s * np.sin(azimuth), c, s, gap, 0.0)
        with np.errstate(over="ignore"):
            energy = self.energy(pose) + self.kappa * gap
        if np.any(np.isnan(energy) | (energy == -np.inf)):
            raise NoEquilibriumError("there is no equilibrium: the energy is NaN or −∞ somewhere")
        log_weight = np.log(stretch) - np.minimum(energy, _HIGHEST_ENERGY)
        return log_weight + np.zeros_like(azimuth)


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
