"""The forces, one to a file. A new one is a `Force` subclass and a field of `Forces`."""

from bd.forces.alignment import Alignment
from bd.forces.base import Force
from bd.forces.gravity import Gravity
from bd.forces.propulsion import Propulsion
from bd.forces.repulsion import Repulsion
from bd.forces.trap import Trap
from bd.section import Section


class Forces(Section):
    """The [forces] table. Every force is optional, and their energies add."""

    gravity: Gravity | None = None
    repulsion: Repulsion | None = None
    trap: Trap | None = None
    alignment: Alignment | None = None
    propulsion: Propulsion | None = None

    def active(self) -> tuple[Force, ...]:
        """The forces that are present, in a fixed order."""
        return tuple(force for _, force in self if force is not None)


__all__ = ["Alignment", "Forces", "Gravity", "Propulsion", "Repulsion", "Trap"]
