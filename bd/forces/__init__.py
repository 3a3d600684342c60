"""The forces, one to a file. A new one is a `Force` subclass and a field of `Forces`."""

from typing import Annotated

from pydantic import BeforeValidator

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
from bd.forces.van_der_waals import VanDerWaals


class Forces(Section):
    """The [forces] table. Every force is optional, and their energies add."""

    gravity: Gravity | None = None
    repulsion: Repulsion | None = None
    trap: Trap | None = None
    alignment: Alignment | None = None
    double_layer: DoubleLayer | None = None
    van_der_waals: VanDerWaals | None = None
    depletion: Depletion | None = None
    propulsion: Propulsion | None = None
    potential: Annotated[Potential | None, BeforeValidator(as_potential)] = None

    def active(self) -> tuple[Force, ...]:
        """The forces that are present, in a fixed order."""
        return tuple(force for _, force in self if force is not None)


__all__ = [
    "Alignment",
    "Depletion",
    "DoubleLayer",
    "Forces",
    "Gravity",
    "Potential",
    "Propulsion",
    "Repulsion",
    "Trap",
    "VanDerWaals",
]
