"""A constant force along the axis, and a constant torque."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import model_validator

from bd.fields.rules import Quantity, Triple, is_list
from bd.fields.section import BadKeys
from bd.forces.base import Force, Pose, Setting
from particles.triples import Vector


@dataclass(frozen=True)
class _NumberOrTriple(Triple):
    def read(self, value: Any) -> Any:
        return super().read(value) if is_list(value) else Quantity.read(self, value)


class Propulsion(Force):
    """A `force` (N) along u, and a `torque` (N m): a number about u, or a vector in the lab frame.

    This is a rod driven from outside. It is not a force-free swimmer, whose flow and whose
    interaction with the wall are different.
    """

    force: Annotated[float, Quantity("N", usual=1e-4)] = 0.0
    torque: Annotated[float | tuple[float, float, float], _NumberOrTriple("N m", usual=1e-9)] = 0.0

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if not self.model_fields_set:
            raise BadKeys(("force", "is missing: give force, torque or both"))
        return self

    def axial_drive(self) -> tuple[float, float]:
        return self.force, 0.0 if isinstance(self.torque, tuple) else self.torque

    def drive(self, pose: Pose, setting: Setting) -> tuple[Vector, Vector] | None:
        return ((0.0, 0.0, 0.0), self.torque) if isinstance(self.torque, tuple) else None

    def breaks_equilibrium(self) -> str | None:
        torques = self.torque if isinstance(self.torque, tuple) else (self.torque,)
        return "forces.propulsion drives the particle" if self.force or any(torques) else None
