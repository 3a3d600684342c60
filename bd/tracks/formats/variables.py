"""Named arrays, as a .mat or .npz file or a dictionary holds them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bd.errors import InputError
from bd.fields.units import parse_quantity
from bd.tracks import headings
from bd.tracks.formats.columns import Columns, require_rows

# Variables whose last axis is (x, y, z), and what goes before each component's name.
VECTORS = {"position": "", "positions": "", "pos": "", "xyz": "", "xy": "", "orientation": "u"}
_RATE = re.compile(r"fps|framerate|framespersecond")
_INTERVAL = re.compile(r"dt|frameinterval|frametime")


def from_variables(variables: Mapping[str, Any]) -> Columns:
    """From vectors of one length, or from matrices (frame, particle)."""
    arrays: dict[str, Any] = {}
    for name, value in variables.items():
        unit = f" [{value.units}]" if hasattr(value, "m_as") else ""
        try:
            array = np.asarray(value.magnitude if unit else value)
        except ValueError:  # ragged, so no column
            continue
        if name in VECTORS and array.ndim > 1 and array.shape[-1] in headings.COMPONENTS:
            for i, component in enumerate(headings.COMPONENTS[array.shape[-1]]):
                arrays[VECTORS[name] + component + unit] = np.squeeze(array[..., i])
        elif np.squeeze(array).ndim in (1, 2):
            arrays[name + unit] = np.squeeze(array)
    if not arrays:
        raise InputError(f"no variable holds tracks: there are {', '.join(variables) or 'none'}")
    roles = {name: found[0] for name in arrays if (found := headings.meaning(name))}
    motion = [name for name in roles if roles[name] not in ("particle", "frame", "time")]
    leader = motion[0] if motion else max(arrays, key=lambda name: arrays[name].size)
    require_rows(arrays[leader].size)
    notes: list[str] = []
    if arrays[leader].ndim == 2:
        arrays = _as_matrices(arrays, roles, leader, notes)
    shape = arrays[leader].shape
    for name in roles:
        if arrays[name].shape != shape:
            raise InputError(f"{name} has the shape {arrays[name].shape}, but {leader} has {shape}")
    columns = Columns.of([(name, v.ravel()) for name, v in arrays.items() if v.shape == shape])
    columns.notes = notes
    return columns


def from_structures(tracks: Sequence[Mapping[str, Any]]) -> Columns:
    """From a list with the variables of each track, as in MATLAB's arrays of structures."""
    longest = max(tracks, key=lambda track: max(map(np.size, track.values()), default=0))
    rows = max(map(np.size, longest.values()), default=0)
    names = [name for name, value in longest.items() if np.size(value) == rows]
    if rows == 1:  # each is one row of a table
        return from_variables({name: [track.get(name) for track in tracks] for name in names})
    joined = {name: [np.ravel(track.get(name, ())) for track in tracks] for name in names}
    lengths = {tuple(map(len, pieces)) for pieces in joined.values()}
    if len(lengths) != 1:
        raise InputError(f"within a track, {', '.join(names)} differ in length")
    columns = Columns.of([(name, np.concatenate(pieces)) for name, pieces in joined.items()])
    columns.particle = np.repeat(np.arange(len(tracks)), lengths.pop())
    return columns


def stated_interval(variables: Mapping[Any, Any]) -> float | None:
    """The time between frames in s, from a single number with a name such as `fps` or `dt`."""
    for pattern, unit, power in (_RATE, "Hz", -1), (_INTERVAL, "s", 1):
        for key, value in variables.items():
            name, own_unit = headings.name_and_unit(str(key))
            if pattern.fullmatch(name) and np.size(value) == 1:
                number = parse_quantity(f"{np.asarray(value).item()} {own_unit}", unit, str(key))
                if number > 0:
                    return number**power
    return None


def _as_matrices(
    arrays: dict[str, Any], roles: Mapping[str, str], leader: str, notes: list[str]
) -> dict[str, Any]:
    """All as (frame, particle). A vector of times tells which axis is which."""
    rows, columns = arrays[leader].shape
    clocks = [arrays[name].shape for name in roles if roles[name] in ("frame", "time")]
    if (columns,) in clocks and rows != columns:
        arrays, rows, columns = {name: array.T for name, array in arrays.items()}, columns, rows
    elif not clocks and columns > rows:
        notes.append(
            f"{leader} is read as {rows} frames of {columns} particles: if it is the other way "
            "round, transpose it or add a vector of times"
        )
    counters = {} if clocks else {"frame": np.arange(rows)}
    if "particle" not in roles.values():
        counters["particle"] = np.arange(columns)
    matrices = {}
    for name, array in (arrays | counters).items():
        if roles.get(name, name) == "particle" and array.shape == (columns,):
            array = np.broadcast_to(array, (rows, columns))
        elif array.shape == (rows,):
            array = np.broadcast_to(array[:, None], (rows, columns))
        matrices[name] = array
    return matrices
