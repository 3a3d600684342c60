"""`bd export`: a trajectory for OVITO or trackpy."""

from pathlib import Path
from typing import Annotated

import typer

from bd.cli import options
from bd.errors import InputError
from bd.io.files import beside, check_output

_SUFFIXES = {"gsd": ".gsd", "csv": ".csv", "trackpy": ".csv", "table": ".csv"}
_DEFAULT_UNITS = {".gsd": "um", ".csv": "m"}
_CHOICE = "Such as 0:100, ::10 or 3,5,8. Default: all."


def command(
    store: options.Store,
    target: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A .gsd file for OVITO, or a .csv file for trackpy."),
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The same as FILE.")] = None,
    kind: Annotated[
        str | None,
        typer.Option("--format", metavar="gsd|csv", help="Default: by the file's name, else gsd."),
    ] = None,
    frames: Annotated[str | None, typer.Option(help=_CHOICE)] = None,
    particles: Annotated[str | None, typer.Option(help=_CHOICE)] = None,
    length_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Default: um for GSD, m for CSV.")
    ] = None,
) -> None:
    """Write a trajectory as GSD, with the real shapes, or as a trackpy-style table."""
    from bd.export import write_gsd, write_table

    if target and output:
        raise InputError("give the file to write once: as FILE or with --output")
    path = target or output
    suffix = _suffix(path, kind)
    path = path or beside(store, suffix)
    check_output(path, [store], suffix)
    unit, line = length_unit or _DEFAULT_UNITS[suffix], options.announcement(path)
    write = write_gsd if suffix == ".gsd" else write_table
    write(store, path, frames=frames, particles=particles, length_unit=unit)
    print(f"{line}, with lengths in {unit} and times in s")


def _suffix(path: Path | None, kind: str | None) -> str:
    named = path.suffix.lower() if path else None
    if kind is None:
        if named is not None and named not in _DEFAULT_UNITS:
            raise InputError(f"end {path} in .gsd or .csv, or give --format")
        return named or ".gsd"
    if kind.lower() not in _SUFFIXES:
        raise InputError(f"--format must be gsd or csv, not {kind!r}")
    if named in _DEFAULT_UNITS and named != _SUFFIXES[kind.lower()]:
        raise InputError(f"--format {kind} contradicts the name {path}")
    return _SUFFIXES[kind.lower()]
