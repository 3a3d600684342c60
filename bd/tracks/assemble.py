"""From a source's columns to `MeasuredTracks`: their roles, their units and their clock."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bd.errors import InputError
from bd.tracks import axes, clock, plausibility, scales
from bd.tracks.formats.columns import Columns
from bd.tracks.headings import POSITION, VECTOR, Column
from bd.tracks.measured import MeasuredTracks
from bd.tracks.roles import Loaded, load
from particles.types import Array

NO_TIMES = "there are no times, so lags count frames: give frame_rate (--frame-rate)"


class TrackArguments(NamedTuple):
    """The arguments of `read_tracks`."""

    pixel_size: Any = None
    length_unit: Any = None
    frame_rate: Any = None
    columns: Any = None
    angle_unit: str | None = None
    headless: bool | None = None
    remove_drift: bool | str = False
    sheet: str | None = None


def assemble(source: Columns, reading: TrackArguments) -> MeasuredTracks:
    if reading.remove_drift not in (False, True, "steady"):
        raise InputError(
            f'remove_drift must be True, False or "steady", not {reading.remove_drift!r}'
        )
    given = scales.interval_at(reading.frame_rate)
    table = load(source, reading.columns, in_pixels=reading.pixel_size is not None)
    notes = source.notes
    frame, interval = _clock(table, given, source.interval, notes)
    position = _position(table, reading)
    orientation = _orientation(table, reading.angle_unit, frame, notes)
    tracks = MeasuredTracks.of_rows(
        table.particle,
        frame,
        position,
        orientation,
        interval,
        headless=reading.headless,
        where=table.where,
        labels=table.labels,
    )
    if not interval:
        notes.append(NO_TIMES)
    tracks = replace(tracks, warnings=tuple(notes)).with_step_warnings()
    return (
        tracks.without_drift(reading.remove_drift == "steady") if reading.remove_drift else tracks
    )


def _clock(
    table: Loaded, given: float | None, stated: float | None, notes: list[str]
) -> tuple[Any, float | None]:
    frame, time = table.values.get("frame"), table.values.get("time")
    if given and stated and abs(given / stated - 1) > 0.01:
        notes.append(
            f"the frame rate given, {1 / given:g} /s, overrules the file's {1 / stated:g} /s"
        )
    if time is not None:
        column = table.roles["time"]
        whole = not np.any(time % 1)
        seconds = scales.factor(column, "s")
        copies = (
            seconds == 1 and frame is not None and not np.ptp(time - frame) and np.ptp(time) > 0
        )
        counts = frame is None and not column.unit and whole and 1 in np.diff(np.unique(time))
        if (given or stated) and (copies or counts):  # a tracker that was told no frame rate
            frame, time = time if frame is None else frame, None
        elif copies or (whole and not column.unit and np.ptp(time) > 0):
            notes.append(
                f"the times in {column.heading!r} are whole numbers, and are read as "
                f"{column.unit or 'seconds'}. Was a unit forgotten? If they count frames, give "
                'frame_rate (--frame-rate); else head them with their unit, as in "t [ms]"'
            )
        if time is not None:
            time = time * seconds
    if frame is not None:
        frame = clock.require_whole(frame, table.where)
    grid = clock.frames_and_interval(table.particle, frame, time, given or stated)
    notes += grid.warnings
    return grid.slots, grid.interval or None


def _position(table: Loaded, reading: TrackArguments) -> Array | None:
    factors = scales.length_factors(table.roles, reading.pixel_size, reading.length_unit)
    if not factors:
        return None
    return np.column_stack(
        [table.values[axis] * factors[axis] for axis in POSITION if axis in factors]
    )


def _orientation(table: Loaded, unit: str | None, frame: Any, notes: list[str]) -> Array | None:
    values = table.values
    if "ux" in values:
        return np.column_stack([values[role] for role in VECTOR if role in values])

    def radians(role: str) -> Array:
        column: Column = table.roles[role]
        if unit is None and not column.unit:
            notes.extend(
                plausibility.angle_warnings(column.heading, values[role], table.particle, frame)
            )
        return values[role] * scales.factor(column, "rad", unit, "angle_unit")

    if "theta" in values:
        return axes.from_angles(radians("phi"), radians("theta"))
    return axes.from_angles(radians("angle")) if "angle" in values else None
