"""What a store remembers of a user's own `Force` subclass: its name and keys, but not its code."""

from typing import Any

from pydantic import ConfigDict

from bd.errors import InputError
from bd.forces.base import Force, Pose, Setting
from particles.types import Value

CLASS_KEY = "python_class"


class AbsentForce(Force):
    """Stands in for that force, so that the store opens. It refuses to act."""

    model_config = ConfigDict(extra="allow")

    python_class: str

    @classmethod
    def _known_keys(cls, table: dict[str, Any]) -> dict[str, Any]:
        return table

    def energy(self, pose: Pose, setting: Setting) -> Value:
        raise InputError(self.breaks_equilibrium())

    def breaks_equilibrium(self) -> str:
        return (
            f"one force was of the Python class {self.python_class!r}, which is not kept in "
            "files: give it again from Python"
        )
