"""A few averages that characterise a run, in one pass and bounded memory.

The summary and the sweep's table show them. Curves over lag are in `bd.analysis`.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bd.parallel import map_blocks
from bd.trajectory import Trajectory
from particles.types import Array

LABELS = {
    "mean_height": ("m", "<z> of the centre"),
    "mean_cos2": ("1", "<cos^2 theta>"),
    "diffusion_parallel": ("m^2/s", "(var dx + var dy) / 4 dt, over one frame"),
    "diffusion_normal": ("m^2/s", "var dz / 2 dt, over one frame"),
    "diffusion_rotation": ("1/s", "-ln <u(0).u(dt)> / 2 dt, over one frame"),
    "velocity_x": ("m/s", "<dx> / dt"),
    "velocity_y": ("m/s", "<dy> / dt"),
    "velocity_z": ("m/s", "<dz> / dt"),
}

_GROUPS = 1024  # particles are pooled into at most this many, for the jackknife
_FORGOTTEN = 0.1  # below this <u(0).u(dt)>, a frame is too long to show the rate of rotation
# The columns of the sums: over states, then over pairs of neighbouring frames.
_STATES, _HEIGHT, _COS2, _PAIRS, _TURN = range(5)
_SHIFT, _SQUARE = slice(5, 8), slice(8, 11)
_SUMS = 11


class Estimate(NamedTuple):
    value: float
    error: float  # standard error, from the scatter between particles; NaN for one particle


class Tiles(NamedTuple):
    """The chunks to read: every pair of a slice of frames and a slice of particles."""

    frames: list[slice]
    particles: list[slice]
    whole: bool

    @classmethod
    def of(cls, trajectory: Trajectory, first_frame: int = 0, most: int | None = None) -> "Tiles":
        """All from `first_frame` on, or at `most` so many, evenly spread."""
        length, width = trajectory.chunks
        rows = range(first_frame // length * length, trajectory.frames, length)
        columns = range(0, trajectory.particles, width)
        whole = most is None or len(rows) * len(columns) <= most
        kept_rows, kept_columns = list(rows), list(columns)
        if most is not None and not whole:
            kept_columns = _spread(columns, max(most // len(rows), math.isqrt(most)))
            kept_rows = _spread(rows, most // len(kept_columns))
        return cls(
            [slice(max(first, first_frame), first + length) for first in kept_rows],
            [slice(first, first + width) for first in kept_columns],
            whole,
        )


def measure(
    trajectory: Trajectory, tiles: Tiles, client: Any = None, threads: int | None = None
) -> dict[str, Estimate]:
    """The averages named in LABELS. Those that need two frames are NaN without."""
    totals = np.zeros((_GROUPS, _SUMS))
    done = 0
    column_sums = partial(_particle_sums, trajectory, tiles.frames)
    for sums in map_blocks(column_sums, tiles.particles, client, threads):
        np.add.at(totals, np.arange(done, done + len(sums)) % _GROUPS, sums)
        done += len(sums)
    groups = totals[:done]
    times = trajectory.time[:2]
    interval = times[-1] - times[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        values = _observables(groups.sum(axis=0), interval)
        without_one = _observables(groups.sum(axis=0) - groups, interval)
        errors = np.sqrt((len(groups) - 1) * without_one.var(axis=1))
    return {
        name: Estimate(float(value), float(error))
        for name, value, error in zip(LABELS, values, errors, strict=True)
    }


def sampled_states(
    trajectory: Trajectory, tiles: Tiles, each: int
) -> Iterator[tuple[Array, Array]]:
    """Heights and cos θ of `each` states of every tile, drawn at random but always the same."""
    random = np.random.default_rng(0)
    for frames in tiles.frames:
        for particles in tiles.particles:
            height = trajectory.position[frames, particles, 2].ravel()
            cosine = trajectory.orientation[frames, particles, 2].ravel()
            chosen = random.integers(len(height), size=each)
            yield height[chosen].astype(float), cosine[chosen].astype(float)


def _spread(items: range, count: int) -> list[int]:
    count = min(count, len(items))
    return [items[(2 * k + 1) * len(items) // (2 * count)] for k in range(count)]


def _particle_sums(trajectory: Trajectory, rows: list[slice], particles: slice) -> Array:
    sums = np.zeros((len(range(trajectory.particles)[particles]), _SUMS))
    last, end = np.empty(0), None
    for frames in rows:
        arrays = trajectory.position, trajectory.orientation
        states = np.array([array[frames, particles] for array in arrays], dtype=float)
        sums[:, _STATES] += states.shape[1]
        sums[:, _HEIGHT] += states[0, :, :, 2].sum(axis=0)
        sums[:, _COS2] += np.square(states[1, :, :, 2]).sum(axis=0)
        linked = np.concatenate([last, states], axis=1) if frames.start == end else states
        shift, turn = np.diff(linked, axis=1)
        sums[:, _PAIRS] += len(shift)
        sums[:, _SHIFT] += shift.sum(axis=0)
        sums[:, _SQUARE] += np.square(shift).sum(axis=0)
        # 1 − u·u', in the form that keeps its digits when the turn is small.
        sums[:, _TURN] += np.square(turn).sum(axis=0).sum(axis=1) / 2
        last, end = states[:, -1:], frames.stop
    return sums


def _observables(sums: Array, interval: float) -> Array:
    """In the order of LABELS, along the first axis."""
    per_state, per_pair = sums.T / sums.T[_STATES], sums.T / sums.T[_PAIRS]
    x, y, z = np.maximum(per_pair[_SQUARE] - per_pair[_SHIFT] ** 2, 0.0)
    turn = np.where(per_pair[_TURN] < 1 - _FORGOTTEN, per_pair[_TURN], np.nan)
    rates = [(x + y) / 4, z / 2, -np.log1p(-turn) / 2, *per_pair[_SHIFT]]
    return np.array([per_state[_HEIGHT], per_state[_COS2], *(np.array(rates) / interval)])
