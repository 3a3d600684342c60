"""Brookhaven's .dat files: 37 lines of one number, the raw counts, and four lines of labels."""

import itertools
from collections.abc import Sequence

from bd.errors import InputError
from bd.ewdls.files import header
from bd.ewdls.files.curves import Curves
from bd.io import cells
from bd.io.cells import Row
from bd.io.lines import TextLine

_PARAMETERS, _LABELS = 37, 4
# Lines, from 0.
_BASELINE_CHOICE, _CALCULATED_BASELINE, _MEASURED_BASELINE = 7, 21, 22
_CONDITIONS = {8: "angle [deg]", 9: "wavelength [nm]", 10: "temperature [K]"}
_CONDITIONS |= {11: "viscosity [cP]", 13: "refractive index"}


def read_brookhaven(lines: Sequence[TextLine]) -> Curves | None:
    """Lag in µs, and counts divided by the baseline that was chosen; None for another file."""
    texts = [line.text.strip(' \t",;') for line in lines[:_PARAMETERS]]
    if len(lines) < _PARAMETERS + 2 or not all(map(cells.is_number, texts)):
        return None
    body = lines[_PARAMETERS:]
    delimiter = " " if all(", " in line.text for line in body[:2]) else cells.find_delimiter(body)
    split = (Row(n, cells.split(text.replace(", ", " "), delimiter)) for n, text in body)
    rows = list(itertools.takewhile(lambda row: cells.is_data(row.cells), split))
    if len(rows) < 2:
        return None
    if len(body) - len(rows) > _LABELS:
        line = body[len(rows)]
        raise InputError(f"line {line.number} is not a row of numbers: {line.text.strip()[:80]!r}")
    calculated = cells.to_float(texts[_BASELINE_CHOICE]) == 1
    place = _CALCULATED_BASELINE if calculated else _MEASURED_BASELINE
    if not (baseline := cells.to_float(texts[place])) > 0:
        raise InputError(f"the baseline on line {lines[place].number} is {texts[place]}")
    table = cells.numbers(cells.require_equal_widths(rows), [0, 1])
    curves = Curves(
        "Brookhaven", [row.line for row in rows], table[:, 0], table[:, 1:] / baseline, "us", 1.0
    )
    for place, label in _CONDITIONS.items():
        curves.header |= header.condition(label, texts[place], {})
    if len(body) == len(rows):
        curves.warnings.append("no labels follow the curve, so the file may be cut short")
    return curves
