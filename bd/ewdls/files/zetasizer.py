"""Malvern Zetasizer exports: a record a row, with a cell for each lag or the curve in one cell."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bd.errors import InputError
from bd.ewdls.files import header
from bd.ewdls.files.curves import Curves
from bd.io import cells
from bd.io.cells import Row
from bd.io.lines import TextLine
from particles.types import Array

_DELAYS = re.compile(r"correlation[ _]delay[ _]times? ?(?:\[\d+\])? ?(?:\((.*)\))?")
_DATA = re.compile(r"correlation[ _]data ?(?:\[\d+\])?")
_DELIMITERS = "\t;,|"
_SHORTEST_LIST = 8
_UNITS = {"angle": "deg"}


class _Record(NamedTuple):
    line: int
    name: str
    lag: Array
    values: Array
    conditions: dict[str, float]


def read_zetasizer(lines: Sequence[TextLine]) -> Curves | None:
    """Lag in µs and g2 − 1, a channel for each record; None if this is not such a file."""
    for start, line in enumerate(lines[:20]):
        for delimiter in _DELIMITERS if "delay" in line.text.casefold() else "":
            names = [cell.casefold() for cell in cells.split(line.text, delimiter)]
            if any(map(_DELAYS.fullmatch, names)) and any(map(_DATA.fullmatch, names)):
                body = [row for row in lines[start + 1 :] if row.text != line.text]
                return _with_headings(names, body, delimiter)
    return _without_headings(lines)


def _with_headings(names: list[str], lines: Sequence[TextLine], delimiter: str) -> Curves | None:
    in_order = sorted(
        range(len(names)), key=lambda i: [int(n) for n in re.findall(r"\[(\d+)\]", names[i])]
    )
    delays = [i for i in in_order if _DELAYS.fullmatch(names[i])]
    data = [i for i in in_order if _DATA.fullmatch(names[i])]
    others = [i for i in range(len(names)) if i not in {*delays, *data}]
    records = []
    for line in (line for line in lines if not line.is_comment):
        row = cells.split(line.text, delimiter)
        if len(delays) == 1 and delays[0] < len(row) and cells.is_number(row[delays[0]]):
            return None  # plain columns under the same headings
        if len(row) < cells.filled_width(names) or any(row[len(names) :]):
            if sum(map(cells.is_number, row)) < 2 and not any(map(_listed, row)):
                continue  # a record of another type, such as a zeta potential, or a note
            raise InputError(
                f"line {line.number} has {len(row)} columns, but there are {len(names)} headings: "
                "is the file cut short, or is the comma both a decimal mark and the separator?"
            )
        lag, values = ([row[i] for i in part] for part in (delays, data))
        if len(delays) == 1:
            lag, values = _items(lag[0]), _items(values[0])
        if not all(map(cells.is_missing, values)):
            name = next((row[i] for i in others if names[i] == "sample name"), "")
            found = (header.condition(names[i], row[i], _UNITS) for i in others)
            conditions = {key: value for entry in found for key, value in entry.items()}
            records.append(_record(line.number, name, lag, values, conditions))
    unit = (_DELAYS.fullmatch(names[delays[0]]) or [None, None])[1]
    # A µ that a code page has garbled.
    return _curves(records, re.sub(r"^([^\x00-\x7f]|\?)+s$", "us", unit) if unit else None)


def _without_headings(lines: Sequence[TextLine]) -> Curves | None:
    """The two longest lists of a row are its delays, which rise, and its curve."""
    records = []
    for line in lines:
        if not (line.text.count('"') >= 4 or line.text.count(",") > 2 * _SHORTEST_LIST):
            continue
        rows = (cells.split(line.text, delimiter) for delimiter in _DELIMITERS)
        row = next((row for row in rows if sum(map(_listed, row)) >= 2), [])
        lists = [_items(cell) for cell in row if _listed(cell)]
        lists = [items for items in lists if len(items) == max(map(len, lists))]
        rising = [bool(np.all(np.diff(list(map(cells.to_float, items))) > 0)) for items in lists]
        if any(rising) and not all(rising):
            name = next((c for c in row if c and not _listed(c) and not cells.is_number(c)), "")
            lag, values = lists[rising.index(True)], lists[rising.index(False)]
            records.append(_record(line.number, name, lag, values, {}))
        elif records and row:
            raise InputError(f"line {line.number} does not hold delays and a curve of one length")
    return _curves(records, None) if records else None


def _items(cell: str) -> list[str]:
    cell = cell.strip("[]{} ,;")
    return re.split(r"[,;]?\s+|;" if re.search(r"[\s;]", cell) else ",", cell)


def _listed(cell: str) -> bool:
    items = _items(cell)
    return len(items) >= _SHORTEST_LIST and all(map(cells.is_number, items))


def _record(
    line: int, name: str, lag: list[str], values: list[str], conditions: dict[str, float]
) -> _Record:
    if len(lag) != len(values):
        raise InputError(f"line {line} has {len(lag)} delay times but {len(values)} values")
    table = cells.numbers([Row(line, list(pair)) for pair in zip(lag, values, strict=True)], [0, 1])
    table = table[np.isfinite(table).any(axis=1)]  # a short record leaves its last cells empty
    if not np.all(np.diff(table[:, 0]) > 0):
        raise InputError(f"the delay times on line {line} must be in order and distinct")
    return _Record(line, name, table[:, 0], table[:, 1], conditions)


def _curves(records: Sequence[_Record], unit: str | None) -> Curves:
    if not records:
        raise InputError("no record holds a correlation function")
    lag = np.unique(np.concatenate([record.lag for record in records]))
    if len(lag) > 4 * max(len(record.lag) for record in records):
        raise InputError("the records have different delay times: export like ones together")
    values = np.full((len(lag), len(records)), np.nan)
    for channel, record in enumerate(records):
        values[np.searchsorted(lag, record.lag), channel] = record.values
    names = [record.name for record in records]
    curves = Curves(
        "Zetasizer",
        [records[0].line] * len(lag),
        lag,
        values,
        unit,
        0.0,
        names=names,
        usual_lag_unit="us",
    )
    for key in {key for record in records for key in record.conditions}:
        curves.by_channel[key] = [record.conditions.get(key, np.nan) for record in records]
    # The instrument numbers the repeats of one sample.
    if len(samples := sorted({re.sub(r"\s+\d+$", "", name) for name in names})) > 1:
        curves.warnings.append(
            f"the records are of {len(samples)} samples, such as {samples[0]!r} and "
            f"{samples[1]!r}: choose a channel, lest they be averaged"
        )
    return curves
