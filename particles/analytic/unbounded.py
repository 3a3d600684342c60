"""The particle as it moves with no wall near."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from particles.bulk import BulkFriction
from particles.flow import Flow, bulk_response
from particles.frame import Frame
from particles.local_mobility import Block, LocalMobility
from particles.triples import Vector
from particles.types import Array, Value


@dataclass(frozen=True)
class BulkModel:
    """The mobility with no wall hydrodynamics. A slit's `separation` (m) only shapes the flow."""

    bulk: BulkFriction
    separation: float | None = None

    def local(self, height: Value, c: Value, s: Value) -> LocalMobility:
        along, across, spin, tumble = (1 / friction for friction in self.bulk[:4])
        identity = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
        return LocalMobility(
            Block(identity, (along, across, tumble)), Block(identity, (across, tumble, spin))
        )

    def flow_velocity(self, flow: Flow, height: Value, frame: Frame) -> tuple[Vector, Vector]:
        ambient = flow.profile(height, self.separation)
        return flow.motion(frame, bulk_response(self.bulk.bretherton, *ambient, frame.c, frame.s))

    def arrays(self) -> dict[str, Array]:
        return {"bulk_friction": np.array(self.bulk)}

    def for_step(self, variance: float) -> Self:
        return self  # it has no fine structure
