"""What the package raises and warns of."""

import warnings
from collections.abc import Callable, Iterable, Sequence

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


def attributed(caveats: Sequence[Sequence[str]], named: Callable[[list[int]], str]) -> list[str]:
    """Each message of several sources once. Unless all have it, it is led by those that do, as
    `named` from their indices."""
    sources: dict[str, list[int]] = {}
    for index, own in enumerate(caveats):
        for message in dict.fromkeys(own):
            sources.setdefault(message, []).append(index)
    return [
        message if len(which) == len(caveats) else f"{named(which)}: {message}"
        for message, which in sources.items()
    ]


__all__ = [
    "InputError",
    "NoEquilibriumError",
    "PhysicsWarning",
    "SimulationError",
    "StoreError",
    "attributed",
    "warn_of",
]
