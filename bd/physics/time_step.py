"""Chooses the time step from the physics. docs/time-step.md gives the bias that results."""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from bd.physics.equilibrium import Equilibrium
from bd.physics.equilibrium.landscape import axes_at
from integrators.forces import lab_loads
from integrators.problem import Problem
from particles.mobility import lab_mobility
from particles.types import Array, Value

_MOST_PROBES = 2000
_REACHABLE = 7.0  # kT above the most likely state

# A given step this many times the automatic one draws a warning.
COARSE = 5.0


class Cause(StrEnum):
    """The kinds of limit, each as a message names it."""

    ROTATION = "the rotational diffusion"
    FORCES = "the forces"
    STEEPEST_FORCE = "the steepest force within reach"
    STIFFNESS = "the stiffness of the forces"
    DRIVE = "the driven motion"
    LIT_LAYER = "the lit layer"
    CEILING = "the room under the ceiling"
    STIFF_START = "the stiff forces at the start"
    STRONG_START = "the strong forces at the start"
    FIELD = "the rotating field"


class Limit(NamedTuple):
    """The longest step, in s, that resolves `cause`."""

    time_step: float
    cause: Cause


class States(NamedTuple):
    position: Array  # (n, 3)
    axis: Array  # (n, 3)


def thermal_limits(problem: Problem, layer: Equilibrium) -> list[Limit]:
    """What diffusion and the forces ask of the step, for particles spread as in `layer`."""
    kT = problem.kT
    states, share, energy = _likely_states(layer)
    mobility, loads = _response(problem, states)
    bulk = lab_mobility(problem.model, np.array(1e6 * problem.shape.size), np.eye(3)[0])
    diffusion = kT / problem.viscosity * np.diag(bulk)

    # F·μ·F/kT is D/ℓ², for the distance ℓ over which the forces do the work kT. A force along the
    # wall builds no such layer.
    confining = loads * [0, 0, 1, 1, 1, 1]
    layer_rate = np.einsum("ni,nij,nj->n", confining, mobility, confining) / kT
    limits = [
        _limit(1e-3, diffusion[4], Cause.ROTATION),
        _limit(0.01, share @ layer_rate, Cause.FORCES),
        _limit(1.0, layer_rate[energy < _REACHABLE].max(), Cause.STEEPEST_FORCE),
        _limit(0.01, share @ _relaxation_rate(problem, states), Cause.STIFFNESS),
        _limit(0.01, share @ _advection_rate(problem, mobility, loads), Cause.DRIVE),
        _limit(0.005, diffusion[0] * layer.landscape.kappa**2, Cause.LIT_LAYER),
    ]
    if problem.walls.ceiling:
        free_height = problem.walls.ceiling - problem.shape.thickness / 2
        limits.append(_limit(0.01, diffusion[:3].max() / free_height**2, Cause.CEILING))
    return limits


def start_limits(problem: Problem, start: States) -> list[Limit]:
    """What the first steps ask, since a given start may sit where the forces are strong."""
    start = _thinned(start)
    advection = _advection_rate(problem, *_response(problem, start))
    return [
        _limit(0.2, _relaxation_rate(problem, start).max(), Cause.STIFF_START),
        _limit(0.05, advection.max(), Cause.STRONG_START),
    ]


def deterministic_limits(problem: Problem, start: States) -> list[Limit]:
    """What the motion asks at zero temperature, at the start and wherever else it may get to."""
    start = _thinned(start)
    shape = problem.shape
    gap, tilt = np.meshgrid(
        shape.thickness * np.geomspace(1e-4, 1e2, 80), np.linspace(0.01, np.pi - 0.01, 24)
    )
    position = np.tile(start.position[0], (gap.size, 1))
    position[:, 2] = (shape.contact_height(np.cos(tilt)) + gap).ravel()
    heading = math.atan2(start.axis[0, 1], start.axis[0, 0])
    others = States(position, axes_at(tilt.ravel(), np.array(heading)))

    states = States(*map(np.concatenate, zip(start, others, strict=True)))
    mobility, loads = _response(problem, states)
    # With no noise, a particle does not climb to forces far above those that set it moving.
    strength = np.linalg.norm(loads / np.repeat([1, shape.size / 2], 3), axis=1)
    reached = strength <= 2 * strength[: len(start.axis)].max()
    advection = _advection_rate(problem, mobility, loads)[reached].max()
    relaxation = _relaxation_rate(problem, states)[reached].max()
    return [
        _limit(1e-3, advection, Cause.DRIVE),
        _limit(0.01, relaxation, Cause.STIFFNESS),
    ]


