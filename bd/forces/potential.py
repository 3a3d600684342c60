"""The user's own potential, given from Python."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bd.errors import InputError
from bd.forces.base import Force, Pose, Setting
from bd.forces.user.jumps import largest_jump
from particles.types import Value


class Potential(Force):
    """U = function(position, orientation), in J, for the centre (3,) in m and the unit axis (3,).

    The function is written for one particle, with arithmetic, `if`, `math` and numpy. It is traced
    here and now, so later changes to the variables that it reads have no effect. The kernel
    differentiates it for the force and torque. A store keeps only `name` and `fingerprint`.
    """

    name: str
    fingerprint: str
    _formula: Any = None  # a Recording, or None if this was loaded from a store

    def __init__(self, /, function: Callable[..., Any] | None = None, **record: Any) -> None:
        if function is None and "fingerprint" in record:
            super().__init__(**record)
            return
        if not callable(function):
            raise InputError(
                "needs a Python function, as in bd.forces.Potential(function): "
                "a run file never executes code"
            )
        from bd.forces.user.recording import Recording

        formula = Recording.of(function)
        name = getattr(function, "__name__", type(function).__name__)
        super().__init__(**({"name": name} | record | {"fingerprint": formula.fingerprint()}))
        self._formula = formula

    def energy(self, pose: Pose, setting: Setting) -> Value:
        if problem := self.breaks_equilibrium():
            raise InputError(problem)
        return self._formula((*pose.position, *pose.axis))

    def breaks_equilibrium(self) -> str | None:
        if self._formula is not None:
            return None
        return (
            f"forces.potential was the Python function {self.name!r}, which is not kept in files: "
            "give it again from Python, as bd.forces.Potential(function)"
        )

    def warnings(self, setting: Setting) -> list[str]:
        if self._formula is None or not setting.kT:
            return []
        position = setting.shape.size * np.outer([0.6, 1.0, 2.0, 5.0], [0.3, 0.2, 1.0])
        pose = Pose.of(setting.shape, position, (0.48, 0.6, 0.64))
        largest = np.max(np.abs(self.energy(pose, setting))) / setting.kT
        if 1e12 < largest < np.inf:
            return [f"forces.potential reaches {largest:.1e} kT near the wall: is it in joules?"]
        jump = largest_jump(lambda pose: self.energy(pose, setting), setting.shape) / setting.kT
        if jump > 0.01:
            return [
                f"forces.potential jumps by {jump:.3g} kT. A jump exerts no force, so particles "
                "cross it freely and the run is not the one you meant: smooth it, as with tanh"
            ]
        return []


def as_potential(value: Any) -> Any:
    """Lets a bare function stand for its Potential."""
    return Potential(value) if callable(value) or isinstance(value, str) else value
