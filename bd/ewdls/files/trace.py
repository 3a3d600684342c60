"""Telling the count rates that follow a correlogram from the correlogram."""

import re
from collections.abc import Sequence

from bd.io import cells
from bd.io.lines import TextLine

COUNT_RATE = re.compile(r"count|trace|history|intensit|(?<![a-z])([km]?hz|[km]?cps|cr)(?![a-z])")
CORRELATION = re.compile(r"correl|acf|(?<![a-z])(g[_^({]*[12]|lag|tau|delay)")
_ABOVE_ANY_G2 = 5


def before_trace(lines: Sequence[TextLine]) -> Sequence[TextLine]:
    """The lines without a closing trace, which has a title or else values that no g2 has."""
    delimiter = cells.find_delimiter(lines)
    last: tuple[int, list[float]] | None = None  # the latest row of numbers
    for index, line in enumerate(lines):
        if not (row := _numbers(line, delimiter)):
            continue
        if last and line.number - lines[last[0]].number > 1:
            between = " ".join(title.text.casefold() for title in lines[last[0] + 1 : index])
            too_high = row[1] > _ABOVE_ANY_G2 * max(1, abs(last[1][1]))
            goes_on = row[0] > last[1][0] and len(row) == len(last[1]) and not too_high
            titled = COUNT_RATE.search(between) and not CORRELATION.search(between)
            if (titled and not goes_on) or (too_high and _all_high(lines[index:], delimiter)):
                return lines[: last[0] + 1]
        last = index, row
    return lines


def _numbers(line: TextLine, delimiter: str) -> list[float]:
    """Empty unless the line is a row of numbers. A trace may have a delimiter of its own."""
    for candidate in delimiter, " ":
        row = cells.split(line.text, candidate)
        numbers = [cells.to_float(cell) for cell in row if cells.is_number(cell)]
        if len(numbers) > 1 and cells.is_data(row):
            return numbers
    return []


def _all_high(lines: Sequence[TextLine], delimiter: str) -> bool:
    rows = [row for line in lines[:50] if (row := _numbers(line, delimiter))]
    return len(rows) > 1 and all(row[1] > _ABOVE_ANY_G2 for row in rows)
