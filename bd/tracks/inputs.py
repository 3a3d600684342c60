"""Turning what users pass, a trajectory or plain arrays, into checked `Tracks`."""

import math
import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from bd.errors import InputError, PhysicsWarning
from bd.fields.units import parse_quantity
from bd.tracks.selection import Tracks
from bd.tracks.time_grid import on_even_grid
from bd.trajectory import Trajectory, open_trajectory

_COLUMNS = {"position": (1, 2, 3), "orientation": (2, 3)}
_ROUNDING_SHARE = 1e-3


def opened(source: Any) -> Any:
    """The trajectory at a path; anything else as it is."""
    return open_trajectory(source) if isinstance(source, str | os.PathLike) else source


def as_tracks(source: Any, role: str, time: Any = None, burn_in: Any = 0.0, **other: Any) -> Tracks:
    """A trajectory's tracks, or those of an array that is the `role`, "position" or "orientation".

    The other of the two may be given by name.
    """
    source = opened(source)
    given = {name: array for name, array in other.items() if array is not None}
    if not hasattr(source, role):
        tracks = _from_arrays({role: source, **given}, time)
    elif given or time is not None:
        raise InputError(f"a trajectory has its own {next(iter(given), 'time')}: leave it out")
    elif isinstance(source, Trajectory):
        tracks = _from_trajectory(source)
    else:  # such as an xarray Dataset
        arrays = {name: getattr(source, name) for name in _COLUMNS if hasattr(source, name)}
        tracks = _from_arrays(arrays, getattr(source, "time", None))
    return _after_burn_in(tracks, burn_in)


def height_range(tracks: Tracks, heights: Any) -> tuple[float, float] | None:
    """`start_heights` in m, with None for an open end made infinite."""
    if heights is None:
        return None
    require_height(tracks)
    if isinstance(heights, str) or not hasattr(heights, "__len__") or len(heights) != 2:
        raise InputError(f"start_heights must be a pair (low, high), not {heights!r}")
    low, high = (
        open_end
        if end is None or end in (open_end, str(open_end))
        else parse_quantity(end, "m", "start_heights")
        for end, open_end in zip(heights, (-math.inf, math.inf), strict=True)
    )
    if not low < high:
        raise InputError(f"start_heights must be (low, high), not ({low:g} m, {high:g} m)")
    return low, high


def require_height(tracks: Tracks) -> None:
    if not tracks.has_height:
        raise InputError("this needs heights: give positions with the columns (x, y, z) or (z,)")


def require_orientation(tracks: Tracks) -> None:
    if "orientation" not in tracks.arrays:
        raise InputError("this needs the particles' axes: pass them as `orientation`")


def warn_of_rounding(tracks: Tracks, first_msd: Mapping[str, float]) -> None:
    """Warn if positions in single precision are too coarse for the MSD of one frame."""
    if tracks.arrays["position"].dtype != np.float32:
        return
    last = tracks.select(slice(-1, None), slice(4096)).raw("position")[0]
    # Rounding to a spacing q, at both ends of a displacement, adds q²/6 to its square.
    added = np.nan_to_num(np.spacing(last).astype(float) ** 2).mean(axis=0) / 6
    for name, share in ("parallel", added[:2].sum()), ("normal", added[-1]):
        if share > _ROUNDING_SHARE * first_msd.get(name, math.inf) > 0:
            warnings.warn(
                f"the positions are float32, and their rounding adds about {share:.2g} m² to the "
                f"{name} MSD, which is {first_msd[name]:.2g} m² at the first lag: use float64",
                PhysicsWarning,
                stacklevel=3,
            )


def _from_trajectory(trajectory: Trajectory) -> Tracks:
    if trajectory.frames == 0:
        raise InputError("the trajectory holds no frames yet")
    if not trajectory.complete:
        warnings.warn(
            f"the run is unfinished: this is its first {trajectory.frames} frames only",
            PhysicsWarning,
            stacklevel=4,
        )
    first_times = trajectory.time[:2]
    return Tracks(
        {"position": trajectory.position, "orientation": trajectory.orientation},
        range(trajectory.frames),
        range(trajectory.particles),
        interval=float(first_times[-1] - first_times[0]) or 1.0,
        chunks=(1, 1) if trajectory.path is None else trajectory.chunks,
    )


def _from_arrays(given: Mapping[str, Any], time: Any) -> Tracks:
    arrays = {name: _checked(name, values) for name, values in given.items()}
    sizes = {array.shape[:2] for array in arrays.values()}
    if len(sizes) > 1:
        shapes = " and ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the numbers of frames and particles differ between {shapes}")
    arrays, interval = (arrays, 1.0) if time is None else on_even_grid(arrays, time)
    frames, particles, _ = next(iter(arrays.values())).shape
    units = "frame" if time is None else "s"
    return Tracks(arrays, range(frames), range(particles), interval, units)


def _checked(name: str, values: Any) -> Any:
    """`values` with the shape (frame, particle, component). An array on disk stays there."""
    if {"frame", "particle", "time"} & set(getattr(values, "columns", ())):
        raise InputError(
            f"{name} must hold coordinates alone, not a table with frames or particles in its "
            'columns: stack the columns of table.set_index(["frame", "particle"]).to_xarray()'
        )
    if hasattr(values, "m_as"):  # a pint quantity
        values = values.m_as("m" if name == "position" else "")
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    if getattr(values, "ndim", 0) != 3:
        try:
            values = np.asarray(values)
        except ValueError:
            raise InputError(f"{name} is ragged: pad shorter tracks with NaN") from None
    if np.dtype(values.dtype).kind not in "fiu":
        raise InputError(f"{name} must be a trajectory or an array of real numbers")
    shape = values.shape
    if len(shape) in (1, 2):
        values = values.reshape(shape[0], 1, shape[1] if len(shape) == 2 else 1)
    if values.ndim != 3 or values.shape[2] not in _COLUMNS[name] or 0 in shape:
        raise InputError(
            f"{name} must have the shape (frames, particles, d) or (frames, d), with d in "
            f"{_COLUMNS[name]}, not {shape}"
        )
    return values


def _after_burn_in(tracks: Tracks, burn_in: Any) -> Tracks:
    duration = parse_quantity(burn_in, "s", "burn_in")
    last = (len(tracks.frames) - 1) * tracks.interval
    if not 0 <= duration <= last * (1 + 1e-9):
        units = tracks.time_units
        raise InputError(
            f"burn_in is {duration:g} {units}, but must be a time from 0 to the tracks' duration, "
            f"{last:g} {units}"
        )
    first = math.ceil(duration / tracks.interval * (1 - 1e-9))
    return tracks.select(slice(min(first, len(tracks.frames) - 1), None))
