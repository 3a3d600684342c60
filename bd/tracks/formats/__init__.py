"""The forms that tracks are saved in. Each hands back `Columns`, and is known by its content."""

import os
from collections.abc import Callable
from typing import Any

from bd.errors import InputError
from bd.io.text import first_bytes
from bd.tracks.formats import arrays, objects, text, trackmate
from bd.tracks.formats.columns import Columns


def columns_of(source: Any, is_name: Callable[[str], bool], sheet: str | None = None) -> Columns:
    """Those of a file, a pandas or xarray object, a mapping or an array."""
    if not isinstance(source, str | os.PathLike):
        return objects.from_object(source)
    start = first_bytes(source)
    if start.startswith((b"\x89HDF", b"CDF", b"PAR1", b"\x80\x04", b"\x80\x05", b"\x1f\x8b")):
        raise InputError(
            "this is an HDF5, NetCDF, Parquet, pickle or gzip file: open it with pandas or xarray, "
            "and pass that object or save it as CSV"
        )
    return (
        arrays.read_mat(source, start)
        or arrays.read_numpy(source, start)
        or trackmate.read_xml(source, start)
        or text.read_table(source, is_name, sheet)
    )
