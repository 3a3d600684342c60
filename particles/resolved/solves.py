"""The solver's answers at a table's states, in the table's basis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from particles.meridian import Meridian, rounded
from particles.resolved import entries
from particles.resolved.outline import contact_height, is_sphere
from particles.stokes.wall import WallSolver
from particles.types import Array


class Station(NamedTuple):
    """What one solve is for, in thicknesses."""

    gap: float
    angle: float
    separation: float | None = None
    refinement: int = 0


class Solves:
    """A sphere is solved upright, which is cheap at any gap, and serves every inclination."""

    def __init__(self, meridian: Meridian, least_gap: float, viscosity_ratio: float | None) -> None:
        self._meridian, self._is_sphere = meridian, is_sphere(meridian)
        self._solver = WallSolver(
            meridian,
            least_gap,
            most_refinement=1,
            upright=self._is_sphere,
            viscosity_ratio=viscosity_ratio,
        )

    def distinct(self, states: Sequence[Station]) -> list[Station]:
        """Those that need a solve, the costly ones first."""
        return sorted(dict.fromkeys(map(self._solved_as, states)), key=lambda state: state.gap)

    def solve(self, state: Station) -> Array:
        gap, angle, separation, refinement = state
        height = float(contact_height(self._meridian, angle)) + gap
        return self._solver.solve(height, np.cos(angle), np.sin(angle), refinement, separation)

    def levelled(self, state: Station, solved: dict[Station, Array]) -> tuple[Array, Array]:
        """The friction (2, 3, 3) and the flows' loads (2, 3, 2), given the `distinct` solves."""
        twin = self._solved_as(state)
        friction = entries.levelled(np.ascontiguousarray(solved[twin][..., :3]), twin.angle)
        loads = entries.level_basis(twin.angle) @ solved[twin][..., 3:]
        if self._is_sphere:
            c, s = np.cos(state.angle), np.sin(state.angle)
            turn = np.array([[1, 0, 0], [0, c, s], [0, -s, c]])
            friction[1], loads[1] = turn @ friction[1] @ turn.T, turn @ loads[1]
        return friction, loads

    def _solved_as(self, state: Station) -> Station:
        if not self._is_sphere:
            return state
        if state.separation is None:
            return state._replace(angle=0.0)
        return Station(rounded(state.gap), 0.0, rounded(state.separation), state.refinement)
