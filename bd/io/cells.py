"""Lines of text as rows of cells, and cells as numbers, however they were separated or spelt."""

import csv
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bd.errors import InputError
from particles.types import Array

# The comma comes last, since it may be a decimal mark. " " stands for any run of blanks.
DELIMITERS = ("\t", ";", "|", " ", ",")
COMMENT_MARKS = "#%!"

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d+|\.)?|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_ROUGHLY_A_NUMBER = re.compile(r"[+-]?\d[\d.,' ]*\d", re.ASCII)  # such as 1.234,5
_SPREADSHEET_ERROR = re.compile(r"#(n/a|[a-z/0]+[!?])", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "-", "--", "null", "none"})
_DASHES = str.maketrans("−–—‐‑", "-----", "\u200b\ufeff")


class TextLine(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        text = self.text.lstrip()
        return text.startswith(tuple(COMMENT_MARKS)) and not _SPREADSHEET_ERROR.match(text)


class Row(NamedTuple):
    line: int
    cells: list[str]


def numbered_lines(text: str) -> list[TextLine]:
    """The lines that hold something, with typographic spaces, dashes and µ made plain."""
    plain = unicodedata.normalize("NFKC", text).translate(_DASHES)
    lines = enumerate(re.split(r"\r*\n|\r", plain), start=1)
    return [TextLine(number, line) for number, line in lines if line.strip(' \t,;|"\x1a')]


def split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = " ".join(text.split())
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [text]
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def may_be_thousands(cell: str) -> bool:
    return _GROUPED.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_data(cells: Sequence[str]) -> bool:
    """Whether the row starts with a number, and holds more than that number but little text."""
    filled = [cell for cell in cells if cell]
    if len(cells) < 2 or not filled or not _is_numeric(filled[0]):
        return False
    return 2 * sum(_is_numeric(cell) or is_missing(cell) for cell in filled) >= len(filled)


def is_damaged_data(cells: Sequence[str]) -> bool:
    """Whether a row that is not data was meant to be, to judge by its first cell and the rest."""
    lag = cells[0].lower()
    meant = (
        is_missing(lag) or "inf" in lag or _SPREADSHEET_ERROR.match(lag) or re.search(r"\d", lag)
    )
    rest = [_is_numeric(cell) for cell in cells[1:]]
    return any(rest) and bool((meant and all(rest)) or re.match(r"\d+[.,]\d", lag))


def _is_numeric(cell: str) -> bool:
    return is_number(cell) or _ROUGHLY_A_NUMBER.fullmatch(cell) is not None


def find_delimiter(lines: Sequence[TextLine]) -> str:
    """The delimiter that finds the most rows of numbers."""
    sample = lines[:: len(lines) // 500 + 1]

    def rows_found(delimiter: str) -> int:
        rows = (split(line.text, delimiter) for line in sample)
        return sum(is_data(cells) and sum(map(_is_numeric, cells)) >= 2 for cells in rows)

    return max(DELIMITERS, key=rows_found)


def require_equal_widths(rows: Sequence[Row]) -> list[Row]:
    """The rows without their trailing empty columns. A row that lacks a cell is refused."""
    filled = [max(i for i, cell in enumerate(row.cells) if cell) + 1 for row in rows]
    width = max(filled)
    for row in rows:
        if len(row.cells) < width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} columns, but line "
                f"{rows[filled.index(width)].line} has {width}: is the file cut short, or is "
                "the comma both a decimal mark and the separator?"
            )
    return [Row(row.line, row.cells[:width]) for row in rows]


def numbers(rows: Sequence[Row], columns: Sequence[int]) -> Array:
    """Those columns as floats, shape (rows, columns), with NaN for a missing value.

    A comma is read as the decimal mark only where it can mean nothing else.
    """
    cells = [(row.line, row.cells[column]) for row in rows for column in columns]

    def first(condition: Callable[[str], object]) -> str | None:
        return next((f"{cell!r} on line {line}" for line, cell in cells if condition(cell)), None)

    if bad := first(lambda cell: not (is_number(cell) or is_missing(cell))):
        raise InputError(
            f"{bad} is not a number: write it as in -1234.5, with no mark for thousands"
        )
    if comma := first(lambda cell: "," in cell):
        if point := first(lambda cell: "." in cell):
            raise InputError(
                f"{comma} has a comma, but {point} has a point: use one decimal mark, and no "
                "separator of thousands"
            )
        if not first(lambda cell: "," in cell and not may_be_thousands(cell)):
            raise InputError(
                f"the comma in {comma} may mark decimals or thousands: write a decimal point"
            )
    values = np.array([to_float(cell) for _, cell in cells])
    if np.isinf(values).any():
        raise InputError(f"{first(lambda cell: np.isinf(to_float(cell)))} is too large")
    return values.reshape(len(rows), len(columns))


def to_float(cell: str) -> float:
    return np.nan if is_missing(cell) else float(cell.lower().replace(",", ".").replace("d", "e"))
