"""The files of ALV (.ASC) and correlator.com (.SIN) correlators, known by their content."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from bd.errors import InputError
from bd.ewdls.files.columns import read_columns
from bd.ewdls.files.curves import Curves
from bd.io import cells
from bd.io.lines import TextLine

# Header key -> (our name, factor and offset to SI).
_ALV_HEADER = {
    "duration [s]": ("duration", 1.0, 0.0),
    "temperature [k]": ("temperature", 1.0, 0.0),
    "viscosity [cp]": ("viscosity", 1e-3, 0.0),
    "refractive index": ("refractive_index", 1.0, 0.0),
    "wavelength [nm]": ("wavelength", 1e-9, 0.0),
    "angle": ("angle", math.pi / 180, 0.0),
}
_SIN_HEADER = {
    "duration": ("duration", 1.0, 0.0),
    "temperature": ("temperature", 1.0, 273.15),
    "viscosity": ("viscosity", 1e-3, 0.0),
    "index": ("refractive_index", 1.0, 0.0),
    "wavelength": ("wavelength", 1e-9, 0.0),
    "angle": ("angle", math.pi / 180, 0.0),
}
_ALV_TITLE = re.compile(r"correlation( \(.*\))?|count rate|standarddeviation|monitor diode|cumul.*")
_SIN_TITLE = re.compile(r"\[\w+\]")


def read_alv(lines: Sequence[TextLine]) -> Curves | None:
    """Lag in ms and g2 − 1; None if this is not such a file."""
    if not any(re.match(r"\W*alv-|\W*meancr0", line.text.casefold()) for line in lines[:40]):
        return None
    sections = _sections(lines, _ALV_TITLE)
    title = next((title for title in sections if title.startswith("correlation")), None)
    if title is None:
        return None
    curves = _curves(sections[title], "ALV", "ms", baseline=0.0)
    curves.header = _header(sections[""], _ALV_HEADER)
    if sections.get("standarddeviation"):
        spread = _curves(sections["standarddeviation"], "ALV", "ms", baseline=0.0)
        if spread.values.shape[1] == 1 and np.array_equal(spread.lag, curves.lag):
            curves.errors = spread.values
    if "count rate" not in sections:
        curves.warnings.append('there is no "Count Rate" section, so the file may be cut short')
    return curves


def read_sin(lines: Sequence[TextLine]) -> Curves | None:
    """Lag in s and g2; None if this is not such a file."""
    sections = _sections(lines, _SIN_TITLE)
    if "[correlationfunction]" not in sections:
        return None
    curves = _curves(sections["[correlationfunction]"], "correlator.com", "s", baseline=1.0)
    curves.header = _header(sections.get("[parameters]", []), _SIN_HEADER)
    if list(sections)[-1] == "[correlationfunction]":
        curves.warnings.append("no section follows the curve, so the file may be cut short")
    return curves


def _sections(lines: Sequence[TextLine], title: re.Pattern[str]) -> dict[str, list[TextLine]]:
    """The lines under each lower-case title. Those before the first title are under ""."""
    current: list[TextLine] = []
    sections = {"": current}
    for line in lines:
        name = " ".join(line.text.casefold().strip(' \t",;').split())
        if not title.fullmatch(name):
            current.append(line)
            continue
        if name in sections and "correlation" in name:
            raise InputError(f"line {line.number} starts a second measurement: save one to a file")
        current = sections[name] = []
    return sections


def _curves(section: Sequence[TextLine], maker: str, lag_unit: str, baseline: float) -> Curves:
    if not section:
        raise InputError("the correlation section is empty")
    curves = read_columns(section)
    curves.format, curves.baseline = maker, baseline
    curves.lag_unit = curves.lag_unit or lag_unit
    return curves


def _header(
    lines: Sequence[TextLine], keys: Mapping[str, tuple[str, float, float]]
) -> dict[str, float]:
    header = {}
    for line, (key, (name, factor, offset)) in itertools.product(lines, keys.items()):
        label, _, value = line.text.replace("=", ":").partition(":")
        value = value.strip(' \t",;')
        # The degree sign after "angle" comes out differently in each code page.
        label = re.sub(r"(?<=^angle).*", "", " ".join(label.casefold().strip('" ').split()))
        if label == key and cells.is_number(value) and not cells.may_be_thousands(value):
            header[name] = cells.to_float(value) * factor + offset
    return header
