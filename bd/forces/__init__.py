"""The forces, one to a file. A new one is a `Force` subclass and a field of `Forces`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict

from bd.fields.section import Section
from bd.forces.alignment import Alignment
from bd.forces.base import Force
from bd.forces.depletion import Depletion
from bd.forces.double_layer import DoubleLayer
from bd.forces.gravity import Gravity
from bd.forces.potential import Potential, as_potential
from bd.forces.propulsion import Propulsion
from bd.forces.repulsion import Repulsion
from bd.forces.trap import Trap
from bd.forces.user.absent import CLASS_KEY, AbsentForce
from bd.forces.van_der_waals import VanDerWaals


class Forces(Section):
    """The [forces] table. Every force is optional, and their energies add.

    From Python, an instance of your own `Force` subclass may stand under any other name.
    """

    model_config = ConfigDict(extra="allow")

    gravity: Gravity | None = None
    repulsion: Repulsion | None = None
    trap: Trap | None = None
    alignment: Alignment | None = None
    double_layer: DoubleLayer | None = None
    van_der_waals: VanDerWaals | None = None
    depletion: Depletion | None = None
    propulsion: Propulsion | None = None
    potential: Annotated[Potential | None, BeforeValidator(as_potential)] = None

    @classmethod
    def _known_keys(cls, table: dict[str, Any]) -> dict[str, Any]:
        own = {
            name: force if isinstance(force, Force) else AbsentForce(**force)
            for name, force in sorted(table.items())
            if name not in cls.model_fields
            and (isinstance(force, Force) or (isinstance(force, dict) and CLASS_KEY in force))
        }
        return super()._known_keys({key: table[key] for key in table if key not in own}) | own

    def to_dict(self) -> dict[str, Any]:
        tables = super().to_dict()
        for name, force in (self.model_extra or {}).items():
            tables[name].setdefault(CLASS_KEY, type(force).__name__)
        return tables

    def active(self) -> tuple[Force, ...]:
        """The forces that are present, in a fixed order."""
        return tuple(force for _, force in self if force is not None)


__all__ = [
    "Alignment",
    "Depletion",
    "DoubleLayer",
    "Force",
    "Forces",
    "Gravity",
    "Potential",
    "Propulsion",
    "Repulsion",
    "Trap",
    "VanDerWaals",
]
