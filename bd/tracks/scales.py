"""The factors that take a table's columns to SI, from their headings and the user's arguments."""

import math
import re
from collections.abc import Mapping
from typing import Any

from bd.errors import InputError
from bd.fields.units import parse_quantity
from bd.tracks.headings import PIXEL, POSITION, Column

_SPELLINGS = {"sec": "s", "msec": "ms", "usec": "us", "μsec": "us", "°": "deg", "degrees": "deg"}


def interval_at(frame_rate: Any) -> float | None:
    if frame_rate is None:
        return None
    if isinstance(frame_rate, str):
        frame_rate = re.sub(r"(?i)\s*(fps|frames?\s*(/|per )\s*s(ec(ond)?)?)\s*$", "", frame_rate)
    return 1 / _positive(frame_rate, "Hz", "frame_rate")


def factor(column: Column, si: str, given: Any = None, key: str = "") -> float:
    """To the unit `si`, from the heading's unit or the argument `key`. A bare number is SI."""
    stated = _unit(column.unit, si, f"the column {column.heading!r}") if column.unit else None
    if given is None:
        return stated or 1.0
    passed = _unit(given, si, key)
    if stated and not math.isclose(stated, passed):
        raise InputError(f"the heading is {column.heading!r}, but {key} is {given!r}")
    return passed


def length_factors(
    roles: Mapping[str, Column], pixel_size: Any, length_unit: Any
) -> dict[str, float]:
    """For those of x, y and z that there are. Given both arguments, z alone is in `length_unit`."""
    sizes = _pixel_sizes(pixel_size)
    factors, in_pixels = {}, False
    for role in (role for role in POSITION if role in roles):
        column = roles[role]
        lateral = role != "z" or length_unit is None
        if PIXEL.fullmatch(column.unit) or (sizes and lateral and not column.unit):
            if not sizes:
                raise InputError(
                    f"the column {column.heading!r} is in pixels: give pixel_size, such as "
                    '"100 nm" (--pixel-size)'
                )
            factors[role], in_pixels = sizes[role], True
        elif column.unit and len({roles[r].unit for r in POSITION if r in roles}) > 1:
            factors[role] = factor(column, "m")  # the argument is for the columns with no unit
        else:
            factors[role] = factor(column, "m", length_unit, "length_unit")
    if sizes and factors and not in_pixels:
        heading = roles[next(iter(factors))].heading
        raise InputError(
            f"the heading {heading!r} is not in pixels, so leave pixel_size out. If the heading "
            f'is wrong, overrule it, as in columns={{"x [px]": ..., "y [px]": ...}}'
        )
    if sizes and length_unit is not None and "z" not in roles:
        raise InputError("give pixel_size or length_unit, not both")
    return factors


def _pixel_sizes(pixel_size: Any) -> dict[str, float]:
    """One size, or (across, along z), or one for each axis."""
    if pixel_size is None:
        return {}
    sizes = list(pixel_size) if isinstance(pixel_size, list | tuple) else [pixel_size]
    if not 1 <= len(sizes) <= 3:
        raise InputError(f"pixel_size must be one length, or one for each axis, not {pixel_size!r}")
    sizes = [sizes[0]] * (3 - len(sizes)) + sizes
    per_pixel = rf"\s*/\s*({PIXEL.pattern})\s*$"
    sizes = [re.sub(per_pixel, "", size) if isinstance(size, str) else size for size in sizes]
    return {
        axis: _positive(size, "m", "pixel_size") for axis, size in zip(POSITION, sizes, strict=True)
    }


def _unit(unit: Any, si: str, key: str) -> float:
    """A unit's name, or a quantity such as "10 nm", in SI."""
    if isinstance(unit, str) and not unit.lstrip(" +-.")[:1].isdigit():
        unit = f"1 {_SPELLINGS.get(unit, unit)}"
    return _positive(unit, si, key)


def _positive(value: Any, si: str, key: str) -> float:
    number = parse_quantity(value, si, key)
    if not 1e-30 < number < 1e30:
        raise InputError(f"{key} must be positive and of a sensible size, not {value!r}")
    return number
