"""How fast things happen to a particle in given states: what the rules for the step rest on."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bd.physics.equilibrium import Equilibrium
from bd.physics.equilibrium.landscape import axes_at
from integrators.forces import lab_loads
from integrators.problem import Problem
from particles.frame import Frame
from particles.mobility import lab_mobility
from particles.triples import dot
from particles.types import Array

MOST_PROBES = 2000


class States(NamedTuple):
    position: Array  # (n, 3)
    axis: Array  # (n, 3)

    @property
    def frame(self) -> Frame:
        return Frame.of((self.axis[:, 0], self.axis[:, 1], self.axis[:, 2]))


def likely_states(layer: Equilibrium) -> tuple[States, Array, Array]:
    """The centres of the cells that matter, their shares, and their energies in kT."""
    grid, landscape = layer.grid, layer.landscape
    cells = np.flatnonzero(grid.share > 1e-10)
    if len(cells) > MOST_PROBES:
        cells = np.random.default_rng(0).choice(cells, MOST_PROBES, replace=False)
    level, tilt, azimuth = (
        (edges[index] + edges[index + 1]) / 2
        for edges, index in zip(grid.edges, np.unravel_index(cells, grid.share.shape), strict=True)
    )
    position = np.stack(np.broadcast_arrays(*landscape.place, landscape.height(level, tilt)[0]), -1)
    log_weight = landscape.log_weight(level, tilt, azimuth)
    share = grid.share.ravel()[cells]
    states = States(position, axes_at(tilt, azimuth))
    return states, share / share.sum(), log_weight.max() - log_weight


class Rates:
    """Each rate is in 1/s, with an entry for each of the `states`."""

    def __init__(self, problem: Problem, states: States) -> None:
        self.problem, self.states = problem, states
        height = states.position[:, 2]
        self.mobility = lab_mobility(problem.model, height, states.axis) / problem.viscosity
        self.loads = lab_loads(problem, *states)

    @cached_property
    def layering(self) -> Array:
        """F·μ·F/kT: it is D/ℓ², for the distance ℓ over which the forces do the work kT."""
        confining = self.loads * [0, 0, 1, 1, 1, 1]  # a force along the wall builds no such layer
        return np.einsum("ni,nij,nj->n", confining, self.mobility, confining) / self.problem.kT

    @cached_property
    def advection(self) -> Array:
        """Particle sizes travelled, or radians turned, under the loads."""
        velocity = np.einsum("nij,nj->ni", self.mobility, self.loads)
        speed, turning = np.linalg.norm(velocity.reshape(-1, 2, 3), axis=2).T
        return np.maximum(speed / self.problem.shape.size, turning)

    @cached_property
    def relaxation(self) -> Array:
        """About √Σλ², over the eigenvalues λ of μ times the stiffness."""
        small = 1e-6 * np.repeat([self.problem.shape.thickness, 1.0], 3)
        rates = []
        for side in (1, -1):
            nudges = side * np.diag(small)[:, None]
            position = self.states.position + nudges[..., :3]
            axis = self.states.axis + np.cross(nudges[..., 3:], self.states.axis)
            stiffness = (lab_loads(self.problem, position, axis) - self.loads) / small[
                :, None, None
            ]
            jacobian = np.nan_to_num(self.mobility @ stiffness.transpose(1, 2, 0))
            rates.append(np.sqrt(np.abs(jacobian * jacobian.swapaxes(1, 2)).sum(axis=(1, 2))))
        # A straight-sided rod lying flat sits on a kink, which one of the two sides crosses.
        return np.minimum(*rates)


def gap_diffusion(problem: Problem, states: States, above: bool = False) -> Array:
    """The diffusion coefficient of the gap to the wall below, or `above`, in m²/s."""
    height, frame = states.position[:, 2], states.frame
    normal = problem.walls.clearance(problem.shape, height, frame, above).gradient(frame)
    response = problem.model.local(height, frame.c, frame.s).plane.response(normal)
    return problem.kT / problem.viscosity * dot(normal, response)
