"""LS Instruments' .dat files."""

import re
from collections.abc import Sequence

from bd.errors import InputError
from bd.ewdls.files import header
from bd.ewdls.files.columns import read_section
from bd.ewdls.files.curves import Curves
from bd.io.lines import TextLine

_HEADING = re.compile(r"\W*lag time \(s\)\W+g2 ?- ?1\W*")
_TRACE = re.compile(r"\W*count rate history.*")
_SHORTEST_LAG = 2e-7  # s; before it come shot noise, dead time and afterpulses


def read_lsi(lines: Sequence[TextLine]) -> Curves | None:
    """Lag in s and g2 − 1; None if this is not such a file."""
    texts = [" ".join(line.text.casefold().split()) for line in lines]
    starts = [i for i, text in enumerate(texts) if _HEADING.fullmatch(text)]
    ends = [i for i, text in enumerate(texts) if _TRACE.fullmatch(text)]
    if not starts or not (ends or any("scattering angle:" in text for text in texts[: starts[0]])):
        return None
    if len(starts) > 1:
        number = lines[starts[1]].number
        raise InputError(f"line {number} starts a second measurement: save one to a file")
    section = lines[starts[0] + 1 : ends[0] if ends else None]
    curves = read_section(section, "LS Instruments", "s", baseline=0.0)
    kept = ~(curves.lag < _SHORTEST_LAG * (1 - 1e-6))
    if kept.sum() > 1:
        curves.lines = [line for line, keep in zip(curves.lines, kept, strict=True) if keep]
        curves.lag, curves.values = curves.lag[kept], curves.values[kept]
    curves.header = header.read_header(lines[: starts[0]], {"angle": "deg"})
    if not ends:
        curves.warnings.append("no count rates follow the curve, so the file may be cut short")
    return curves
