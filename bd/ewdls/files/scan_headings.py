"""The columns that a scan table may have, under the names and units that people give them."""

import difflib
import re

from bd.errors import InputError
from bd.ewdls.optics import named
from bd.fields.units import parse_quantity

ERRORS = ("first_cumulant_error", "shape_error")
UNITS = named.UNITS | dict.fromkeys(("first_cumulant", *ERRORS), "1/s")
UNITS |= dict.fromkeys(("duration", "min_lag", "max_lag"), "s")
UNITS |= dict.fromkeys(("particle_share", "coherence", "channel", "baseline"), "")
TEXTS = ("file", "sheet", "lag_unit", *named.TEXTS)
# What `bd fit` and `bd predict` add to the tables that they write.
_IGNORED = {"setting", "source", "note", "intercept", "fitted_share", "reduced_chi_squared"}
_IGNORED |= {
    "notes",
    "comment",
    "comments",
    "remarks",
    "model",
    "mean_intensity",
    "enhancement",
    "scattering_error",
}
_RATE, _ERROR = "first_cumulant|gamma|γ|decay_rate", "err(?:or)?|std|sigma|σ|uncertainty"
_ALIASES = {
    "first_cumulant_error": rf"(?:{_RATE})_?(?:{_ERROR})|(?:{_ERROR}|d|δ)_?(?:{_RATE})",
    "first_cumulant": _RATE,
    "q_parallel": r"q_?(?:par|para|∥|//)",
    "q_normal": r"q_?(?:perp|perpendicular|⊥|z)",
    "kappa": "κ",
    "file": "file_?name|path",
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")


def spelt(unit: str) -> str:
    """Units are read in any letter case, but for mHz and MHz."""
    if hertz := re.fullmatch(r"(?i)([km]?)hz", unit):
        return hertz[1].replace("K", "k") + "Hz"
    unit = re.sub(r"^(?:[x×] ?)?10 ?\^ ?\(?([+-]?\d+)\)? ?", r"x10^\1 ", unit.lower())
    return "" if unit in ("1", "-") else unit


def name_and_unit(heading: str) -> tuple[str, str]:
    """From "kappa [1/um]", "kappa (1/um)", "kappa / um^-1" or "intensity_depth_nm"."""
    heading = heading.strip("*` ")
    if match := _BRACKETED.fullmatch(heading):
        return _name(match[1]), match[2].strip()
    if _name(heading) not in UNITS:
        for cut in reversed(list(re.finditer(r"\s+in\s+|\s*/\s+|[\s_/]+", heading))[:20]):
            name, unit = _name(heading[: cut.start()]), heading[cut.end() :].replace("per_", "/")
            for spelling in unit, f"/{unit}":
                if (
                    UNITS.get(name)
                    and _fits(spelling, UNITS[name])
                    and (spelling == unit or "/" in cut[0])
                ):
                    return name, spelling
    return _name(heading), ""


def _fits(unit: str, si: str) -> bool:
    try:
        return unit == "%" or (bool(unit) and parse_quantity(f"1 {spelt(unit)}", si) > 0)
    except InputError:
        return False


def _name(text: str) -> str:
    name = re.sub(r"[ -]+", "_", text.strip().lower()).replace("polariz", "polaris")
    return next((key for key, aliases in _ALIASES.items() if re.fullmatch(aliases, name)), name)


def is_known(name: str, notes: list[str]) -> bool:
    """A misspelt heading is refused, since its column would silently take a default."""
    known = [*TEXTS, *UNITS]
    if name in known or not name or name in _IGNORED:
        return name in known
    if close := difflib.get_close_matches(name, known, n=2):
        raise InputError(f"unknown column {name!r}: did you mean {' or '.join(close)}?")
    notes.append(f"the scan's column {name!r} is not used")
    return False
