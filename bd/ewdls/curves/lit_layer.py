"""The equilibrium of the particles that the evanescent wave lights."""

from typing import TypeAlias

from bd.errors import NoEquilibriumError
from bd.physics.equilibrium import Equilibrium
from bd.physics.system import System
from bd.runfile import SpecLike
from bd.trajectory import Trajectory

Physics: TypeAlias = SpecLike | Trajectory | System

_BULK_DEPTH = 1e6  # in particle sizes: a layer this deep hardly feels the wall


def as_system(source: Physics) -> System:
    """The physics of a run file. A trajectory gives its own, with the table that it stored."""
    if isinstance(source, Trajectory):
        return source.system
    return source if isinstance(source, System) else System(source)


def lit_equilibrium(system: System, kappa: float) -> Equilibrium:
    """The weight exp(−U/kT − κ · gap).

    With κ near 0 and nothing to hold the particles at the wall, this is the limit of the bulk.
    """
    least = 1 / (_BULK_DEPTH * system.shape.size)
    try:
        return system.equilibrium(kappa)
    except NoEquilibriumError as error:
        if kappa < least:
            return lit_equilibrium(system, least)
        raise NoEquilibriumError(
            f"{error}. A prediction and a first cumulant need an equilibrium: for a driven "
            "sample, run it and use field_correlation (`bd ewdls`)"
        ) from None
