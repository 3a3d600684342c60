"""A flow that drags a particle against a trap along the wall.

The particle sits downstream of the trap's centre, perhaps by many of its widths. So the basis is
centred there, and what is left of the trap's pull is a constant force, which joins the flow.
"""

from typing import NamedTuple

import numpy as np

from bd.physics.equilibrium.landscape import Lateral
from bd.physics.system import System
from particles.types import Array


class Drag(NamedTuple):
    """Each has an entry for x and one for y, which is 0 where there is no trap or no flow."""

    pull: Array  # the constant force, in kT/m
    scatter: Array  # of the point of rest over the heights and tilts, in widths of the trap

    @classmethod
    def of(cls, system: System, wells: Lateral) -> "Drag":
        if system.flow is None or not any(wells):
            return cls(np.zeros(2), np.zeros(2))
        if not system.is_held:
            return cls(np.zeros(2), np.full(2, np.inf))
        nodes = system.equilibrium().nodes(np.inf)
        state = nodes.height[..., None], nodes.orientation
        mobility = np.diagonal(system.mobility(*state), axis1=-2, axis2=-1)
        force = (system.flow_velocity(*state) / mobility)[..., :2].reshape(-1, 2) / system.kT
        mean = nodes.weight.ravel() @ force
        deviation = np.sqrt(nodes.weight.ravel() @ (force - mean) ** 2)
        widths = np.array([well[1] if well else 0.0 for well in wells])
        return cls(-mean * (widths > 0), deviation * widths)
