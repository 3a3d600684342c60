"""What adaptive steps would gain for a sample, and whether they can be used at all."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bd.forces import Force, Potential
from bd.forces.base import is_users
from bd.physics.adaptive_table import Probe, long_steps
from bd.physics.equilibrium.landscape import traced_pose
from bd.physics.rates import likely_states
from bd.physics.sample import Sample
from bd.physics.time_step import Cause, Limit
from integrators.long_steps import LongSteps
from integrators.problem import Problem
from integrators.trace.graph import in_order

WORTHWHILE = 2.0  # a gain that is taken unasked, or advised

_STEP_COST = 1.2  # of an adaptive step, over a fixed one
# The table finds these limits state by state. The rest hold for every step.
_LOCAL = (Cause.FORCES, Cause.STEEPEST_FORCE, Cause.STIFFNESS, Cause.DRIVE)


class Offer(NamedTuple):
    """A table, with the time of a fixed-step run over its own; and what limits that gain."""

    obstacle: str
    long_steps: LongSteps | None = None
    speed_up: float = 1.0


def adaptive_offer(
    sample: Sample, problem: Problem, limits: list[Limit], save_every: float
) -> Offer:
    """The adaptive steps for `problem`, whose fixed step would have these `limits`."""
    if not sample.kT:
        return Offer("it needs a temperature above zero")
    if own_inputs(sample) & {"x", "y", "time"}:
        return Offer("a force of your own varies along the wall, or in time")
    # Below the automatic step every step shrinks with `time_step`, so that it still sets the bias.
    unit = max(min(limits).time_step, problem.time_step)
    longest = min(limit for limit in limits if limit.cause not in _LOCAL)
    if longest.time_step < 2 * unit:
        return Offer(f"no step can be longer, because of {longest.cause}")
    if save_every < 3:
        return Offer("every step must land on a saved frame; raise run.save_every")

    layer = sample.visited_layer()
    azimuths = (0.0,) if layer.is_axisymmetric else tuple(np.linspace(0.3, 2 * np.pi, 5))
    probe = Probe(layer.landscape.place, azimuths, scan=bool(own_forces(sample)))
    most = min(longest.time_step, (save_every + 0.5) * unit)
    table = long_steps(replace(problem, time_step=unit), most, probe)

    states, share, _ = likely_states(layer)
    length = table.length(problem.walls, problem.shape, states.position[:, 2], states.frame)
    # Steps go in pairs, and the last before a stop is cut short.
    between = min(save_every, table.pause_every)
    steps = 2 * share @ np.ceil(between / length / 2)
    speed_up = between / (_STEP_COST * steps)
    return Offer("the particles stay where the forces are steep", table, float(speed_up))


def own_forces(sample: Sample) -> list[Force]:
    """Those that the user wrote, of which nothing is known in advance."""
    return [f for f in sample.forces if isinstance(f, Potential) or is_users(type(f))]


def own_inputs(sample: Sample) -> set[str]:
    """The fields of the pose that those forces depend on."""
    pose, outputs = traced_pose(), []
    for force in own_forces(sample):
        push, torque = force.drive(pose, sample.setting) or ((), ())
        outputs += [force.energy(pose, sample.setting), *push, *torque]
    return {node.detail for node in in_order(outputs) if node.op == "input"}
