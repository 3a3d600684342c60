"""Lines of text as rows of cells, and cells as numbers, however they were separated or spelt."""

import csv
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bd.errors import InputError
from bd.io.lines import SPREADSHEET_ERROR, TextLine
from particles.types import Array

# The comma comes last, since it may be a decimal mark. " " stands for any run of blanks.
DELIMITERS = ("\t", ";", "|", " ", ",")

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d+|\.)?|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_ROUGHLY_A_NUMBER = re.compile(r"[+-]?\d[\d.,' ]*\d", re.ASCII)  # such as 1.234,5
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "-", "--", "null", "none"})
_SUMMARY = re.compile(r"(grand )?totals?:?|sum(me)?:?|mean:?|average:?|avg:?", re.IGNORECASE)
_NOT_PLAIN = re.compile(r"[^0-9eE+.\n-]")


class Row(NamedTuple):
    line: int
    cells: list[str]


def split(text: str, delimiter: str) -> list[str]:
    if '"' not in text:
        if delimiter == " ":
            return text.split()
        cells = text.split(delimiter)
        if " " not in text and (delimiter == "\t" or "\t" not in text):
            return cells
    else:
        text = " ".join(text.split()) if delimiter == " " else text
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            return [text]
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_numeric(cell: str) -> bool:
    """Whether the cell is meant as a number, though it may not be readable as one."""
    return is_number(cell) or _ROUGHLY_A_NUMBER.fullmatch(cell) is not None


def may_be_thousands(cell: str) -> bool:
    return _GROUPED.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_data(cells: Sequence[str]) -> bool:
    """Whether the row starts with a number, and holds more than that number but little text."""
    filled = [cell for cell in cells if cell]
    if len(cells) < 2 or not filled or not is_numeric(filled[0]):
        return False
    return 2 * sum(is_numeric(cell) or is_missing(cell) for cell in filled) >= len(filled)


def is_summary(cells: Sequence[str]) -> bool:
    """Whether this is a spreadsheet's row of totals or means."""
    return _SUMMARY.fullmatch(next((cell for cell in cells if cell), "")) is not None


def is_damaged_data(cells: Sequence[str]) -> bool:
    """Whether a row that is not data was meant to be, to judge by its first cell and the rest."""
    first = cells[0].lower()
    meant = is_missing(first) or SPREADSHEET_ERROR.match(first) or re.search(r"\d|inf", first)
    rest = [is_numeric(cell) for cell in cells[1:]]
    return any(rest) and bool((meant and all(rest)) or re.match(r"\d+[.,]\d", first))


def find_delimiter(
    lines: Sequence[TextLine], is_row: Callable[[Sequence[str]], bool] = is_data
) -> str:
    """The delimiter that finds the most rows of numbers."""
    sample = lines[:: len(lines) // 500 + 1]

    def rows_found(delimiter: str) -> int:
        rows = (split(line.text, delimiter) for line in sample)
        return sum(is_row(cells) and sum(map(is_numeric, cells)) >= 2 for cells in rows)

    return max(DELIMITERS, key=rows_found)


def filled_width(cells: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def require_equal_widths(rows: Sequence[Row]) -> list[Row]:
    """The rows without their trailing empty columns. A row that lacks a cell is refused."""
    widest = max(rows, key=lambda row: filled_width(row.cells))
    width = filled_width(widest.cells)
    for row in rows:
        if len(row.cells) < width:
            raise unequal_widths(row.line, len(row.cells), widest.line, width)
    return [Row(row.line, row.cells[:width]) for row in rows]


def unequal_widths(line: int, width: int, other_line: int, other_width: int) -> InputError:
    return InputError(
        f"line {line} has {width} columns, but line {other_line} has {other_width}: is the file "
        "cut short, or is the comma both a decimal mark and the separator?"
    )


def numbers(rows: Sequence[Row], columns: Sequence[int]) -> Array:
    """Those columns as floats, shape (rows, columns), with NaN for a missing value."""
    reader = NumberReader()
    values = reader.read(rows, columns)
    reader.require_one_decimal_mark()
    return values


class NumberReader:
    """Reads a table's numbers a block at a time, and notes which decimal marks it has met."""

    def __init__(self) -> None:
        self._seen: dict[str, str] = {}  # the first example of each kind

    def read(self, rows: Sequence[Row], columns: Sequence[int]) -> Array:
        cells = [row.cells[column] for row in rows for column in columns]

        def first(condition: Callable[[str], object]) -> str | None:
            places = (i for i, cell in enumerate(cells) if condition(cell))
            shown = (f"{cells[i][:40]!r} on line {rows[i // len(columns)].line}" for i in places)
            return next(shown, None)

        text = "\n".join(cells)
        for kind, mark, condition in (
            ("point", ".", lambda cell: "." in cell),
            ("comma", ",", lambda cell: "," in cell),
            ("decimal comma", ",", lambda cell: "," in cell and not may_be_thousands(cell)),
        ):
            if kind not in self._seen and mark in text and (example := first(condition)):
                self._seen[kind] = example
        values = _plain_floats(text.replace(",", ".")) if cells else np.empty(0)
        if values is None:
            if bad := first(lambda cell: not (is_number(cell) or is_missing(cell))):
                raise InputError(
                    f"{bad} is not a number: write it as in -1234.5, with no mark for thousands"
                )
            values = np.array([to_float(cell) for cell in cells])
        if np.isinf(values).any():
            raise InputError(f"{first(lambda cell: np.isinf(to_float(cell)))} is too large")
        return values.reshape(len(rows), len(columns))

    def require_one_decimal_mark(self) -> None:
        """A comma is read as the decimal mark only where it can mean nothing else."""
        comma, point = self._seen.get("comma"), self._seen.get("point")
        if comma and point:
            raise InputError(
                f"{comma} has a comma, but {point} has a point: use one decimal mark, and no "
                "separator of thousands"
            )
        if comma and "decimal comma" not in self._seen:
            raise InputError(
                f"the comma in {comma} may mark decimals or thousands: write a decimal point"
            )


def to_float(cell: str) -> float:
    return np.nan if is_missing(cell) else float(cell.lower().replace(",", ".").replace("d", "e"))


def _plain_floats(text: str) -> Array | None:
    """The quick way for one cell a line, which gives None unless all are plain numbers or gaps."""
    if _NOT_PLAIN.search(text.replace("nan", "").replace("NaN", "")):
        return None
    try:
        return np.array([float(cell or "nan") for cell in text.split("\n")])
    except ValueError:
        return None
