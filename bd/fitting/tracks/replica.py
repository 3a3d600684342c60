"""The statistics of a model's own film: simulated, blurred and disturbed as the tracks were.

They hold all that the first-order model leaves out: the frames' finite interval, the walls' effect
within a step, blur at a steep potential, and what a flow does to the states.
"""

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from bd.errors import InputError
from bd.fitting.tracks.model import VARIANCE, WALL, Model
from bd.fitting.tracks.statistics import Design, Tally
from bd.physics.system import System
from bd.physics.visits import burn_in_time
from bd.tracks.camera import Noise, recorded, shutter_weights
from bd.tracks.measured import Indices
from particles.types import Array

BLOCKS = 64
_TRACK_FRAMES = 64
_IN_EXPOSURE = 6  # intervals
_FINEST_EXPOSURE = 64  # steps in a frame that are taken for the exposure's sake
_AFFORDABLE_STEPS, _MOST_STEPS = 4e8, 4e9
_SAVED_AT_ONCE = 2**20


class Shutter(NamedTuple):
    """The steps of a simulation at which a camera is open."""

    time_step: float
    steps_per_frame: int
    spacing: int  # in steps, between the states that a frame averages
    intervals: int  # between those states

    @classmethod
    def of(cls, longest_step: float, interval: float, exposure: float) -> Self:
        wanted = min(_IN_EXPOSURE * interval / exposure, _FINEST_EXPOSURE) if exposure else 1
        steps = math.ceil(max(interval / longest_step, wanted) * (1 - 1e-9))
        open_steps = exposure / interval * steps
        spacing = max(1, int(open_steps / _IN_EXPOSURE))
        intervals = min(round(open_steps / spacing), steps // spacing)
        return cls(interval / steps, steps, spacing, intervals)

    @property
    def exposure(self) -> float:
        """In s: the camera's, rounded to the steps."""
        return self.spacing * self.time_step * self.intervals

    def saves(self, frames: int, first: int) -> Indices:
        """The steps (frame, state) whose states are averaged, from one after `first`."""
        starts = first + 1 + self.steps_per_frame * np.arange(frames)
        return starts[:, None] + self.spacing * np.arange(self.intervals + 1)


def replica(
    model: Model, nuisances: Mapping[str, float], exposure: float, frames: int, seed: int
) -> tuple[Tally, dict[str, Array]]:
    """The statistics of about so many simulated frames, and the same film's to first order."""
    design = model.design
    variances = {n: max(nuisances.get(VARIANCE(n), 0.0), 0.0) for n in Noise._fields}
    noise = Noise(*np.sqrt(list(variances.values())))
    step = min(size.safe_time_step() for _, size in model.sizes)
    shutter = Shutter.of(step, design.interval, exposure)
    burn_in = math.ceil(burn_in_time(model.system) / shutter.time_step)
    # After a burn-in, tracks are made at least as long as it.
    length = max(_TRACK_FRAMES, 2 * burn_in // shutter.steps_per_frame)
    steps = burn_in + length * shutter.steps_per_frame
    particles = max(int(min(frames / length, _AFFORDABLE_STEPS / steps)), BLOCKS)
    if particles * steps > _MOST_STEPS:
        raise InputError(
            f"the fit simulates the model, whose time step is {step:.2g} s at these values, and "
            f"that would take {particles * steps:.1g} steps. Check the run file's forces, "
            "its units and the frame rate"
        )
    saves, total, done = shutter.saves(length, burn_in), Tally({}), 0
    width = max(1, _SAVED_AT_ONCE // saves.size)
    for weight, size in model.sizes:
        count = max(round(weight * particles), 1)
        for first in range(done, done + count, width):
            batch = range(first, min(first + width, done + count))
            position, axis = _film(size, design, model.gap, shutter, saves, batch, seed)
            if "normal" in design.freedoms:
                position[..., -1] += nuisances.get(WALL, 0.0)
            tracks = recorded(position, axis, design.interval, noise, [seed, first])
            tally = design.tally(tracks, (first + tracks.particle) % BLOCKS, BLOCKS)
            total = total.plus(tally, weight / count)
        done += count
    filmed = {**nuisances, **{VARIANCE(name): value for name, value in variances.items()}}
    return total, Model(model.system, design, shutter.exposure, model.gap).statistics(filmed)


def _film(
    system: System,
    design: Design,
    gap: bool,
    shutter: Shutter,
    saves: Indices,
    batch: range,
    seed: int,
) -> tuple[Array, Array | None]:
    """The means over each exposure (frame, particle, component) of what the design sees."""
    start = system.equilibrium().draw(seed, batch.start, len(batch))
    # A full exposure ends with the state that begins the next.
    distinct, where = np.unique(saves, return_inverse=True)
    position, axis = system.advance(
        *start, distinct, first_particle=batch.start, time_step=shutter.time_step, seed=seed
    )
    if gap:
        position[..., 2] -= system.shape.contact_height(axis[..., 2])

    def exposed(states: Array) -> Array:
        moments = zip(shutter_weights(shutter.intervals), where.reshape(saves.shape).T, strict=True)
        return reduce(np.add, (weight * states[frames] for weight, frames in moments))

    columns = slice(
        0 if "parallel" in design.freedoms else 2, 3 if "normal" in design.freedoms else 2
    )
    turns = design.freedoms.get("rotation")
    return exposed(position)[..., columns], exposed(axis)[..., : turns + 1] if turns else None
