"""Filming a simulation: a frame rate, an exposure and localisation noise."""

import contextlib
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bd.errors import InputError, warn_of
from bd.fields.units import parse_quantity
from bd.physics.validity import completed
from bd.tracks.axes import normalised
from bd.tracks.inputs import as_tracks, opened
from bd.tracks.measured import MeasuredTracks
from bd.trajectory import Trajectory
from particles.shapes import Sphere
from particles.types import Array

_PIECE_SAMPLES = 2**20
_MISMATCH = 1e-3


class Noise(NamedTuple):
    """Standard deviations: of x and y, and of z, in m; and of the axis each way, in rad."""

    parallel: float = 0.0
    normal: float = 0.0
    rotation: float = 0.0


def film(
    trajectory: Any,
    frame_rate: float | str | None = None,
    *,
    exposure: float | str = 0.0,
    noise: Any = 0.0,
    angle_noise: float | str = 0.0,
    dimensions: int = 3,
    headless: bool = False,
    burn_in: float | str = 0.0,
    seed: int | None = None,
) -> MeasuredTracks:
    """The tracks that a camera would record of a run, to compare with measured ones like for like.

        R_seen(t) = (1/t_e) ∫ R(t + t′) dt′ over the exposure t_e, plus σ ξ with ξ a unit normal

    The axis is averaged and disturbed likewise. A sphere shows none.

    trajectory: a run, or a store's path. The time between its saved frames must divide the
        frame interval and the exposure.
    frame_rate: in 1/s. Default: that of the saved frames.
    exposure: in s, at most the frame interval.
    noise: σ in m, or a pair (along the wall, normal to it).
    angle_noise: σ of the axis, in rad.
    dimensions: 3, or 2 to see only x, y and the angle in the wall's plane.
    headless: whether the axis's head cannot be told from its tail.
    burn_in: the time to discard from the start, in s.
    seed: of the noise. Default: the run's.

    >>> run = bd.simulate({
    ...     "particle": {"shape": "sphere", "diameter": "1 um"},
    ...     "fluid": {"viscosity": "1 mPa s", "temperature": "295 K"},
    ...     "wall": {"hydrodynamics": "none", "ceiling": "20 um"},
    ...     "run": {"particles": 2, "time_step": "1 ms", "steps": 500, "save_every": 1}})
    >>> bd.analysis.film(run, 100, exposure="5 ms", noise="10 nm", dimensions=2)
    <MeasuredTracks: 2 particles, 100 rows, 50 frames 0.01 s apart; x, y>
    """
    trajectory = opened(trajectory)
    if not isinstance(trajectory, Trajectory):
        raise InputError("only a run can be filmed: give a trajectory or a store's path")
    if dimensions not in (2, 3):
        raise InputError(f"dimensions must be 2 or 3, not {dimensions!r}")
    run = as_tracks(trajectory, "position", burn_in=burn_in)
    spread = _checked_noise(noise, angle_noise)
    if isinstance(trajectory.spec.particle, Sphere):
        run = run.only("position")
    interval = run.interval
    if frame_rate is not None:
        rate = parse_quantity(frame_rate, "1/s", "frame_rate")
        if not rate > 0:
            raise InputError(f"frame_rate must be positive, not {frame_rate!r}")
        interval = 1 / rate
    every = _in_saved_frames(interval, run.interval, "the frame interval")
    exposure = checked_exposure(exposure, interval)
    intervals = _in_saved_frames(exposure, run.interval, "the exposure") if exposure else 0
    weights = shutter_weights(intervals)
    shutter = len(weights)
    frames = (len(run.frames) - shutter) // every + 1
    if frames < 2:
        raise InputError("the run is shorter than two of the camera's frames")

    seen = {name: np.empty((frames, len(run.particles), 3)) for name in run.arrays}
    length = max(1, _PIECE_SAMPLES // (every * len(run.particles)))
    for first in range(0, frames, length):
        count = min(length, frames - first)
        piece = run.select(slice(first * every, (first + count - 1) * every + shutter))
        open_at = every * np.arange(count)[:, None] + np.arange(shutter)
        for name, values in seen.items():
            values[first : first + count] = np.tensordot(weights, piece.raw(name)[open_at], (0, 1))
    seed = trajectory.spec.run.seed if seed is None else seed
    if not (seed is None or (isinstance(seed, int | np.integer) and seed >= 0)):
        raise InputError(f"seed must be a whole number, at least 0, not {seed!r}")
    axis = seen["orientation"][..., :dimensions] if "orientation" in seen else None
    position = seen["position"][..., :dimensions]
    tracks = recorded(position, axis, every * run.interval, spread, seed, headless)
    caveats = [*trajectory.warnings, *run.warnings]
    with contextlib.suppress(InputError):  # its potential was a Python function
        caveats = completed(caveats, trajectory.system, run.frames.start * run.interval)
    return replace(tracks, warnings=tuple(warn_of(caveats)))


def recorded(
    position: Array | None,
    axis: Array | None,
    interval: float,
    noise: Noise,
    seed: Any,
    headless: bool = False,
) -> MeasuredTracks:
    """Tracks with noise, from the means over each exposure (frame, particle, component)."""
    random = np.random.default_rng(seed)
    frames, particles, _ = next(seen for seen in (position, axis) if seen is not None).shape

    def rows(values: Array) -> Array:
        return values.swapaxes(0, 1).reshape(frames * particles, -1)

    if position is not None:
        components = position.shape[2]
        spread = [noise.parallel, noise.parallel, noise.normal]
        spread = spread[:2] if components == 2 else spread[-components:]
        position = rows(position) + spread * random.standard_normal(
            (frames * particles, components)
        )
    if axis is not None:
        axis = normalised(rows(axis))
        axis += noise.rotation * random.standard_normal(axis.shape)
    particle, frame = np.divmod(np.arange(frames * particles), frames)
    return MeasuredTracks.of_rows(particle, frame, position, axis, interval, headless=headless)


def shutter_weights(intervals: int) -> Array:
    """For the states at the ends of an exposure's equal intervals, to stand for a continuous mean.

    Blur takes the mean distance between two open moments off every lag. These unequal ends make
    that a third of the exposure, as it should be, however few the intervals.
    """
    if not intervals:
        return np.ones(1)
    first = (1 + 3**-0.5) / 2
    return np.array([first, *[1.0] * (intervals - 1), 1 - first]) / intervals


def checked_exposure(exposure: Any, interval: float) -> float:
    """In s, if it fits between frames that are `interval` apart."""
    seconds = parse_quantity(exposure, "s", "exposure")
    if not 0 <= seconds <= interval * 1.02:  # a nominal frame rate is often rounded
        raise InputError(
            f"exposure is {seconds:g} s, but must be from 0 to the time between frames, "
            f'{interval:g} s. A bare number is in seconds: write "5 ms"'
        )
    return min(seconds, interval)


def _in_saved_frames(duration: float, saved: float, what: str) -> int:
    count = round(min(duration / saved, 1e18))
    if count < 1 or abs(count * saved - duration) > _MISMATCH * duration:
        raise InputError(
            f"{what}, {duration:g} s, must be a whole number of the run's saved frames, which are "
            f"{saved:g} s apart: choose run.time_step and run.save_every to suit the camera"
        )
    return count


def _checked_noise(noise: Any, angle_noise: Any) -> Noise:
    pair = list(noise) if isinstance(noise, tuple | list) or np.ndim(noise) else [noise] * 2
    if len(pair) != 2:
        raise InputError(f"noise must be one length, or two: (along the wall, normal), not {noise}")
    parallel, normal = (parse_quantity(sigma, "m", "noise") for sigma in pair)
    spread = Noise(parallel, normal, parse_quantity(angle_noise, "rad", "angle_noise"))
    if not (min(spread) >= 0 and max(spread[:2]) < 1e-3 and spread.rotation <= 1):
        raise InputError(
            "noise must be from 0 to 1 mm, and angle_noise from 0 to 1 rad. A bare number is in "
            'metres: write "10 nm"'
        )
    return spread
