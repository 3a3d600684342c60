"""Tracks in memory: which kind of object they are, and arrays with no names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bd.errors import InputError
from bd.fields.units import shown
from bd.tracks import headings
from bd.tracks.formats.columns import Columns, require_rows
from bd.tracks.formats.dataframes import from_pandas
from bd.tracks.formats.datasets import from_xarray
from bd.tracks.formats.variables import VECTORS, from_structures, from_variables, stated_interval

_MOST_COLUMNS = 100


def from_object(source: Any) -> Columns:
    if hasattr(source, "dims"):
        return from_xarray(source)
    if hasattr(source, "iloc"):
        return from_pandas(source)
    if isinstance(source, Mapping):
        return _from_mapping({str(name): value for name, value in source.items()})
    if names := getattr(getattr(source, "dtype", None), "names", None):
        return from_variables({name: source[name] for name in names})
    if isinstance(source, list | tuple) or getattr(source, "dtype", None) == np.dtype(object):
        items = list(source.ravel()) if isinstance(source, np.ndarray) else source
        if len(items) and all(isinstance(item, Mapping) or hasattr(item, "iloc") for item in items):
            return from_structures([dict(item) for item in items])
        if any(getattr(item, "ndim", 0) == 2 for item in items):
            return _from_matrices([np.atleast_2d(numbers_of(item)) for item in items])
    return _from_array(numbers_of(source))


def _from_mapping(variables: Mapping[str, Any]) -> Columns:
    """The variables are the columns, or one of them holds all the tracks."""
    large = {
        name: value
        for name, value in variables.items()
        if isinstance(value, Mapping | list | tuple) or np.size(value) > 1
    }
    role = [found[0] for found in map(headings.meaning, large) if found]
    if len(large) == 1 and role in ([], ["particle"]) and not set(large) & set(VECTORS):
        columns = from_object(*large.values())
    else:
        columns = from_variables(large or variables)
    columns.interval = columns.interval or stated_interval(variables)
    return columns


def _from_array(array: Any) -> Columns:
    if (
        array.ndim not in (1, 2, 3)
        or not array.size
        or (array.ndim > 1 and array.shape[-1] > _MOST_COLUMNS)
    ):
        raise InputError(
            "an array of tracks must have the shape (frames, particles, d) or (rows, d), with x, y "
            f"and z along the last axis, not {array.shape}"
        )
    array = array[:, None] if array.ndim == 1 else array
    require_rows(array[..., 0].size)
    columns = Columns.of([("", array[..., i].ravel()) for i in range(array.shape[-1])])
    if array.ndim == 3:
        columns.particle = np.tile(np.arange(array.shape[1]), len(array))
    return columns


def _from_matrices(tracks: list[Any]) -> Columns:
    """A matrix (rows, d) for each track, as in MATLAB's cell arrays."""
    tracks = [track for track in tracks if track.size]
    if len({track.shape[1:] for track in tracks}) != 1:
        raise InputError("the tracks differ in their numbers of columns")
    columns = _from_array(np.concatenate(tracks))
    columns.particle = np.repeat(np.arange(len(tracks)), [len(track) for track in tracks])
    return columns


def numbers_of(source: Any, unit: str = "m") -> Any:
    if hasattr(source, "m_as"):  # a pint quantity
        source = source.m_as(unit)
    if np.ma.isMaskedArray(source):
        source = np.ma.filled(source.astype(float), np.nan)
    try:
        array = np.asarray(source)
    except ValueError:
        raise InputError("the tracks are ragged: give a list with an array for each") from None
    if array.dtype.kind not in "fiu":
        raise InputError(
            f"tracks must be a file's path, a table or an array of numbers, not {shown(source)}"
        )
    return array
