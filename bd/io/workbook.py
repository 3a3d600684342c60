"""A sheet of an .xlsx workbook, as the text that a spreadsheet would save."""

import itertools
import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from bd.errors import InputError
from bd.io.text import require_size

_MARKUP = 4  # a sheet's XML is about this many times as long as its text
_ROWS_TO_JUDGE = 200


def sheet_rows(
    path: str | os.PathLike[str], sheet: str | None, limit: int, notes: list[str]
) -> Iterator[str]:
    """The rows of the named sheet, or of the first with a table, with tabs between the cells."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            require_size(path, sum(part.file_size for part in archive.infolist()) // _MARKUP, limit)
        with open(path, "rb") as file:  # by name, openpyxl would go by the extension
            with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                yield from _rows(_chosen(book, sheet, notes))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of many unrelated types
        raise InputError(
            f"{path} cannot be read as an .xlsx workbook ({error}): save it as .xlsx or .csv"
        ) from None


def _chosen(book: Any, name: str | None, notes: list[str]) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some programs state them wrongly
    if name is not None:
        if name not in sheets:
            raise InputError(f"there is no sheet {name!r}: the workbook has {', '.join(sheets)}")
        return sheets[name]
    first, *others = [title for title in sheets if _has_numbers(sheets[title])] or list(sheets)[:1]
    if others:
        notes.append(
            f"only the sheet {first!r} is read, and not {', '.join(map(repr, others))}: choose "
            "one with sheet= (--sheet)"
        )
    return sheets[first]


def _has_numbers(sheet: Any) -> bool:
    rows = itertools.islice(sheet.iter_rows(values_only=True), _ROWS_TO_JUDGE)
    return any(sum(isinstance(value, int | float) for value in row) >= 2 for row in rows)


def _rows(sheet: Any) -> Iterator[str]:
    """A workbook leaves out a row's last cells if they are empty, so they are put back."""
    head = itertools.islice(sheet.iter_rows(values_only=True), _ROWS_TO_JUDGE)
    width = max(map(len, head), default=0)
    for row in sheet.iter_rows():
        yield "\t".join([*map(_text, row), *[""] * (width - len(row))])


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and "%" in cell.number_format:
        return f"{100 * value:.15g}%"
    return "" if value is None else " ".join(str(value).split())
