"""The full report of MosaicSuite's Particle Tracker, in which each track has a section."""

import itertools
import re
from collections.abc import Iterator

from bd.io.lines import TextLine

_START = re.compile(r"\s*%+\s*(Configuration:|Trajector(y \d+|ies:))\s*")
_TITLE = re.compile(r"\s*%%\s*Trajectory\s+(\d+)\s*")


def as_table(lines: Iterator[TextLine]) -> Iterator[TextLine]:
    """A report as one table with a column of particles; any other lines as they are."""
    head = list(itertools.islice(lines, 5))
    lines = itertools.chain(head, lines)
    return _rows(lines) if any(_START.fullmatch(line.text) for line in head) else lines


def _rows(lines: Iterator[TextLine]) -> Iterator[TextLine]:
    names, particle = ["particle", "frame", "x", "y"], None
    for number, text in lines:
        if title := _TITLE.fullmatch(text):
            if particle is None:
                yield TextLine(number, "\t".join(names))
            particle = title[1]
        elif particle is None:
            if "z coordinate" in text:  # the oldest version has an intensity in its place
                names = [*names[:4], "z"]
        elif not text.lstrip().startswith("%"):
            yield TextLine(number, "\t".join([particle, *text.split()][: len(names)]))
