"""The entries below the solver's least gap, where the friction gains what the films gain."""

from typing import NamedTuple

import numpy as np

from particles.resolved import entries
from particles.resolved.flows import UnitFlows
from particles.types import Array

ANCHORS = np.array([1.25, 1.0])  # the two solved gaps that it starts from, in least gaps
CLOSER = 9  # further gaps, down to contact


class Films(NamedTuple):
    """Some states at one inclination, and the friction (states, 2, 3, 3) of each wall's film."""

    flows: UnitFlows
    heights: Array
    lower: Array
    upper: Array

    def part(self, states: slice) -> "Films":
        return Films(self.flows, self.heights[states], self.lower[states], self.upper[states])

    def drag(self) -> Array:
        """The load that a sliding upper wall puts on the held body through its film."""
        return (self.upper[:, None] @ self.flows.of_upper_wall()[..., None])[..., 0]


def continued(
    solved: Array, anchors: Films, closer: Films, gaps: Array, floor: Array | float
) -> Array:
    """The entries at the `closer` states, from those `solved` at the two `anchors`.

    What the films leave out keeps its trend in `gaps`, which are those of the anchors and then
    of the rest, and levels off towards contact. No friction falls below `floor` times the last
    anchor's. The load of a flow on the held body stays finite, and is nearly linear in the gap.
    """
    known = entries.to_friction(solved)
    rest = known - (anchors.lower + anchors.upper)
    friction = closer.lower + closer.upper + rest[1] + trend(gaps) * (rest[1] - rest[0])
    friction = _at_least(friction, np.reshape(floor, (-1, 1, 1, 1)) * known[1])

    moving = anchors.flows.in_bulk(anchors.heights) + solved[:, entries.COUNT :].reshape(
        2, -1, 2, 3
    )
    held = (known[:, None] @ moving[..., None])[..., 0] - anchors.drag()
    narrowing = (closer.flows.separation or 1.0) / (anchors.flows.separation or 1.0)
    loads = narrowing * (held[1] + trend(gaps, 1.0) * (held[1] - held[0])) + closer.drag()
    moving = np.linalg.solve(friction[:, None], loads[..., None])[..., 0]
    added = moving - closer.flows.in_bulk(closer.heights)
    return np.hstack([entries.from_friction(friction), added.reshape(len(added), -1)])


def trend(gaps: Array, power: float = 0.3) -> Array:
    """How far gap^power goes on at `gaps[2:]`, in its steps from the first gap to the second."""
    step = gaps[1] ** power - gaps[0] ** power
    return ((gaps[2:] ** power - gaps[1] ** power) / step)[:, None, None, None]


def _at_least(friction: Array, floor: Array) -> Array:
    """`friction`, raised in any direction in which it is less than `floor`."""
    root = np.linalg.cholesky(floor)
    inverse = np.linalg.inv(root)
    ratios, directions = np.linalg.eigh(inverse @ friction @ inverse.swapaxes(-1, -2))
    missing = root @ directions * np.sqrt(np.maximum(1 - ratios, 0.0))[..., None, :]
    return friction + missing @ missing.swapaxes(-1, -2)
