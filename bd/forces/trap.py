"""A harmonic trap, such as optical tweezers."""

from typing import Annotated

from bd.fields.rules import CELL_SIZE, Triple
from bd.forces.base import Force, Pose, Setting
from particles.types import Value


class Trap(Force):
    """U = ½ Σ k_i (R_i − center_i)², with `stiffness` k in N/m. A zero leaves that axis free."""

    stiffness: Annotated[tuple[float, float, float], Triple("N/m", "zero or positive", usual=0.05)]
    center: Annotated[tuple[float, float, float], Triple("m", usual=CELL_SIZE)]

    def energy(self, pose: Pose, setting: Setting) -> Value:
        energy = 0.0
        for stiffness, center, place in zip(
            self.stiffness, self.center, pose.position, strict=True
        ):
            if stiffness:
                offset = place - center
                energy = energy + stiffness / 2 * (offset * offset)
        return energy
