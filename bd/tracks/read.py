"""Reading measured tracks, whatever form they were saved in."""

import os
from dataclasses import replace
from typing import Any

from bd.errors import InputError, warn_of
from bd.tracks import headings
from bd.tracks.assemble import TrackArguments, assemble
from bd.tracks.formats import columns_of
from bd.tracks.measured import MeasuredTracks


def read_tracks(
    source: Any,
    pixel_size: Any = None,
    length_unit: Any = None,
    frame_rate: Any = None,
    columns: Any = None,
    *,
    angle_unit: str | None = None,
    headless: bool | None = None,
    remove_drift: bool | str = False,
    sheet: str | None = None,
) -> MeasuredTracks:
    """Read measured tracks into SI units, for any function of `bd.analysis`.

    Columns go by their names: particle, frame, t, x, y, z, and for an axis ux, uy, uz, or theta
    and phi with u = (sin θ cos φ, sin θ sin φ, cos θ), or an angle in the plane. Rows may come in
    any order, and frames may be missing. A unit comes from a heading, as in "x [um]", or from an
    argument. A bare number is SI, and an implausible result is warned of.

    source: the path of a table (trackpy's, TrackMate's, Mosaic's or a plain one), or of an .xlsx,
        .mat, .npy, .npz or TrackMate .xml file; or a pandas or xarray object, a dict or an array.
    pixel_size: the length of a pixel, such as "100 nm"; or a pair, (across, along z).
    length_unit: the positions' unit, such as "um". With `pixel_size` too, it is that of z alone.
    frame_rate: frames a second. It is needed if the source has no times.
    columns: where the headings do not tell, a mapping such as {"x": "Xc", "particle": 0,
        "z": None}, or a name for each column, such as ["t [ms]", "x", "y"].
    angle_unit: "deg" or "rad".
    headless: whether the axis lacks a head and a tail. By default it does if it is seen to flip.
    remove_drift: True takes each frame's mean step out of x and y; "steady", a constant velocity.
    sheet: the name of a workbook's sheet.

    >>> table = {"frame": [0, 1, 3], "y": [5.0, 5.5, 5.25], "x": [1.0, 0.5, 0.75]}
    >>> tracks = bd.read_tracks(table, pixel_size="100 nm", frame_rate=50)
    >>> tracks
    <MeasuredTracks: 1 particle, 3 rows, 4 frames 0.02 s apart; x, y>
    >>> (tracks.position[0] * 1e9).round()
    array([100., 500.])
    """
    reading = TrackArguments(
        pixel_size, length_unit, frame_rate, columns, angle_unit, headless, remove_drift, sheet
    )
    tracks = read_silently(source, reading)
    warn_of(tracks.warnings)
    return tracks


def read_silently(source: Any, reading: TrackArguments) -> MeasuredTracks:
    """`read_tracks`, with the warnings only kept in the result."""
    if isinstance(source, MeasuredTracks):
        raise InputError("these tracks are read already: pass them to the analysis")
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    chosen = headings.parse_columns(reading.columns)
    named = [*chosen, *chosen.values()] if isinstance(chosen, dict) else chosen or []

    def is_name(cell: str) -> bool:
        return bool(cell) and (cell in named or headings.meaning(cell) is not None)

    try:
        tracks = assemble(columns_of(source, is_name, reading.sheet), reading)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path not in str(error) else str(error)) from None
    return replace(
        tracks, source=path, warnings=tuple(f"{path}: " * bool(path) + w for w in tracks.warnings)
    )
