"""Tables saved as text or as a sheet: trackpy's, TrackMate's, Mosaic's and plain ones."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bd.errors import InputError
from bd.io import cells
from bd.io.lines import read_lines
from bd.io.table import TextTable
from bd.tracks import headings
from bd.tracks.formats import mosaic
from bd.tracks.formats.columns import (
    INDEX,
    LARGEST_FILE,
    Columns,
    is_stamp,
    label_values,
    require_rows,
    stamps,
)
from bd.tracks.time_grid import seconds

_BLOCKS_TO_JUDGE = 20  # before the number of rows is estimated, to refuse far too many at once


def read_table(
    path: str | os.PathLike[str], is_name: Callable[[str], bool], sheet: str | None
) -> Columns:
    notes: list[str] = []
    lines = mosaic.as_table(read_lines(path, notes, LARGEST_FILE, sheet))
    table = TextTable(lines, is_name, headings.is_unit, labelled=True)
    if not table.width:
        raise InputError(
            "found no table of numbers. Tracks need a line of headings, such as "
            "`particle, frame, x [um], y [um]`, and a row for each sighting"
        )
    names = list(table.headings)
    if any(names) and not names[0] and table.delimiter != "|":
        names[0] = INDEX
    reader = _Reader(table, notes, os.path.getsize(path), ordered=not any(map(_tells_time, names)))
    return Columns(
        names, reader.load, reader.where, notes=notes, text=True, unnamed=_why_unnamed(table)
    )


class _Reader:
    """Keeps only the wanted columns of each block, so that memory goes with the rows alone."""

    def __init__(self, table: TextTable, notes: list[str], size: int, ordered: bool) -> None:
        self._table, self._notes, self._size, self._ordered = table, notes, size, ordered
        self._lines: NDArray[np.int64] = np.empty(0, np.int64)

    def where(self, row: int) -> str:
        return f"line {self._lines[row]}"

    def load(self, numbers: Sequence[int], label: int | None) -> dict[int, NDArray[Any]]:
        reader, count = cells.NumberReader(), 0
        values, codes = [], []
        lines: list[NDArray[np.int64]] = []
        clocks: dict[int, list[Any]] = {
            i: [] for i in numbers if is_stamp(self._table.first_row.cells[i])
        }
        numbers = [i for i in numbers if i not in clocks]
        names: dict[str, int] = {}
        for rows in self._table.blocks():
            require_rows(count := count + len(rows))
            if len(lines) == _BLOCKS_TO_JUDGE:  # with a margin for UTF-16 and rows that grow
                characters = sum(len(cell) + 1 for row in rows for cell in row.cells)
                require_rows(self._size * len(rows) // (3 * characters))
            values.append(reader.read(rows, numbers))
            lines.append(np.array([row.line for row in rows]))
            for column, times in clocks.items():
                times.append(stamps(rows, column))
            if label is not None:
                codes.append(np.array([names.setdefault(r.cells[label], len(names)) for r in rows]))
        reader.require_one_decimal_mark()
        self._lines = np.concatenate(lines)
        self._note_what_was_skipped()
        loaded = dict(zip(numbers, np.concatenate(values).T, strict=True))
        loaded |= {i: seconds(np.concatenate(times), count) for i, times in clocks.items()}
        if label is not None:
            loaded[label] = label_values(list(names))[np.concatenate(codes)]
        return loaded

    def _note_what_was_skipped(self) -> None:
        self._notes += self._table.remarks()
        spacing = np.diff(self._lines)
        if self._ordered and spacing.size and np.ptp(spacing):
            last = self._lines[np.argmax(spacing > spacing.min())]
            self._notes.append(
                f"the table breaks off after line {last} "
                "and has no column of frames or times, so its rows are taken as consecutive "
                "frames. Write nan for a lost frame, and name each track in a column `particle`"
            )


def _tells_time(heading: str) -> bool:
    return heading == INDEX or headings.role_of(heading) in ("frame", "time")


def _why_unnamed(table: TextTable) -> str:
    if any(table.headings) or not table.above or table.above[-1].is_comment:
        return ""
    line = table.above[-1]
    return (
        f"line {line.number}, {line.text.strip()[:60]!r}, does not name the {table.width} columns "
        f"of line {table.first_row.line}"
        + (
            ": is the comma both a decimal mark and the separator?"
            if table.delimiter == ","
            else "."
        )
    )
