"""A text file, or a sheet of a workbook, as numbered lines."""

import itertools
import os
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from bd.errors import InputError
from bd.io.text import LARGEST_TEXT, first_bytes, text_blocks
from bd.io.workbook import sheet_rows

COMMENT_MARKS = "#%!"
SPREADSHEET_ERROR = re.compile(r"#(n/a|[a-z/0]+[!?])", re.IGNORECASE)

_DASHES = str.maketrans("−–—‐‑", "-----", "\u200b\ufeff")
# The fence of a block pasted from Markdown, a table's rule, and Excel's hint of the separator.
_DECORATION = re.compile(r"\s*(```\w*|~~~\w*|[|+:\s]*[-=]{3}[-=|+:\s]*|\"?sep=.\"?)\s*")
_OPENS, _CLOSES = re.compile(r'(^|[\t;,|])"[^"]*$'), re.compile(r'[^"]*"($|[\t;,|])')
_MOST_WRAPPED = 5


class TextLine(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        text = self.text.lstrip()
        return text.startswith((*COMMENT_MARKS, "//")) and not SPREADSHEET_ERROR.match(text)


def read_lines(
    path: str | os.PathLike[str],
    notes: list[str],
    limit: int = LARGEST_TEXT,
    sheet: str | None = None,
) -> Iterator[TextLine]:
    """The lines that hold something, with typographic spaces, dashes and µ made plain.

    A workbook's rows come as lines with tabs between the cells. Warnings are added to `notes`.
    """
    start = first_bytes(path)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is in an old or a binary Office format: save it as .xlsx or .csv")
    if start.startswith(b"PK\x03\x04"):
        blocks = (row + "\n" for row in sheet_rows(path, sheet, limit, notes))
    elif sheet is None:
        blocks = (block for block in text_blocks(path, limit))
    else:
        raise InputError(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    before = 0
    for block in blocks:
        texts = plain_text(block).removesuffix("\n").split("\n")
        if '"' in block:
            _join_wrapped_cells(texts)
        for number, text in enumerate(texts, start=before + 1):
            if text[-1:].isdigit() or (
                text.strip(' \t,;|"\x1a') and not _DECORATION.fullmatch(text)
            ):
                yield TextLine(number, text)
        before += len(texts)


def plain_text(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_DASHES)


def _join_wrapped_cells(texts: list[str]) -> None:
    """A quoted cell may hold line breaks. The lines that it ran on to are left empty."""
    open_ended = [i for i, text in enumerate(texts) if text.count('"') % 2]
    for first, last in itertools.pairwise(open_ended):
        if (
            last - first < _MOST_WRAPPED
            and _OPENS.search(texts[first])
            and _CLOSES.match(texts[last])
        ):
            texts[first : last + 1] = [" ".join(texts[first : last + 1])] + [""] * (last - first)
