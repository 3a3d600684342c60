"""A table of numbers among other lines: where it starts, what its columns are called, its rows."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from bd.errors import InputError
from bd.io import cells
from bd.io.cells import Row
from bd.io.lines import COMMENT_MARKS, TextLine

_HEAD = 2000  # lines that decide the layout; the rest are streamed
_BLOCK = 500  # rows; more would keep the garbage collector busy
_HEADING_LINES = 5
_starts_a_number = re.compile(r"-?[0-9](?:$|[0-9.,][0-9.,]|[0-9]$)").match  # a quick first look


class TextTable:
    """The one table in `lines`. Nothing that may be data is passed over in silence.

    is_name: whether a cell is a heading that the caller knows.
    is_unit: whether a cell, without its brackets, is a unit; a row of units joins the headings.
    labelled: under known headings a row may start with text, or be a single number.

    `headings` has one entry a column, "" if there is none. `above` holds the lines before the
    table, and `below` those after it once the rows have been read. With no rows, `width` is 0.
    """

    def __init__(
        self,
        lines: Iterable[TextLine],
        is_name: Callable[[str], bool],
        is_unit: Callable[[str], bool],
        labelled: bool = False,
    ) -> None:
        self._is_name, self._is_unit, self._labelled = is_name, is_unit, labelled
        self._rest = iter(lines)
        self._head = list(itertools.islice(self._rest, _HEAD))
        self.delimiter = cells.find_delimiter(self._head, self._is_row)
        start = self._first_row()
        title = self._head[start - 1].text if start else ""
        if (
            labelled
            and self.delimiter == ","
            and all(len(row) == 1 for row in self._splits(title))
            and is_name(title)
        ):
            self.delimiter = "\t"  # a single column, with decimal commas
        self.above, self._head = self._head[:start], self._head[start:]
        self.below: list[TextLine] = []
        self.headings: list[str] = []
        self.width = 0
        rows = [self._row(line) for line in self._head if not line.is_comment]
        if rows := [row for row in rows if self._is_row(row.cells)]:
            self._refuse_if_damaged(self.above[-1:])
            self.first_row = rows[0]
            width = len(cells.require_equal_widths(rows)[0].cells)
            self.headings = self._headings(width, min(len(row.cells) for row in rows))
            self.width = len(self.headings)

    def rows(self) -> list[Row]:
        return [Row(line, row[: self.width]) for block in self.blocks() for line, row in block]

    def blocks(self) -> Iterator[list[Row]]:
        """The rows, some hundreds at a time. They can be read once."""
        rows = self._checked_rows()
        while block := list(itertools.islice(rows, _BLOCK)):
            yield block
        self._refuse_if_damaged(self.below[:1])

    def remarks(self) -> list[str]:
        """What to warn of, once the rows have been read."""
        return [f"line {n} is not data: {text.strip()[:80]!r}" for n, text in self.below[:1]]

    def _checked_rows(self) -> Iterator[Row]:
        first = self.first_row
        usual = len(first.cells) if len(first.cells) == self.width else -1
        key = next((i for i, cell in enumerate(first.cells) if cells.is_numeric(cell)), 0)
        repeats = {line.text for line in self.above}
        for line in itertools.chain(self._head, self._rest):
            row = self._row(line)
            plain = len(row.cells) == usual and _starts_a_number(row.cells[key])
            if not plain or (key and (line.is_comment or cells.is_summary(row.cells))):
                if line.is_comment or line.text in repeats:
                    continue
                if not self._is_row(row.cells):
                    self.below.append(line)
                    if len(self.below) > _HEAD:
                        raise _not_numbers(self.below[0])
                    continue
                if len(row.cells) < self.width or any(row.cells[self.width :]):
                    raise cells.unequal_widths(row.line, len(row.cells), first.line, self.width)
            if self.below:
                raise _not_numbers(self.below[0])
            yield row

    def _row(self, line: TextLine) -> Row:
        return Row(line.number, cells.split(line.text.partition(" # ")[0], self.delimiter))

    def _is_row(self, row: Sequence[str]) -> bool:
        if cells.is_data(row) or not self._labelled or cells.is_summary(row):
            return cells.is_data(row)
        filled = [cell for cell in row if cell]
        numeric = sum(cells.is_numeric(cell) or cells.is_missing(cell) for cell in filled)
        if any(cells.is_numeric(cell) for cell in filled):
            return numeric >= min(2, len(row))
        return numeric == len(filled) and any("nan" in cell.lower() for cell in filled)

    def _first_row(self) -> int:
        named = False
        for index, line in enumerate(self._head):
            row = self._row(line).cells
            if cells.is_data(row) or (named and not line.is_comment and self._is_row(row)):
                return index
            named = named or any(any(map(self._is_name, row)) for row in self._splits(line.text))
        return len(self._head)

    def _refuse_if_damaged(self, lines: Sequence[TextLine]) -> None:
        """A damaged first or last row must not pass for a heading or a footnote."""
        for line in lines:
            if not line.is_comment and cells.is_damaged_data(self._row(line).cells):
                raise _not_numbers(line)

    def _headings(self, width: int, most: int) -> list[str]:
        """From the line with the most known names. Rows fill `width` cells of at `most`."""
        lines = self.above[-_HEADING_LINES:]
        fitting = [
            next((row for row in self._splits(line.text) if _fits(row, width, most)), [])
            for line in lines
        ]
        known = [sum(map(self._is_name, row)) for row in fitting]
        best = max(range(len(lines)), key=lambda i: (known[i], i), default=None)
        if best is None or not fitting[best]:
            return [""] * width
        headings = fitting[best][: max(width, cells.filled_width(fitting[best]))]
        for line, row in zip(lines[best + 1 :], fitting[best + 1 :], strict=True):
            # A row of units may stop short, but between blanks nothing tells which it leaves out.
            units = row or (cells.split(line.text, self.delimiter) if self.delimiter != " " else [])
            known_units = sum(self._is_unit(cell.strip("[()]")) for cell in units)
            bracketed = all(cell[0] in "([" for cell in units if cell)
            if bracketed or known_units > sum(map(self._is_name, units)):
                headings = with_units(headings, units)
        return headings

    def _splits(self, text: str) -> Iterator[list[str]]:
        """The ways to read a line as headings, the likeliest first."""
        text = text.lstrip(COMMENT_MARKS + "/ ")
        spaced = re.split(r"\s{2,}", text.strip())
        yield spaced if self.delimiter == " " else cells.split(text, self.delimiter)
        yield from (cells.split(text, other) for other in cells.DELIMITERS if other != " ")
        yield spaced
        # Split at blanks, "lag [ms]" and "g2 - 1" would each be several cells.
        joined = re.sub(r"\s+(?=[(\[])|\s*(?=[-/])|(?<=[-/])\s+", "", text)
        yield cells.split(re.sub(r"(?i)\b(lag|delay) (?=time)", r"\1_", joined), " ")


def with_units(headings: Sequence[str], units: Sequence[str]) -> list[str]:
    """The headings with the cells of a row of units joined to them, in brackets."""
    joined = list(headings)
    for index, (heading, cell) in enumerate(zip(headings, units, strict=False)):
        unit = cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell
        repeated = re.search(rf"[(\[/_ ]\s*{re.escape(unit)}\s*[)\]]?$", heading, re.IGNORECASE)
        if not (cells.is_missing(unit) or unit == "1" or repeated):
            joined[index] = f"{heading} [{unit}]".strip()
    return joined


def _fits(row: Sequence[str], width: int, most: int) -> bool:
    return len(row) >= width and not any(row[most:])


def _not_numbers(line: TextLine) -> InputError:
    return InputError(f"line {line.number} is not a row of numbers: {line.text.strip()[:80]!r}")
