"""correlator.com's .SIN files."""

import re
from collections.abc import Sequence

from bd.ewdls.files import header
from bd.ewdls.files.columns import read_section
from bd.ewdls.files.curves import Curves
from bd.io.lines import TextLine

_TITLE = re.compile(r"\[\w+\]")
_UNITS = {"duration": "s", "temperature": "degC", "viscosity": "cP", "wavelength": "nm"}
_UNITS |= {"angle": "deg"}


def read_sin(lines: Sequence[TextLine]) -> Curves | None:
    """Lag in s and g2; None if this is not such a file."""
    sections = header.sections(lines, _TITLE)
    if "[correlationfunction]" not in sections:
        return None
    curves = read_section(sections["[correlationfunction]"], "correlator.com", "s", baseline=1.0)
    curves.header = header.read_header(sections.get("[parameters]", []), _UNITS)
    if list(sections)[-1] == "[correlationfunction]":
        curves.warnings.append("no section follows the curve, so the file may be cut short")
    return curves
