"""What the package raises and warns of."""

import warnings
from collections.abc import Iterable

from particles.errors import InputError, PhysicsWarning


class NoEquilibriumError(InputError):
    """The run has no Boltzmann distribution. The message says what is missing."""


class SimulationError(RuntimeError):
    """A run could not go on."""


class StoreError(RuntimeError):
    """A store cannot be written or read as asked."""


def warn_of(messages: Iterable[str]) -> list[str]:
    """Issue each distinct message once, and return them for the result to keep."""
    distinct = list(dict.fromkeys(messages))
    for message in distinct:
        warnings.warn(message, PhysicsWarning, stacklevel=3)
    return distinct


__all__ = [
    "InputError",
    "NoEquilibriumError",
    "PhysicsWarning",
    "SimulationError",
    "StoreError",
    "warn_of",
]
