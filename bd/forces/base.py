"""What every force supplies."""

from typing import Annotated, ClassVar, NamedTuple, Self

from pydantic import model_validator

from bd.fields.rules import Quantity
from bd.fields.section import BadKeys, Section
from integrators.problem import Pose as Pose
from particles.shapes import Shape
from particles.triples import Vector
from particles.types import Value


class Setting(NamedTuple):
    """What a force may depend on besides the pose."""

    shape: Shape
    kT: float  # J
    forces: tuple["Force", ...] = ()  # all that act


class Force(Section):
    """One table under [forces]. Its fields are the table's keys."""

    from_wall: ClassVar[bool] = False  # whether the wall exerts it: then a second wall does too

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


def is_users(kind: type[Force]) -> bool:
    """Whether this kind of force is defined outside the package."""
    return not kind.__module__.startswith("bd.forces.")


class ScaledForce(Force):
    """A force whose energy scale is given in kT or, as zero temperature needs, in joules."""

    strength_kT: Annotated[float | None, Quantity()] = None
    strength: Annotated[float | None, Quantity("J", usual=1e-9)] = None

    @model_validator(mode="after")
    def _has_one_strength(self) -> Self:
        self._require_one_of("strength_kT", "strength")
        return self

    def check(self, setting: Setting) -> None:
        if self.strength_kT:
            require_heat("strength_kT", setting, ': give strength instead, as in "4e-20 J"')

    def _scale(self, setting: Setting) -> float:
        return self.strength or (self.strength_kT or 0.0) * setting.kT


def require_heat(key: str, setting: Setting, remedy: str = "") -> None:
    """Refuse zero temperature, at which the force that `key` sets would silently vanish."""
    if setting.kT == 0:
        raise BadKeys((key, f"scales with kT, so it vanishes at fluid.temperature = 0{remedy}"))


def require_reach(key: str, reach: float, shape: Shape) -> None:
    """Refuse a range (m) too far from the particle's size to be tabulated."""
    if not 1e-6 * shape.size <= reach <= 1e4 * shape.size:
        problem = (
            f"gives a range of {reach:.3g} m, which must be 1e-6 to 1e4 times the particle's "
            f"size, {shape.size:.3g} m: is a unit missing?"
        )
        raise BadKeys((key, problem))
