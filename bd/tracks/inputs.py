"""Turning what users pass, a run, a measurement or plain arrays, into checked `Tracks`."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bd.errors import InputError
from bd.fields.units import parse_quantity
from bd.tracks import named, plain
from bd.tracks.assemble import TrackArguments
from bd.tracks.measured import MeasuredTracks
from bd.tracks.read import read_silently
from bd.tracks.selection import Tracks
from bd.trajectory import Trajectory, open_trajectory


def is_track_file(source: Any) -> bool:
    """Whether `source` is the path of a measured file. A store is a folder or a URL."""
    if not isinstance(source, str | os.PathLike) or "://" in str(source):
        return False
    if os.path.exists(source):
        return not os.path.isdir(source)
    return str(source).lower().endswith((".csv", ".txt", ".dat", ".xlsx", ".mat", ".npy", ".xml"))


def opened(source: Any) -> Any:
    """The trajectory or the measured tracks at a path; anything else as it is."""
    if is_track_file(source):
        return read_silently(source, TrackArguments())
    return open_trajectory(source) if isinstance(source, str | os.PathLike) else source


def as_tracks(source: Any, role: str, time: Any = None, burn_in: Any = 0.0, **other: Any) -> Tracks:
    """The tracks of a run, a file or a table, or of an array that is the `role`.

    That is "position" or "orientation", and the other of the two may be given by name.
    """
    found = _recognised(source, role, time, other)
    if isinstance(found, Tracks):
        first = _first_frame(burn_in, len(found.frames), found)
        return found.select(slice(first, None))
    if getattr(found, role) is None:
        raise InputError(
            f"{found.source or 'the table'} has no {role}: "
            + (
                "name its columns x, y and z"
                if role == "position"
                else "name its columns ux, uy and uz, or theta and phi, or angle"
            )
        )
    if first := _first_frame(burn_in, found.frames, found):
        found = found.rows(found.frame >= found.frame.min() + first)
    return found.view()


def measured(source: Any, time: Any = None) -> MeasuredTracks:
    """Anything that an analysis takes, as rows in memory."""
    found = _recognised(source, "position", time, {})
    if isinstance(found, MeasuredTracks):
        return found
    frame, particle = np.indices((len(found.frames), len(found.particles))).reshape(2, -1)
    arrays = {name: found.raw(name).reshape(len(frame), -1) for name in found.arrays}
    seen = np.isfinite(arrays["position"]).all(axis=1)
    tracks = MeasuredTracks.of_rows(
        particle[seen],
        frame[seen],
        **{name: values[seen] for name, values in arrays.items()},
        interval=found.interval if found.time_units == "s" else None,
        headless=found.headless,
    )
    return replace(tracks, warnings=found.warnings)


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


def _recognised(
    source: Any, role: str, time: Any, other: Mapping[str, Any]
) -> Tracks | MeasuredTracks:
    source = opened(source)
    given = {name: array for name, array in other.items() if array is not None}
    if isinstance(source, Trajectory):
        if given or time is not None:
            raise InputError(f"a trajectory has its own {next(iter(given), 'time')}: leave it out")
        return _from_trajectory(source)
    if isinstance(source, MeasuredTracks):
        if given:
            raise InputError(f"measured tracks have their own {next(iter(given))}: leave it out")
        return named.timed(source, time)
    if named.has_names(source):
        return named.from_table(source, role, time, given)
    if hasattr(source, role):  # any object with such arrays
        if given or time is not None:
            raise InputError(f"a trajectory has its own {next(iter(given), 'time')}: leave it out")
        given = {name: getattr(source, name, None) for name in ("position", "orientation")}
        given = {name: array for name, array in given.items() if array is not None}
        return plain.from_arrays(given, getattr(source, "time", None))
    for name, array in given.items():
        if named.has_names(array):
            return named.from_table(array, name, time, {role: source})
    return plain.from_arrays({role: source, **given}, time)


def _from_trajectory(trajectory: Trajectory) -> Tracks:
    if trajectory.frames == 0:
        raise InputError("the trajectory holds no frames yet")
    unfinished = f"the run is unfinished: this is its first {trajectory.frames} frames only"
    first_times = trajectory.time[:2]
    return Tracks(
        {"position": trajectory.position, "orientation": trajectory.orientation},
        range(trajectory.frames),
        range(trajectory.particles),
        interval=float(first_times[-1] - first_times[0]) or 1.0,
        chunks=(1, 1) if trajectory.path is None else trajectory.chunks,
        warnings=() if trajectory.complete else (unfinished,),
    )


def _first_frame(burn_in: Any, frames: int, tracks: Tracks | MeasuredTracks) -> int:
    duration = parse_quantity(burn_in, "s", "burn_in")
    last = (frames - 1) * tracks.interval
    if not 0 <= duration <= last * (1 + 1e-9):
        units = tracks.time_units
        raise InputError(
            f"burn_in is {duration:g} {units}, but must be a time from 0 to the tracks' duration, "
            f"{last:g} {units}"
        )
    return min(math.ceil(duration / tracks.interval * (1 - 1e-9)), frames - 1)
