"""Quantities as people type them, read into SI."""

import functools
import math
import numbers
import re
import reprlib
import unicodedata
from typing import Any, TypeAlias

import numpy as np

from bd.errors import InputError

QuantityLike: TypeAlias = float | str  # a number in SI, or a string with a unit

_LONGEST_QUANTITY = 80
_PREFIXES = {"": 1, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18}

_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+))"
    r"(?:[eE](?P<e>[+-]?\d+)| ?[x×*·] ?10\^(?P<ten>[+-]?\d+))? ?(?P<unit>.*)",
    re.ASCII,
)
# pint evaluates arithmetic, and "m^9^9^9" would never return: it sees only names with one small
# power each, multiplied and divided.
_FACTOR = r"\(?[^\W\d]++(?:\^-?\d)?\)?"
_UNIT = re.compile(rf"(?:1/)?{_FACTOR}(?:[ /]{_FACTOR})*")
_SUPERSCRIPTS = re.compile("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "μ": "u", "µ": "u", "º": "°", "˚": "°"})

# The usual units of each dimension, which are read in any letter case, and their nicknames.
_USUAL = {
    "m": ("m", "cm", "mm", "um", "nm", "micron", "microns"),
    "1/m": ("1/m", "1/cm", "1/mm", "1/um", "1/nm"),
    "s": ("s", "ms", "us", "ns", "ps", "min", "h"),
    "K": ("K", "degC", "degF", "kelvin", "celsius"),
    "N": ("N", "nN", "pN", "fN", "aN"),
    "Pa s": ("Pa s", "mPa s", "cP"),
    "kg/m^3": ("kg/m^3", "g/cm^3", "g/mL"),
    "N/m": ("N/m", "pN/um", "pN/nm", "fN/um", "fN/nm"),
    "N m": ("N m", "pN um", "pN nm", "fN um"),
    "J": ("J", "eV"),
    "V": ("V", "mV"),
    "mol/m^3": ("M", "mM", "uM", "mol/L", "mmol/L"),
    "Hz": ("Hz", "kHz", "rpm"),
    "rad": ("rad", "deg"),
}
_NICKNAMES = {
    "K": {"c": "degC", "deg c": "degC", "degk": "K"},
    "Pa s": {"pas": "Pa s", "mpas": "mPa s", "cps": "cP"},
}


def parse_quantity(value: Any, unit: str, key: str | None = None) -> float:
    """A bare number, or a string such as "0.89 mPa·s", as a finite float in the SI unit `unit`.

    `unit` is "" for a pure number. An InputError names `key`, if given.
    """
    try:
        result = _parse_text(value, unit) if isinstance(value, str) else _parse_number(value, unit)
        if not math.isfinite(result):
            raise InputError(f"must be finite, not {shown(value)}")
    except InputError as error:
        raise InputError(f"{key}: {error}" if key else str(error)) from None
    return result


def shown(value: Any) -> str:
    """`value` for a message, cut short if it is long."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def _parse_number(value: Any, unit: str) -> float:
    if hasattr(value, "magnitude") and hasattr(value, "units"):  # a pint quantity, of any registry
        return _convert(_parse_number(value.magnitude, ""), f"{value.units:D}", unit)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        wanted = f'a number, or a string with a unit such as "1 {unit}"' if unit else "a number"
        raise InputError(f"must be {wanted}, not {shown(value)}")
    try:
        return float(value)
    except OverflowError:
        raise InputError("is too large a number") from None


def _parse_text(typed: str, unit: str) -> float:
    if len(typed) > _LONGEST_QUANTITY:
        raise InputError(f"{shown(typed)} is longer than {_LONGEST_QUANTITY} characters")
    # Superscripts become powers first, since normalising would turn 10³ into 103.
    text = _SUPERSCRIPTS.sub(r"^\g<0>", typed).translate(_LOOKALIKES)
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).split())
    if re.search(r"\d ?, ?\d|^[+-]?,\d", text):
        raise InputError(
            f"the comma in {typed!r} could mark decimals or thousands: "
            "write a decimal point, and no thousands separator"
        )
    if re.match(r"[+-]?(nan|inf|∞)", text, re.IGNORECASE):
        raise InputError(f"must be finite, not {typed!r}")
    match = _NUMBER.fullmatch(text)
    if not match:
        raise InputError(f'{typed!r} must begin with a number, as in "{f"1 {unit}".strip()}"')
    number = float(f"{match['digits']}e{match['e'] or match['ten'] or 0}")
    if not match["unit"]:
        return number
    if not unit:
        raise InputError(f"must be a plain number with no unit, not {typed!r}")
    given = _tidy_unit(match["unit"])
    if not _UNIT.fullmatch(given):
        raise InputError(
            f"cannot read {typed!r}: write one number, then units that are multiplied, divided "
            f'or raised to a one-digit power, as in "1.5 {unit}"'
        )
    return _convert(number, _intended_unit(given, unit), unit)


def _tidy_unit(text: str) -> str:
    """One spelling for products (a space), powers (^) and degrees."""
    text = re.sub(r"° ?", "deg", text.replace("**", "^"))
    text = re.sub(r" ?([/^]) ?", r"\1", text)
    text = re.sub(r"\^\((-?\d)\)", r"^\1", text)
    text = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", text)
    text = re.sub(r" ?[*·⋅∙•×] ?|[.-](?=[^\W\d])", " ", text).strip()
    return "1" + text if text.startswith("/") else text


def _intended_unit(given: str, unit: str) -> str:
    """The usual unit that `given` is a nickname of, or differs from only in letter case."""
    spellings = {usual.lower(): usual for usual in _USUAL.get(unit, ())} | _NICKNAMES.get(unit, {})
    usual = spellings.get(given.lower(), given)
    if usual == given:
        return given
    try:
        literal = _convert(1.0, given, unit)
    except InputError:
        return usual
    if literal != _convert(1.0, usual, unit):
        raise InputError(
            f"{given!r} is {literal:g} {unit}, since letter case matters in a unit: "
            f"did you mean {usual!r}?"
        )
    return usual


def _convert(number: float, given: str, unit: str) -> float:
    prefix = given.removesuffix(unit)
    if given == unit:
        return number
    # Most run files hold only prefixed SI units, and so are spared pint's third of a second.
    if unit in _USUAL and given.endswith(unit) and prefix in _PREFIXES and unit != "kg/m^3":
        result = number * _PREFIXES[prefix]
    else:
        result = _convert_with_pint(number, given, unit)
    # Undo the conversion's rounding, so that "100 nm", "0.1 um" and 1e-7 give the same run.
    short = float(f"{result:.12g}")
    return short if math.isclose(short, result, rel_tol=2e-15) else result


def _convert_with_pint(number: float, given: str, unit: str) -> float:
    import pint

    try:
        quantity = _registry().Quantity(number, _registry().parse_units(given))
        result = float(quantity.m_as(unit))
        # pint counts a radian as 1, which would make 1 rad/s a whole turn a second.
        in_radians = unit == "Hz" and "radian" in str(quantity.to_root_units().units)
    except pint.DimensionalityError:
        usual = ", ".join(_USUAL.get(unit, (unit,))[:5]) or "a plain number"
        raise InputError(f"the unit {given!r} has the wrong dimension: use {usual}") from None
    except Exception:  # pint's parser raises errors of many unrelated types
        usual = ", ".join(_USUAL.get(unit, (unit,))[:5])
        raise InputError(f"unknown unit {given!r}: use {usual}") from None
    return result / (2 * math.pi) if in_radians else result


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
