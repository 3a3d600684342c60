"""A few averages that characterise a run, in one pass and bounded memory.

The summary and the sweep's table show them. Curves over lag are in `bd.analysis`.
"""

import math
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from bd.analysis.averages import COUNT, Averages, Estimate, add_sums
from bd.parallel import map_blocks
from bd.trajectory import Trajectory
from particles.types import Array

LABELS: dict[str, tuple[str, str]] = {
    "mean_height": ("m", "<z> of the centre"),
    "mean_cos2": ("1", "<cos^2 theta>"),
    "diffusion_parallel": ("m^2/s", "(var dx + var dy) / 4 dt, over one frame"),
    "diffusion_normal": ("m^2/s", "var dz / 2 dt, over one frame"),
    "diffusion_rotation": ("1/s", "-ln <u(0).u(dt)> / 2 dt, over one frame"),
    "velocity_x": ("m/s", "<dx> / dt"),
    "velocity_y": ("m/s", "<dy> / dt"),
    "velocity_z": ("m/s", "<dz> / dt"),
}

_FORGOTTEN = 0.1  # below this <u(0).u(dt)>, a frame is too long to show the rate of rotation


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
    """The averages named in LABELS, as plain numbers. Those that need two frames are NaN without.

    The errors come from the scatter between particles, and so are NaN for a single one.
    """
    column = partial(_column_averages, trajectory, tiles.frames)
    columns = map_blocks(column, tiles.particles, client, threads)
    states, steps = (reduce(Averages.merge, parts) for parts in zip(*columns, strict=True))
    times = trajectory.time[:2]
    rate = 1 / (times[-1] - times[0]) if len(times) > 1 else math.nan
    found = {
        "mean_height": states.plain("height"),
        "mean_cos2": states.plain("cos2"),
        "diffusion_parallel": steps.variance("parallel", "xy").times(rate / 4),
        "diffusion_normal": steps.variance("normal", "z").times(rate / 2),
        "diffusion_rotation": _decay(steps).times(rate / 2),
        **{f"velocity_{axis}": steps.plain(axis).times(rate) for axis in "xyz"},
    }
    return {name: estimate.item() for name, estimate in found.items()}


def _spread(items: range, count: int) -> list[int]:
    count = min(count, len(items))
    return [items[(2 * k + 1) * len(items) // (2 * count)] for k in range(count)]


def _column_averages(
    trajectory: Trajectory, rows: list[slice], particles: slice
) -> tuple[Averages, Averages]:
    """Over the states of some particles, and over their steps between neighbouring frames."""
    states: dict[str, Array] = {}
    steps: dict[str, Array] = {}
    last, end = np.empty(0), None
    for frames in rows:
        arrays = trajectory.position, trajectory.orientation
        read = np.array([array[frames, particles] for array in arrays], dtype=float)
        _add_frames(states, height=read[0, :, :, 2], cos2=read[1, :, :, 2] ** 2)
        linked = np.concatenate([last, read], axis=1) if frames.start == end else read
        shift, turn = np.diff(linked, axis=1)
        x, y, z = np.moveaxis(shift, -1, 0)
        # 1 − u·u', in the form that keeps its digits when the turn is small.
        turned = np.square(turn).sum(axis=-1) / 2
        _add_frames(steps, x=x, y=y, z=z, parallel=x * x + y * y, normal=z * z, turn=turned)
        last, end = read[:, -1:], frames.stop
    return Averages.of(states), Averages.of(steps, [("parallel", "x", "y"), ("normal", "z")])


def _add_frames(totals: dict[str, Array], **terms: Array) -> None:
    """Add terms (frame, particle) to the sums (particle, 1), and their frames to the count."""
    sums = {name: values.sum(axis=0)[:, None] for name, values in terms.items()}
    add_sums(totals, sums | {COUNT: np.full((1, 1), float(len(next(iter(terms.values())))))})


def _decay(steps: Averages) -> Estimate:
    """−ln ⟨u(0)·u(dt)⟩."""
    turn = np.where(steps.mean("turn") < 1 - _FORGOTTEN, steps.mean("turn"), np.nan)
    return steps.estimate(-np.log1p(-turn), {"turn": 1 / (1 - turn)})