def forcing_limit(rate: float) -> Limit:
    """What a field that turns at `rate` rad/s asks."""
    return _limit(0.02, rate, Cause.FIELD)


def rounded_down(time_step: float) -> float:
    """To two significant digits."""
    exponent = math.floor(math.log10(time_step)) - 1
    return float(f"{math.floor(time_step / 10.0**exponent)}e{exponent}")


def round_count(steps: float) -> int:
    """Up to two significant digits, so that the usual saving intervals divide it."""
    unit = 10 ** max(math.floor(math.log10(steps)) - 1, 0)
    return unit * math.ceil(steps / unit)


def _limit(fraction: float, rate: Value, cause: Cause) -> Limit:
    return Limit(fraction / float(rate) if rate > 0 else math.inf, cause)


def _thinned(states: States) -> States:
    """A spread of the states that includes the lowest, where the forces are likely strongest."""
    position, axis = np.broadcast_arrays(*states)
    chosen = np.argsort(position[:, 2])[:: -(-len(position) // _MOST_PROBES)]
    return States(position[chosen], axis[chosen])


def _likely_states(layer: Equilibrium) -> tuple[States, Array, Array]:
    """The centres of the cells that matter, their shares, and their energies in kT."""
    grid, landscape = layer.grid, layer.landscape
    cells = np.flatnonzero(grid.share > 1e-10)
    if len(cells) > _MOST_PROBES:
        cells = np.random.default_rng(0).choice(cells, _MOST_PROBES, replace=False)
    level, tilt, azimuth = (
        (edges[index] + edges[index + 1]) / 2
        for edges, index in zip(grid.edges, np.unravel_index(cells, grid.share.shape), strict=True)
    )
    position = np.stack(np.broadcast_arrays(*landscape.place, landscape.height(level, tilt)[0]), -1)
    log_weight = landscape.log_weight(level, tilt, azimuth)
    share = grid.share.ravel()[cells]
    states = States(position, axes_at(tilt, azimuth))
    return states, share / share.sum(), log_weight.max() - log_weight


def _response(problem: Problem, states: States) -> tuple[Array, Array]:
    """The mobility (n, 6, 6) and the loads (n, 6)."""
    mobility = lab_mobility(problem.model, states.position[:, 2], states.axis) / problem.viscosity
    return mobility, lab_loads(problem, *states)


def _advection_rate(problem: Problem, mobility: Array, loads: Array) -> Array:
    """Particle sizes travelled, or radians turned, in a second."""
    velocity = np.einsum("nij,nj->ni", mobility, loads)
    speed, turning = np.linalg.norm(velocity.reshape(-1, 2, 3), axis=2).T
    return np.maximum(speed / problem.shape.size, turning)


def _relaxation_rate(problem: Problem, states: States) -> Array:
    """About √Σλ², over the eigenvalues λ of μ times the stiffness, in 1/s."""
    mobility, loads = _response(problem, states)
    small = 1e-6 * np.repeat([problem.shape.thickness, 1.0], 3)
    rates = []
    for side in (1, -1):
        nudges = side * np.diag(small)[:, None]
        position = states.position + nudges[..., :3]
        axis = states.axis + np.cross(nudges[..., 3:], states.axis)
        stiffness = (lab_loads(problem, position, axis) - loads) / small[:, None, None]
        jacobian = np.nan_to_num(mobility @ stiffness.transpose(1, 2, 0))
        rates.append(np.sqrt(np.abs(jacobian * jacobian.swapaxes(1, 2)).sum(axis=(1, 2))))
    # A straight-sided rod lying flat sits on a kink, which one of the two sides crosses.
    return np.minimum(*rates)
