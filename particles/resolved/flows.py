"""The table's further columns: what the walls add to the velocity of a free body in a flow.

Each flow has six: (Vt, Ω1, Vz) for a flow along the tilt and (V1, Ω2, Ω0) for one along e1,
less their bulk values. The first flow is v = z. A slit has a second, v = z (1 − z/separation).
"""

from typing import NamedTuple

import numpy as np

from particles.flow import Flow, bulk_response
from particles.types import Array


def weights(flow: Flow, separation: float | None) -> list[float]:
    """`flow` as a sum of the table's flows, in 1/s."""
    at_wall = flow.coefficients(separation)[0]
    return [at_wall] if separation is None else [flow.shear_rate, at_wall - flow.shear_rate]


class UnitFlows(NamedTuple):
    """The table's flows about one body at one inclination. Velocities are (..., flows, 2, 3)."""

    bretherton: float
    angle: float
    separation: float | None

    @property
    def _flows(self) -> list[Flow]:
        driven = [] if self.separation is None else [Flow(centre_speed=self.separation / 4)]
        return [Flow(shear_rate=1.0), *driven]

    def in_bulk(self, height: Array | float) -> Array:
        c, s = np.cos(self.angle), np.sin(self.angle)
        responses = [
            bulk_response(self.bretherton, *flow.profile(height, self.separation), c, s)
            for flow in self._flows
        ]
        stacked = np.stack([np.stack(np.broadcast_arrays(*six), -1) for six in responses], -2)
        return stacked.reshape(*stacked.shape[:-1], 2, 3)

    def of_upper_wall(self) -> Array:
        """Shear in a slit means that this wall slides."""
        velocity = np.zeros((len(self._flows), 2, 3))
        velocity[0, :, 0] = self.separation or 0.0
        return velocity

    def columns(self, friction: Array, loads: Array, height: float) -> Array:
        """From the solver's answer at `height`. The body follows a uniform flow exactly, so only
        the flow's slope and curvature count, which keeps a far body's small lag accurate."""
        shapes = [
            (flow.profile(height, self.separation)[1], flow.coefficients(self.separation)[1])
            for flow in self._flows
        ]
        moving = np.moveaxis(np.linalg.solve(friction, loads @ np.transpose(shapes)), -1, 0)
        return (moving - self.in_bulk(height) * (0, 1, 1)).ravel()
