"""Loading the columns that make up tracks, and leaving out the rows that belong to none."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bd.errors import InputError
from bd.tracks import headings
from bd.tracks.clock import rank
from bd.tracks.formats.columns import INDEX, Columns
from bd.tracks.headings import COMPONENTS, POSITION, VECTOR, Column
from particles.types import Array

_ANGLES = ("theta", "phi", "angle")
_MOTION = (*POSITION, *VECTOR, *_ANGLES)


class Loaded(NamedTuple):
    """A position is (x, y, z), (x, y) or (z,). An axis is a vector, theta and phi, or an angle."""

    roles: dict[str, Column]
    values: dict[str, Array]  # of each role but the particle
    particle: NDArray[np.int64]  # counted from 0
    labels: NDArray[Any]
    where: Callable[[int], str]


def load(source: Columns, columns: Any, in_pixels: bool) -> Loaded:
    """Warnings are added to `source.notes`."""
    chosen = headings.parse_columns(columns)
    plain = chosen is None and not any(source.headings)
    roles = (
        _plain_roles(source) if plain else headings.find_roles(source.headings, chosen, in_pixels)
    )
    if not roles.keys() & set(_MOTION):
        raise InputError(
            f"no heading names a position or an axis: they are {source.headings[:20]}. Name them "
            'x, y and z, or say which they are with columns={"x": ..., "y": ...} (--columns x=...)'
        )
    if INDEX in source.headings and not roles.keys() & {"frame", "time"}:
        roles["index"] = Column(source.headings.index(INDEX), INDEX, "")
    label = roles.pop("particle", None)
    loaded = source.load([column.place for column in roles.values()], label and label.place)
    values = {role: loaded[column.place] for role, column in roles.items()}
    count = len(next(iter(values.values())))
    if not count:
        raise InputError("the table has no rows")
    if plain:
        _refuse_a_counter(values, source)
    names = np.zeros(count, np.int64) if source.particle is None else source.particle
    if label is not None and not _names_each_row(label, loaded[label.place], chosen):
        names = loaded[label.place]
    if "index" in values:
        _honour_index(values, roles, np.unique(names, return_inverse=True)[1], source.notes)
    _choose_position(values, roles)
    _choose_axis(values, roles, source.notes)
    roles = {role: roles[role] for role in values}

    kept = _usable_rows(values, names, source)
    rows = np.flatnonzero(kept)
    labels, particle = np.unique(names[kept], return_inverse=True)
    if labels.dtype.kind == "f" and not np.any(labels % 1):
        labels = labels.astype(np.int64)
    if not kept.all():
        values = {role: column[kept] for role, column in values.items()}
    return Loaded(roles, values, particle, labels, lambda row: source.where(rows[row]))


def _plain_roles(source: Columns) -> dict[str, Column]:
    width = len(source.headings)
    if source.unnamed or width not in COMPONENTS:
        raise InputError(
            f"{source.unnamed or f'the {width} columns have no names.'} Put a line of headings "
            'above them, or name each with, say, columns=["frame", "x", "y"] (--columns frame,x,y)'
        )
    if source.text:
        source.notes.append(
            f"the columns have no names, and are read as {', '.join(COMPONENTS[width])}: give "
            "columns (--columns) to say what they are"
        )
    return {axis: Column(i, axis, "") for i, axis in enumerate(COMPONENTS[width])}


def _refuse_a_counter(values: dict[str, Array], source: Columns) -> None:
    """No coordinate of a diffusing particle rises from each row to the next."""
    particle = source.particle
    for number, column in enumerate(values.values(), start=1):
        if particle is not None:
            column = column[particle == np.bincount(particle).argmax()]
        steps = np.diff(column[np.isfinite(column)])
        if len(steps) >= 10 and steps.min() >= 0 and steps.any():
            raise InputError(
                f"column {number} only ever rises, like a time, a frame or a particle: "
                'name the columns, as in columns=["t", "x", "y"] (--columns t,x,y)'
            )


def _honour_index(
    values: dict[str, Array],
    roles: dict[str, Column],
    particle: NDArray[np.int64],
    notes: list[str],
) -> None:
    """An index with no name gives the times or counts the frames, or at least orders the rows."""
    index, column = values.pop("index"), roles["index"]
    order = np.lexsort((index, particle))
    steps = np.diff(index[order])[np.diff(particle[order]) == 0]
    role = "time" if np.any(index % 1 > 0) else "frame"
    thinned = len(steps) > 1 and steps[0] > 1 and not np.ptp(steps)
    interleaved = particle.any() and len(steps) > 0 and np.median(steps) > 1
    if role == "frame" and (thinned or interleaved):
        index = np.empty(len(order))
        index[order] = rank(particle[order])
        if not interleaved:
            notes.append(
                f"the index rises by {steps[0]:g} a row, and the rows are taken as consecutive "
                'frames. If it counts the frames, name it "frame"'
            )
    values[role], roles[role] = index, column


def _choose_position(values: dict[str, Array], roles: dict[str, Column]) -> None:
    if ("x" in values) != ("y" in values):
        has, lacks = ("x", "y") if "x" in values else ("y", "x")
        raise InputError(
            f"there is {roles[has].heading!r} but no {lacks}. Say which column is {lacks}, with "
            f'columns={{"{lacks}": ...}} (--columns {lacks}=...), or leave {has} out with '
            f'columns={{"{has}": None}} (--columns {has}=)'
        )
    # Trackers that work in the plane fill z with zeros.
    if "x" in values and "z" in values and not np.nan_to_num(values["z"]).any():
        del values["z"]
    for role in POSITION:
        if role in values and not np.isfinite(values[role]).any():
            raise InputError(f"the column {roles[role].heading!r} holds no numbers")


def _choose_axis(values: dict[str, Array], roles: dict[str, Column], notes: list[str]) -> None:
    found = {role for role in (*VECTOR, *_ANGLES) if np.isfinite(values.get(role, np.nan)).any()}
    kept: dict[str, str] = {}
    if {"ux", "uy"} <= found:
        kept = {role: role for role in VECTOR if role in found}
    elif {"theta", "phi"} <= found:
        kept = {"theta": "theta", "phi": "phi"}
    elif lone := [role for role in ("angle", "phi") if role in found]:
        kept = {"angle": lone[0]}
    elif "theta" in found and "z" not in values:
        kept = {"angle": "theta"}
    elif found:
        notes.append(
            f"{' and '.join(repr(roles[role].heading) for role in sorted(found))} alone gives no "
            'axis, and is not used. If it is an angle in the plane, say so with columns={"angle": '
            "...} (--columns angle=...)"
        )
    renamed = {role: (values[old], roles[old]) for role, old in kept.items()}
    for role in (*VECTOR, *_ANGLES):
        values.pop(role, None)
    for role, (column, about) in renamed.items():
        values[role], roles[role] = column, about
    if not values.keys() & set(_MOTION):
        raise InputError(notes[-1] if found else "the columns hold nothing but NaN")


def _names_each_row(label: Column, names: NDArray[Any], chosen: Any) -> bool:
    """Whether a column such as "ID" numbers the sightings, and not the particles."""
    found = headings.meaning(label.heading)
    vague = found is not None and found[1] > 0 and not isinstance(chosen, dict)
    return vague and len(set(names.tolist())) == len(names)


def _usable_rows(values: dict[str, Array], names: NDArray[Any], source: Columns) -> Any:
    seen = np.logical_or.reduce([np.isfinite(values[role]) for role in _MOTION if role in values])
    if not seen.any():
        raise InputError("the columns hold nothing but NaN")
    linked = np.isfinite(names) if names.dtype.kind in "fiu" else names != ""
    if not (seen & linked).any():
        raise InputError("no row belongs to a track: link the particles first")
    if strays := np.count_nonzero(seen & ~linked):
        first = source.where(int(np.argmax(seen & ~linked)))
        source.notes.append(f"{strays} rows, from {first} on, are in no track and are left out")
    clocks = [role for role in ("frame", "time") if role in values]
    for role in clocks:
        if (lacking := seen & linked & ~np.isfinite(values[role])).any():
            raise InputError(f"{source.where(int(lacking.argmax()))} has no {role}")
    # With no clock, an empty row is all that marks a lost frame.
    return linked & seen if clocks else linked
