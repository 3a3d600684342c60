"""How long a step may be, by gap and tilt. docs/time-step.md gives the rules.

Each state has a longest step of its own. A step must also be short enough not to reach a state
that needs a shorter one. The bias of a step that varies adds up along the gap, where that of a
fixed one stays local, so these rules are stricter than those of `time_step`.
"""

from typing import NamedTuple

import numpy as np

from bd.physics.rates import Rates, States, gap_diffusion
from integrators.forces import lab_loads
from integrators.long_steps import LongSteps, gap_edges, tilt_edges
from integrators.problem import Problem
from particles.types import Array

# A step's share of the time over which each of these acts.
_LAYERING, _RELAXATION, _ADVECTION, _MOBILITY_CHANGE = 0.01, 0.002, 0.01, 0.0008
# In rms changes of the gap: to a state that needs a shorter step, and to one that no step survives.
# The second is past the largest normal that the noise gives, so no step jumps a thin barrier.
_REACH, _SAFE_REACH = 3.0, 7.0

_HIGHEST_GAP = 1e3  # particle sizes
_MOST_AT_ONCE = 1 << 16  # time steps
_PROBED_GAPS, _PROBED_TILTS = 4, 2  # one edge in so many; the rates are interpolated between them
_SCAN = 1 << 16  # points at which a user's force is searched for narrow features


class Probe(NamedTuple):
    """Where the rates are sampled, besides gap and tilt."""

    place: tuple[float, float]
    azimuths: tuple[float, ...]
    scan: bool  # whether the forces may have narrow features far from the wall


def long_steps(problem: Problem, longest: float, probe: Probe) -> LongSteps:
    """The table, in steps of `problem.time_step`, with none longer than `longest` seconds."""
    shape, separation = problem.shape, problem.walls.separation
    scale = np.sqrt(2 * _bulk_diffusion(problem) * problem.time_step)
    gaps = gap_edges(scale, min(problem.walls.top, _HIGHEST_GAP * shape.size))
    sides = [
        _side(problem, gaps, above, longest, probe)
        for above in (False, True)[: 1 + bool(separation)]
    ]
    table = np.clip(np.floor(np.array(sides) / problem.time_step), 1, _MOST_AT_ONCE)
    return LongSteps(table, float(scale))


def _side(problem: Problem, gaps: Array, above: bool, longest: float, probe: Probe) -> Array:
    """The longest step in each cell (gap, tilt) by one wall, in s."""
    cosines = tilt_edges()
    probed = np.unique(
        np.append(gaps[::_PROBED_GAPS], _narrow_features(problem, gaps, above, probe))
    )
    rate, diffusion = _probed_rates(problem, probed, cosines[::_PROBED_TILTS], above, probe)
    rate, diffusion = (
        _worst_in_cells(values, probed, gaps, len(cosines)) for values in (rate, diffusion)
    )
    allowed = 1 / np.maximum(rate, 1 / longest)
    allowed[0] = 0.0  # contact
    reach = np.where(allowed < 1e-4 * problem.time_step, _SAFE_REACH, _REACH)
    apart = np.maximum(np.maximum(gaps[:-1, None] - gaps[1:], gaps[:-1] - gaps[1:, None]), 0.0)
    for tilt in range(allowed.shape[1]):
        harder = allowed[:, tilt] < longest
        arrival = (apart[:, harder] / reach[harder, tilt]) ** 2 / (2 * diffusion[:, tilt, None])
        needed = np.maximum(arrival, allowed[harder, tilt]).min(axis=1)
        allowed[:, tilt] = np.minimum(allowed[:, tilt], needed)
    return allowed


def _probed_rates(
    problem: Problem, gaps: Array, cosines: Array, above: bool, probe: Probe
) -> tuple[Array, Array]:
    """1/(the longest step), and the gap's diffusion coefficient, each (gaps, cosines)."""
    states = _states(problem, gaps, cosines, above, probe)
    shape = (-1, len(gaps), len(cosines))
    with np.errstate(all="ignore"):
        rates = Rates(problem, states)
        diffusion = gap_diffusion(problem, states, above).reshape(shape).max(axis=0)
        needs = [
            rates.layering / _LAYERING,
            rates.relaxation / _RELAXATION,
            rates.advection / _ADVECTION,
        ]
        change = np.gradient(diffusion, gaps, axis=0) ** 2 / diffusion / _MOBILITY_CHANGE
        rate = np.maximum(np.max(needs, axis=0).reshape(shape).max(axis=0), change)
    return rate, diffusion


def _states(problem: Problem, gaps: Array, cosines: Array, above: bool, probe: Probe) -> States:
    """In the order (azimuth, end that points up, gap, tilt). A gap ends at the other boundary."""
    azimuth, up, gap, c = np.meshgrid(probe.azimuths, [1, -1], gaps, cosines, indexing="ij")
    s = np.maximum(np.sqrt(1 - c * c), 1e-30)
    lowest, highest = problem.walls.height_range(problem.shape, c, s)
    gap = np.minimum(gap, np.maximum(highest - lowest, 0.0))
    height = highest - gap if above else lowest + gap
    position = np.stack(np.broadcast_arrays(*probe.place, height), axis=-1)
    axis = np.stack([s * np.cos(azimuth), s * np.sin(azimuth), up * c], axis=-1)
    return States(position.reshape(-1, 3), axis.reshape(-1, 3))


def _narrow_features(problem: Problem, gaps: Array, above: bool, probe: Probe) -> Array:
    """Between each two probes, the gaps at which the normal force changes most."""
    if not probe.scan:
        return gaps[:0]
    fine = np.interp(np.linspace(0, len(gaps) - 1, _SCAN), np.arange(len(gaps)), gaps)
    states = _states(problem, fine, np.array([0.0, 1.0]), above, probe._replace(azimuths=(0.0,)))
    force = lab_loads(problem, *states)[:, 2].reshape(2, _SCAN, 2)[0]
    bend = np.nan_to_num(np.abs(np.gradient(force, fine, axis=0)), nan=np.inf).max(axis=1)
    groups = np.array_split(np.arange(_SCAN), (len(gaps) - 1) // _PROBED_GAPS)
    return fine[[group[bend[group].argmax()] for group in groups]]


def _worst_in_cells(values: Array, probed: Array, gaps: Array, tilts: int) -> Array:
    """The greatest in each cell, of `values` (probed, some tilts) interpolated in the logarithm."""
    logs = np.log(np.clip(np.nan_to_num(values, nan=np.inf), 1e-300, 1e300))
    points = np.union1d(probed, gaps)
    along = np.array([np.interp(points, probed, column) for column in logs.T])
    at_edges = np.searchsorted(points, gaps)
    by_gap = np.maximum(np.maximum.reduceat(along, at_edges[:-1], axis=1), along[:, at_edges[1:]])
    lower = np.minimum(np.arange(tilts - 1) // _PROBED_TILTS, len(by_gap) - 2)
    return np.exp(np.maximum(by_gap[lower], by_gap[lower + 1])).T


def _bulk_diffusion(problem: Problem) -> float:
    return problem.kT / (3 * np.pi * problem.viscosity * problem.shape.size)
