"""A table with one row for each optical setting: its optics, and a file or a cumulant."""

import os
import re
from pathlib import Path
from typing import Any

from bd.errors import InputError, warn_of
from bd.ewdls.files.scan_headings import ERRORS, TEXTS, UNITS, is_known, name_and_unit, spelt
from bd.ewdls.optics import named
from bd.fields.units import parse_quantity
from bd.io import cells
from bd.io.cells import Row
from bd.io.lines import COMMENT_MARKS, TextLine, plain_text, read_lines
from bd.io.table import with_units

_LARGEST_SCAN = 2 * 10**6  # bytes
_NUMBER_AND_UNIT = re.compile(r"([+-]?[\d.,]*\d\.?(?:[eE][+-]?\d+)?)\s*([^\d\s.,'].*|1/.*)")


def read_scan(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """The rows, in SI, without their empty cells. A `file` is found from the table's folder."""
    notes: list[str] = []
    lines = list(read_lines(path, notes, _LARGEST_SCAN))
    try:
        rows = _rows(lines, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    warn_of(f"{path}: {note}" for note in notes)
    for row in rows:
        if "file" in row:
            row["file"] = _as_on_disk(Path(path).parent, row["file"].replace("\\", "/"))
    return rows


def _as_on_disk(folder: Path, name: str) -> Path:
    """Reading made µ, dashes and accents plain, while a file's name may have them as typed."""
    path = folder
    for part in Path(name).parts:
        if os.path.exists(path / part) or not os.access(path, os.R_OK) or not path.is_dir():
            path /= part
        else:
            path = next((e for e in path.iterdir() if plain_text(e.name) == part), path / part)
    return path


def _rows(lines: list[TextLine], notes: list[str]) -> list[dict[str, Any]]:
    headings, table = _table(lines, notes)
    columns: dict[str, tuple[int, str]] = {}
    for index, heading in enumerate(headings):
        name, unit = name_and_unit(heading)
        if name in columns:
            raise InputError(f"there are two columns of {name}")
        if is_known(name, notes):
            columns[name] = index, unit
    reader = cells.NumberReader()
    rows = [_entry(row, columns, reader) for row in table]
    reader.require_one_decimal_mark()
    return [row for row in rows if row]


def _table(lines: list[TextLine], notes: list[str]) -> tuple[list[str], list[Row]]:
    """The line with the most known headings, with any row of units, and the rows under it."""
    candidates = [
        (sum(name_and_unit(cell)[0] in (*UNITS, *TEXTS) for cell in row), index, delimiter, row)
        for index, line in enumerate(lines[:200])
        for delimiter in cells.DELIMITERS
        if len(line.text) < 5000 and (row := _as_headings(line.text, delimiter))
    ]
    known, start, delimiter, headings = max(
        candidates,
        key=lambda c: (c[0], not lines[c[1]].is_comment, -c[1], c[2] != " "),
        default=(0, 0, "", []),
    )
    body = [
        line
        for line in lines[start + 1 :]
        if not line.is_comment and line.text != lines[start].text
    ]
    rows = [Row(n, cells.split(text.partition(" # ")[0], delimiter)) for n, text in body]
    if rows and _is_units(rows[0], headings):
        headings = with_units(headings, rows.pop(0).cells)
    while len(rows) > 1 and _is_remark(rows[-1].cells):
        notes.append(f"line {rows.pop().line} is not a row of the table")
    if known < 2 or not rows:
        raise InputError(
            "a scan needs a line of headings, such as `file, q_parallel [1/um], q_normal [1/um], "
            "kappa [1/um]`, and a row for each setting"
        )
    return headings, cells.require_equal_widths([Row(lines[start].number, headings), *rows])[1:]


def _as_headings(text: str, delimiter: str) -> list[str]:
    text = text.lstrip(COMMENT_MARKS + " ")
    if delimiter == " ":  # a unit in brackets stays with its name
        return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]]+)?", text.replace('"', ""))
    return cells.split(text, delimiter)


def _is_units(row: Row, headings: list[str]) -> bool:
    pairs = [
        (cell.strip("[()] "), UNITS[name])
        for heading, cell in zip(headings, row.cells, strict=False)
        if (name := name_and_unit(heading)[0]) in UNITS and not cells.is_missing(cell)
    ]
    pairs = [(cell, si) for cell, si in pairs if si or cell != "1"]
    # A lone "1/um" would be a value in any later row.
    return bool(pairs) and all(re.match(r"1 ?/|10 ?\^|[^\d+.-]", cell) for cell, _ in pairs)


def _is_remark(row: list[str]) -> bool:
    words = cells.filled_width(row) == 1 and " " in row[0] and not re.search(r"\.\w+$|^\d", row[0])
    return words or cells.is_summary(row)


def _entry(
    row: Row, columns: dict[str, tuple[int, str]], reader: cells.NumberReader
) -> dict[str, Any]:
    typed = {name: (row.cells[index], unit) for name, (index, unit) in columns.items()}
    typed = {name: pair for name, pair in typed.items() if not cells.is_missing(pair[0])}
    if len(parts := re.split(r"\s*(?:±|\+/?-)\s*", typed.get("first_cumulant", ("",))[0])) == 2:
        if "first_cumulant_error" in typed:
            raise InputError(f"line {row.line} gives the first cumulant's error twice")
        unit, closing = typed["first_cumulant"][1], _NUMBER_AND_UNIT.fullmatch(parts[1])
        unit = (
            closing[2] if closing and closing[2] != "%" and not cells.is_number(parts[1]) else unit
        )
        typed |= {"first_cumulant": (parts[0], unit), "first_cumulant_error": (parts[1], unit)}

    entry: dict[str, Any] = {}
    for name in sorted(typed, key=lambda name: name in ERRORS):
        cell, unit = typed[name]
        if name in TEXTS or (name in named.COMPLEX and re.search(r"\d ?[ij]", cell)):
            entry[name] = cell
            continue
        if not cells.is_numeric(cell) and (match := _NUMBER_AND_UNIT.fullmatch(cell)):
            cell, unit = match.groups()  # a cell's own unit prevails
        number = reader.read([Row(row.line, [cell])], [0]).item()
        key = f"line {row.line}, {name}"
        if unit == "%" and name in ERRORS:
            if "first_cumulant" not in entry:
                raise InputError(f"{key}: a percentage needs first_cumulant beside it")
            entry[name] = number / 100 * entry["first_cumulant"]
        elif unit == "%" and not UNITS[name]:
            entry[name] = number / 100
        else:
            entry[name] = parse_quantity(f"{number!r} {spelt(unit)}", UNITS[name], key)
    return entry
