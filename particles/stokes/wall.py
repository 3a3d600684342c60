"""The friction of a body of revolution at a wall, at a fluid interface or in a slit."""

import math
from dataclasses import replace

import numpy as np
import scipy.linalg

from particles.interface import no_slip_share
from particles.meridian import Meridian
from particles.stokes.free_space import free_space_matrix, rigid_loads
from particles.stokes.grids import Basis, Grid, Placement, Probes
from particles.stokes.image import image_matrix
from particles.stokes.panels import cut, modes_for, most_modes
from particles.types import Array

_MOST_POLYNOMIALS = 7


class WallSolver:
    """Solves for an outline of unit thickness, at gaps down to `least_gap`.

    With `upright` the axis must stay normal to the wall, which makes very small gaps cheap.
    A `viscosity_ratio` makes the wall a fluid interface.
    """

    def __init__(
        self,
        meridian: Meridian,
        least_gap: float,
        *,
        most_refinement: int = 0,
        upright: bool = False,
        viscosity_ratio: float | None = None,
    ) -> None:
        self._panels = cut(meridian, least_gap)
        self._probes = Probes.of(self._panels)
        self._reversed = [replace(panel, series=panel.series * (-1, 1)) for panel in self._panels]
        self._reversed_probes = Probes.of(self._reversed)
        self._no_slip_share = no_slip_share(viscosity_ratio)
        self._order = _MOST_POLYNOMIALS + most_refinement
        self._modes = 2 if upright else most_modes(self._panels, least_gap, most_refinement)
        self._free_space = free_space_matrix(self._panels, self._order, self._modes)
        along, spin, across, tumble, _ = rigid_loads(self._panels, self._order)
        # φ = 0 lies along −e2, and φ = π/2 along e1.
        self._loads = np.array([[along, -across, tumble], [across, tumble, -spin]])
        self._load_modes = np.array([[0, 1, 1], [1, 1, 0]])

    def solve(
        self,
        height: float,
        c: float,
        s: float,
        refinement: int = 0,
        separation: float | None = None,
    ) -> Array:
        """The friction and the flows' loads, (2, 3, 5), for c = cos θ ≥ 0 and s = sin θ.

        The rows are (V0, V2, Ω1) and (V1, Ω2, Ω0) in the frame of `particles.frame`. The first
        three columns are the friction. The others are the loads on the held body in flows of
        speed z − height and (z − height)², along the tilt for one block and along e1 for the other.

        A `separation` adds a second no-slip wall. Each step of `refinement` adds polynomials,
        modes and quadrature points.
        """
        place, precision = Placement(height, c, s), 9.5 + 2 * refinement
        basis = self._basis(self._probes, place, refinement)
        if separation is not None:
            above = Placement(separation - height, c, s)
            wanted = self._basis(self._reversed_probes, above, refinement)
            basis = Basis(*np.maximum(basis, wanted).tolist())
        matrices = image_matrix(
            self._panels, self._probes, basis, place, precision, self._no_slip_share
        )
        panel, direction, mode, polynomial = basis.labels()
        if separation is not None:
            from particles.stokes.slit import add_remainder

            # Inversion through the centre makes the upper wall the lower one.
            upper = image_matrix(self._reversed, self._reversed_probes, basis, above, precision)
            sign = (-1.0) ** (mode + (direction == 0))
            upper *= np.outer(sign, sign)
            matrices += upper
            add_remainder(matrices, self._panels, self._probes, basis, place, precision, separation)
        within_mode = (panel * 3 + direction) * self._order + polynomial
        for m in range(max(basis.modes)):
            chosen = np.flatnonzero(mode == m)
            free_space = self._free_space[m][np.ix_(within_mode[chosen], within_mode[chosen])]
            matrices[:, chosen[:, None], chosen] += free_space

        loads = self._loads[..., within_mode] * (self._load_modes[..., None] == mode)
        flows = self._flow_loads(basis, place)
        solution = np.empty((2, 3, 5))
        for parity, matrix in enumerate(matrices):
            # At m = 0 the forces that go as sin mφ vanish, so their unknowns are uncoupled.
            void = np.flatnonzero((mode == 0) & ((direction == 2) != parity))
            matrix[void], matrix[:, void], matrix[void, void] = 0.0, 0.0, 1.0
            factor = scipy.linalg.cho_factor(
                matrix.T, lower=True, overwrite_a=True, check_finite=False
            )
            forces = scipy.linalg.cho_solve(factor, loads[parity].T, check_finite=False)
            solution[parity, :, :3] = loads[parity] @ forces
            solution[parity, :, 3:] = forces.T @ flows[parity]  # the reciprocal theorem
        return solution

    def friction(
        self,
        height: float,
        c: float,
        s: float,
        refinement: int = 0,
        separation: float | None = None,
    ) -> Array:
        """The two blocks of the friction alone, (2, 3, 3)."""
        return self.solve(height, c, s, refinement, separation)[..., :3]

    def _flow_loads(self, basis: Basis, place: Placement) -> Array:
        """∫ f·v dS of each basis force in the two flows, (parity, unknowns, 2)."""
        loads = []
        for panel, order, modes in zip(self._panels, *basis, strict=True):
            grid = Grid.of(panel, place, order, modes, order + 8, modes // 2 + 3)
            points = grid.points.reshape(-1, 4, 3)
            speeds = (points[:, 0, 2:] - place.height) ** [1, 2]
            along_flow = points[:, 1:, :2].T[..., None] * speeds
            loads.append((grid.weights() @ along_flow).reshape(2, -1, 2))
        return 2 * math.sqrt(4 * math.pi) * np.concatenate(loads, axis=1)  # undoes the grid's 1/8π

    def _basis(self, probes: Probes, place: Placement, refinement: int) -> Basis:
        """Only the polynomials and modes that this placement needs, by rules tuned on the
        change under refinement."""
        modes = np.minimum(modes_for(probes.decay(place), refinement), self._modes)
        # The force varies as the gap beneath it does, and near an edge over one gap's length.
        variation = (probes.stride / probes.doubling(place)).max(axis=1)
        lengths, turns = np.array([(panel.length, panel.turn) for panel in self._panels]).T
        nearness = np.minimum(np.log1p(lengths / probes.lowest(place).min(axis=1)), 2.0)
        wanted = np.round(2.3 + 0.7 * turns + 1.8 * variation + 0.6 * nearness)
        orders = np.minimum(np.clip(wanted, 3, _MOST_POLYNOMIALS) + refinement, self._order)
        return Basis(orders.astype(int).tolist(), modes.tolist())
