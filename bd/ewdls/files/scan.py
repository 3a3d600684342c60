"""A table with one row for each optical setting: its optics, and a file or a cumulant."""

import difflib
import os
import re
import warnings
from pathlib import Path
from typing import Any

from bd.errors import InputError, PhysicsWarning
from bd.ewdls.optics import named
from bd.fields.units import parse_quantity
from bd.io import cells
from bd.io.cells import Row
from bd.io.lines import TextLine, read_lines

_UNITS = named.UNITS | {"first_cumulant": "1/s", "first_cumulant_error": "1/s", "duration": "s"}
_UNITS |= {"shape_error": "1/s"}
_UNITS |= {"particle_share": "", "coherence": "", "channel": "", "baseline": ""}
_TEXTS = ("file", "polarisation")
# What `bd fit` adds to the table that it writes.
_IGNORED = (
    "setting",
    "source",
    "note",
    "intercept",
    "fitted_share",
    "reduced_chi_squared",
    "model",
)
_ALIASES = {"gamma": "first_cumulant", "gamma_error": "first_cumulant_error"}
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?")


def read_scan(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """The rows, in SI, without their empty cells. A `file` is found from the table's folder."""
    lines = [line for line in read_lines(path, []) if not line.is_comment]
    try:
        rows = _rows(lines)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for row in rows:
        if "file" in row:
            row["file"] = Path(path).parent / row["file"].replace("\\", "/")
    return rows


def _rows(lines: list[TextLine]) -> list[dict[str, Any]]:
    start = next((i for i, line in enumerate(lines) if _is_header(line.text)), len(lines))
    if start + 1 >= len(lines):
        raise InputError(
            "a scan needs a line of headings, such as `file, q_parallel [1/um], q_normal [1/um], "
            "kappa [1/um]`, and a row for each setting"
        )
    header = lines[start].text
    delimiter = next((d for d in cells.DELIMITERS if d != " " and d in header), " ")
    headings = cells.split(re.sub(r" +(?=[(\[])", "", header), delimiter)
    table = [Row(line.number, cells.split(line.text, delimiter)) for line in lines[start + 1 :]]
    table = cells.require_equal_widths([Row(lines[start].number, headings), *table])[1:]
    columns: dict[str, tuple[int, str]] = {}
    for index, heading in enumerate(headings):
        name, unit = _name_and_unit(heading)
        if name in columns:
            raise InputError(f"there are two columns of {name}")
        if _is_known(name):
            columns[name] = index, unit

    numerical = [name for name in columns if name in _UNITS]
    values = cells.numbers(table, [columns[name][0] for name in numerical])
    rows = []
    for row, numbers in zip(table, values.tolist(), strict=True):
        entry: dict[str, Any] = {n: row.cells[columns[n][0]] for n in _TEXTS if n in columns}
        for name, number in zip(numerical, numbers, strict=True):
            if not cells.is_missing(row.cells[columns[name][0]]):
                typed = f"{number!r} {columns[name][1]}"
                entry[name] = parse_quantity(typed, _UNITS[name], key=f"line {row.line}, {name}")
        rows.append({name: value for name, value in entry.items() if value not in ("", "-")})
    return [row for row in rows if row]


def _is_header(text: str) -> bool:
    names = (_name_and_unit(part.strip('" '))[0] for part in re.split(r"[\t;|,]", text))
    known = {*_UNITS, *_TEXTS}
    return max(len(known & set(names)), len(known & set(re.findall(r"\w+", text.lower())))) >= 2


def _name_and_unit(heading: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(heading)
    assert match is not None
    name = re.sub(r"[ -]+", "_", match[1].lower()).replace("polariz", "polaris")
    return _ALIASES.get(name, name), (match[2] or "").lower()


def _is_known(name: str) -> bool:
    """A misspelt heading is refused, since its column would silently take a default."""
    known = [*_TEXTS, *_UNITS]
    if name in known or not name or name in _IGNORED:
        return name in known
    if close := difflib.get_close_matches(name, known, n=2):
        raise InputError(f"unknown column {name!r}: did you mean {' or '.join(close)}?")
    warnings.warn(f"the scan's column {name!r} is not used", PhysicsWarning, stacklevel=2)
    return False
