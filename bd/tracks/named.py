"""pandas and xarray objects that are passed straight to an analysis, with its `time` argument."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bd.errors import InputError
from bd.tracks import headings, time_grid
from bd.tracks.assemble import NO_TIMES, TrackArguments, assemble
from bd.tracks.formats.columns import INDEX, Columns
from bd.tracks.formats.datasets import from_xarray
from bd.tracks.formats.objects import from_object, numbers_of
from bd.tracks.measured import MeasuredTracks


def has_names(source: Any) -> bool:
    """Whether names say something about `source` that a plain array's order would not."""
    if isinstance(source, Mapping) or getattr(getattr(source, "dtype", None), "names", None):
        return True
    if hasattr(source, "iloc"):
        return _has_named_columns(source) or _has_named_rows(source)
    if not hasattr(source, "dims"):
        return False
    if hasattr(source, "data_vars"):
        vectors = [source[name] for name in ("position", "orientation") if name in source]
        return (
            not vectors
            or any(_is_labelled(vector, ("time",)) for vector in vectors)
            or ("time" in source and source["time"].attrs.get("units", "s") != "s")
        )
    return _is_labelled(source, ())


def from_table(source: Any, role: str, time: Any, other: Mapping[str, Any]) -> MeasuredTracks:
    """`other` may hold the position or the axes that go with `source`, row for row."""
    table = _columns(source, role)
    for name, values in other.items():
        table = table.joined(_other_columns(values, name))
    rate = None
    if time is not None and np.ndim(time) == 0:
        rate = 1 / time_grid.interval_of(time)
    elif time is not None:
        table = _with_times(table, time)
    tracks = assemble(table, TrackArguments(frame_rate=rate))
    return _without_remark_on_times(tracks)  # as with arrays, lags then count frames


def timed(tracks: MeasuredTracks, time: Any) -> MeasuredTracks:
    """Tracks that were read, with the interval that an analysis is given."""
    if time is None:
        return tracks
    if np.ndim(time) != 0:
        raise InputError("measured tracks have their own frames: give only the time between them")
    interval = time_grid.interval_of(time)
    if tracks.time_units == "frame":
        tracks = replace(tracks, interval=tracks.interval * interval, time_units="s")
        return _without_remark_on_times(tracks).with_step_warnings()
    if abs(interval / tracks.interval - 1) > 0.01:
        raise InputError(f"the tracks' frames are {tracks.interval:g} s apart: leave the time out")
    return tracks


def _has_named_columns(table: Any) -> bool:
    columns = table.columns if hasattr(table, "columns") else [table.name]
    names = [name[0] if isinstance(name, tuple) else name for name in columns]
    if len(names) == 1 and names[0] in ("x", "y"):  # a lone coordinate has always been z
        return False
    return len(names) > 3 or any(headings.meaning(str(name)) for name in names)


def _has_named_rows(table: Any) -> bool:
    timed = table.index.dtype.kind in "mM"
    return timed or any(headings.meaning(str(name)) for name in table.index.names)


def _is_labelled(array: Any, harmless: tuple[str, ...]) -> bool:
    """A plain one is (frame, particle, component) in SI, and can stay on disk or in dask."""
    roles = [headings.role_of(dim) for dim in array.dims]
    in_order = "particle" not in roles[:1] + roles[2:] and not {"frame", "time"} & set(roles[1:])
    labels = [
        name
        for name, coordinate in array.coords.items()
        if name not in harmless
        and not (coordinate.ndim == 1 and np.array_equal(coordinate, _usual(coordinate)))
    ]
    plain_rank = array.ndim == 3 or "particle" not in roles
    return (
        bool(labels)
        or not (in_order and plain_rank)
        or array.attrs.get("units", "m") not in ("m", "1")
    )


def _usual(coordinate: Any) -> Any:
    if coordinate.dtype.kind in "OU":
        return list(headings.COMPONENTS.get(coordinate.size, ""))
    return np.arange(coordinate.size)


def _columns(source: Any, role: str) -> Columns:
    if hasattr(source, "iloc") and not _has_named_columns(source):  # they go by their places
        source = source if hasattr(source, "columns") else source.to_frame()
        components = headings.COMPONENTS.get(len(source.columns), "")
        source = source.set_axis(["u" * (role == "orientation") + c for c in components], axis=1)
    table = from_xarray(source, role) if hasattr(source, "dims") else from_object(source)
    roles = [headings.role_of(h) for h in table.headings]
    if role == "orientation" and not set(roles) & {"ux", "theta", "phi", "angle"}:
        places = [i for i, found in enumerate(roles) if found in headings.POSITION]
        lengths = np.linalg.norm(list(table.load(places, None).values()) or [np.zeros(1)], axis=0)
        if np.nanmedian(abs(lengths - 1)) < 0.1:  # unit vectors under the names x, y and z
            for place in places:
                table.headings[place] = "u" + roles[place]
    return table


def _other_columns(values: Any, role: str) -> list[tuple[str, Any]]:
    if has_names(values):
        table = _columns(values, role)
        wanted = (
            headings.POSITION if role == "position" else (*headings.VECTOR, "theta", "phi", "angle")
        )
        places = [i for i, h in enumerate(table.headings) if headings.role_of(h) in wanted]
        return [(table.headings[i], column) for i, column in table.load(places, None).items()]
    array = numbers_of(values, "m" if role == "position" else "")
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim < 2 or array.shape[-1] not in headings.COMPONENTS:
        raise InputError(f"{role} must have 2 or 3 columns, and a row for each of the table's")
    components = headings.COMPONENTS[array.shape[-1]]
    return [
        ("u" * (role == "orientation") + c, array[..., i].ravel()) for i, c in enumerate(components)
    ]


def _with_times(table: Columns, time: Any) -> Columns:
    """`time` has a value for each row, or for each frame."""
    rows, times = table.rows, time_grid.seconds(time, len(time))
    frames = [i for i, h in enumerate(table.headings) if headings.role_of(h) == "frame"]
    if len(times) != rows and frames:
        distinct, index = np.unique(table.load(frames[:1], None)[frames[0]], return_inverse=True)
        times = time_grid.seconds(time, len(distinct))[index]
    table = table.joined([("time [s]", time_grid.seconds(times, rows))])
    table.headings = ["unused" if heading == INDEX else heading for heading in table.headings]
    return table


def _without_remark_on_times(tracks: MeasuredTracks) -> MeasuredTracks:
    return replace(tracks, warnings=tuple(w for w in tracks.warnings if not w.endswith(NO_TIMES)))
