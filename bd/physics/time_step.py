"""Chooses the time step from the physics. docs/time-step.md gives the rules."""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from bd.physics.equilibrium import Equilibrium
from bd.physics.equilibrium.landscape import axes_at
from bd.physics.rates import MOST_PROBES, Rates, States, gap_diffusion, likely_states
from integrators.problem import Problem
from particles.mobility import lab_mobility
from particles.shapes import Sphere
from particles.types import Value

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
    SLIT = "the space between the walls"
    SHEAR = "the flow's shear"
    ORBITS = "the orbits in the flow"
    STIFF_START = "the stiff forces at the start"
    STRONG_START = "the strong forces at the start"
    FIELD = "the rotating field"


class Limit(NamedTuple):
    """The longest step, in s, that resolves `cause`."""

    time_step: float
    cause: Cause


def thermal_limits(problem: Problem, layer: Equilibrium) -> list[Limit]:
    """What diffusion, the forces and the flow ask, for particles spread as in `layer`."""
    states, share, energy = likely_states(layer)
    rates, walls = Rates(problem, states), problem.walls
    if walls.separation:
        # The fastest that the slit allows, with the spin left out.
        across = np.eye(3) - states.axis[:, :, None] * states.axis[:, None]
        tumbling = np.linalg.eigvalsh(across @ rates.mobility[:, 3:, 3:] @ across)
        sliding, turning = problem.kT * rates.mobility[:, 0, 0].max(), problem.kT * tumbling.max()
    else:
        bulk = lab_mobility(problem.model, np.array(1e6 * problem.shape.size), np.eye(3)[0])
        diffusion = problem.kT / problem.viscosity * np.diag(bulk)
        sliding, turning = diffusion[0], diffusion[4]

    limits = [
        _limit(1e-3, turning, Cause.ROTATION),
        _limit(0.01, share @ rates.layering, Cause.FORCES),
        _limit(1.0, rates.layering[energy < _REACHABLE].max(), Cause.STEEPEST_FORCE),
        _limit(0.01, share @ rates.relaxation, Cause.STIFFNESS),
        _limit(0.01, share @ rates.advection, Cause.DRIVE),
        _limit(0.005, sliding * layer.landscape.kappa**2, Cause.LIT_LAYER),
    ]
    if walls.ceiling:
        free_height = walls.ceiling - problem.shape.thickness / 2
        limits.append(_limit(0.01, diffusion[:3].max() / free_height**2, Cause.CEILING))
    if walls.separation:
        free_height = walls.separation - problem.shape.thickness
        crossing = share @ gap_diffusion(problem, states) / free_height**2
        limits.append(_limit(0.002, crossing, Cause.SLIT))
    if problem.flow:
        limits.append(_limit(0.01, _shear_rate(problem), Cause.SHEAR))
    if problem.flow and not isinstance(problem.shape, Sphere):
        # Each step spirals out of Jeffery's orbit by (ωΔt)²/2, against diffusion across the orbits.
        bretherton = problem.shape.bulk_friction().bretherton
        frequency_squared = _shear_rate(problem) ** 2 * (1 - bretherton**2) / 4
        limits.append(_limit(0.05, frequency_squared / turning, Cause.ORBITS))
    return limits


def start_limits(problem: Problem, start: States) -> list[Limit]:
    """What the first steps ask, since a given start may sit where the forces are strong."""
    rates = Rates(problem, _thinned(start))
    return [
        _limit(0.2, rates.relaxation.max(), Cause.STIFF_START),
        _limit(0.05, rates.advection.max(), Cause.STRONG_START),
    ]


def deterministic_limits(problem: Problem, start: States) -> list[Limit]:
    """What the motion asks at zero temperature, at the start and wherever else it may get to."""
    start = _thinned(start)
    shape = problem.shape
    gap, tilt = (
        values.ravel()
        for values in np.meshgrid(
            shape.thickness * np.geomspace(1e-4, 1e2, 80), np.linspace(0.01, np.pi - 0.01, 24)
        )
    )
    heights = shape.contact_height(np.cos(tilt)) + gap
    if separation := problem.walls.separation:
        fits = heights <= separation / 2
        heights, tilt = np.append(heights[fits], separation - heights[fits]), np.tile(tilt[fits], 2)
    position = np.tile(start.position[0], (len(heights), 1))
    position[:, 2] = heights
    heading = math.atan2(start.axis[0, 1], start.axis[0, 0])
    others = States(position, axes_at(tilt, np.array(heading)))

    rates = Rates(problem, States(*map(np.concatenate, zip(start, others, strict=True))))
    # With no noise, a particle does not climb to forces far above those that set it moving.
    strength = np.linalg.norm(rates.loads / np.repeat([1, shape.size / 2], 3), axis=1)
    greatest = strength[: len(start.axis)].max()
    # But a flow presses it against the wall with about its own stress.
    greatest += 10 * problem.viscosity * _shear_rate(problem) * shape.size**2
    reached = strength <= 2 * greatest
    return [
        _limit(1e-3, rates.advection[reached].max(), Cause.DRIVE),
        _limit(0.01, rates.relaxation[reached].max(), Cause.STIFFNESS),
        _limit(1e-3, _shear_rate(problem), Cause.SHEAR),
    ]


def carriage_limit(problem: Problem, highest: float) -> Limit:
    """What a force that varies along the wall asks, of a flow past it below this height in m."""
    return _limit(0.01, _shear_rate(problem) * highest / problem.shape.size, Cause.DRIVE)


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
    chosen = np.argsort(position[:, 2])[:: -(-len(position) // MOST_PROBES)]
    return States(position[chosen], axis[chosen])


def _shear_rate(problem: Problem) -> float:
    return problem.flow.greatest_shear_rate(problem.walls.separation) if problem.flow else 0.0
