"""What the package raises and warns of."""

from particles.errors import InputError, PhysicsWarning


class NoEquilibriumError(InputError):
    """The run has no Boltzmann distribution. The message says what is missing."""


class SimulationError(RuntimeError):
    """A run could not go on."""


class StoreError(RuntimeError):
    """A store cannot be written or read as asked."""


__all__ = ["InputError", "NoEquilibriumError", "PhysicsWarning", "SimulationError", "StoreError"]
