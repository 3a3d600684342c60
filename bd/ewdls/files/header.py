"""The conditions of a measurement, from lines such as "Wavelength [nm] : 633"; and sections."""

import contextlib
import re
from collections.abc import Iterable, Mapping, Sequence

from bd.errors import InputError
from bd.fields.units import parse_quantity
from bd.io import cells
from bd.io.lines import TextLine

# Our name -> (its SI unit, its labels).
CONDITIONS = {
    "duration": ("s", r"duration(?: used)?|(?:measurement|acquisition) (?:time|duration)"),
    "temperature": ("K", r"(?:sample )?temp(?:erature)?|t(?= ?[(\[]\W*[ck]\b)"),
    "viscosity": ("Pa s", r"(?:solvent |dispersant )?viscosity"),
    "refractive_index": ("", r"(?:solvent |dispersant )?(?:refractive )?index|dispersant ri"),
    "wavelength": ("m", r"(?:laser )?wavelength"),
    "angle": ("rad", r"(?:scattering |detector )?angle"),
}
_ENTRY = re.compile(
    r"\W*(.+?)[\s\"]*[:=\t;,][\s\":=,;]*([+-]?[\d.,]*\d(?:e[+-]?\d+)?) ?(.*?)[\s\",;]*"
)


def read_header(lines: Iterable[TextLine], usual_units: Mapping[str, str]) -> dict[str, float]:
    """In SI. A value counts only if its line, or else `usual_units`, gives its unit."""
    header: dict[str, float] = {}
    for label, number, unit in entries(lines):
        header |= condition(label, number, usual_units, unit)
    return header


def entries(lines: Iterable[TextLine]) -> list[tuple[str, str, str]]:
    """(label, number, what follows it), in lower case."""
    matches = (_ENTRY.fullmatch(line.text.casefold()) for line in lines if len(line.text) < 200)
    return [(" ".join(match[1].split()), match[2], match[3]) for match in matches if match]


def condition(
    label: str, number: str, usual_units: Mapping[str, str], unit: str = ""
) -> dict[str, float]:
    """{name: value}, or nothing if this is no condition that can be read."""
    if not cells.is_number(number) or cells.may_be_thousands(number):
        return {}
    for name, (si, labels) in CONDITIONS.items():
        if match := re.fullmatch(rf"(?:{labels}) ?(?:[(\[](.*)[)\]])?", label.casefold()):
            unit = match[1] or unit or usual_units.get(name, "")
            # The degree sign comes out differently in each code page.
            unit = re.sub(r"^([^\x00-\x7f]|[?o])+(?=c?$)", "deg", unit)
            with contextlib.suppress(InputError):
                value = parse_quantity(f"{cells.to_float(number)!r} {unit}", si)
                return {name: value} if value > 0 and (unit or not si) else {}
    return {}


def sections(lines: Sequence[TextLine], title: re.Pattern[str]) -> dict[str, list[TextLine]]:
    """The lines under each lower-case title. Those before the first title are under ""."""
    current: list[TextLine] = []
    found = {"": current}
    for line in lines:
        name = " ".join(line.text.casefold().strip(' \t",;').split())
        if not title.fullmatch(name):
            current.append(line)
            continue
        if name in found and "correlation" in name:
            raise InputError(f"line {line.number} starts a second measurement: save one to a file")
        current = found[name] = []
    return found
