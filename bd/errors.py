"""What the package raises and warns of."""

from particles.errors import InputError


class NoEquilibriumError(InputError):
    """The run has no Boltzmann distribution. The message says what is missing."""


class SimulationError(RuntimeError):
    """A run could not go on."""


class StoreError(RuntimeError):
    """A store cannot be written or read as asked."""


class PhysicsWarning(UserWarning):
    """A result may be wrong, for the reason given."""


__all__ = ["InputError", "NoEquilibriumError", "PhysicsWarning", "SimulationError", "StoreError"]
