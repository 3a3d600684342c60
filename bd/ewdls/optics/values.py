"""Optical values as people type them, and the warning that each may draw."""

import cmath
import math
import numbers
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from bd.errors import InputError
from bd.fields.units import parse_quantity, shown

if TYPE_CHECKING:
    from bd.ewdls.optics.setting import Optics

_LIKELY_Q = (1e3, 1e10)  # 1/m
_LIKELY_WAVELENGTH = (1e-7, 2e-5)  # m
_LIKELY_INDEX = (1.0, 4.5)
_SWITCHES = dict.fromkeys(("true", "yes", "on", "1", "1.0"), True)
_SWITCHES |= dict.fromkeys(("false", "no", "off", "0", "0.0"), False)


def parse_complex(value: Any, key: str) -> float | complex:
    """From a number, a pair (real, imaginary) or text such as "0.18+3.44i". A float if real."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple) and len(value) == 2:
        value = complex(*(parse_quantity(part, "", key=key) for part in value))
    elif isinstance(value, str) and re.search(r"[\d.] ?[ij] ?\)?$", value.strip().lower()):
        try:
            value = complex("".join(value.lower().replace("−", "-").split()).replace("i", "j"))
        except ValueError:
            raise InputError(
                f'{key}: write a complex number as in "0.18+3.44j", not {shown(value)}'
            ) from None
    if isinstance(value, numbers.Real) or not isinstance(value, numbers.Complex):
        return parse_quantity(value, "", key=key)
    if not cmath.isfinite(number := complex(value)):
        raise InputError(f"{key}: must be finite, not {number}")
    return number if number.imag else number.real


def complex_text(value: complex) -> str:
    """What `parse_complex` reads back exactly."""
    return repr(value).strip("()")


def parse_index(value: Any) -> float | complex:
    index = parse_complex(value, "particle_index")
    if index.real < 0 or index == 0:
        raise InputError(
            f"particle_index must have a positive real part, not {complex_text(index)}: give the "
            "refractive index, which is the square root of the permittivity"
        )
    if index.imag < 0:
        raise InputError(
            f"particle_index = {complex_text(index)} would amplify light. Time runs as "
            f"exp(−iωt), so an absorbing material is written {complex_text(index.conjugate())}"
        )
    return index


def parse_switch(value: Any, key: str) -> bool | None:
    if value is None:
        return None
    if (text := str(value).strip().lower()) not in _SWITCHES:
        raise InputError(f"{key} must be true or false, not {shown(value)}")
    return _SWITCHES[text]


def unit_warnings(optics: "Optics") -> list[str]:
    """One message for each value that looks as if its unit were forgotten or wrong."""
    found = []
    if geometry := optics.geometry:
        if not _within(geometry.wavelength, _LIKELY_WAVELENGTH):
            found.append(
                f"wavelength is {geometry.wavelength:g} m, far from visible light: is its unit "
                'right, as in "532 nm"?'
            )
        found += [
            f"{name} is {index:g}, while clear media have 1 to 4: is it mistyped?"
            for name in ("glass_index", "liquid_index")
            if not _within(index := getattr(geometry, name), _LIKELY_INDEX)
        ]
    else:
        found += [
            f"{name} is {value:g} 1/m, while light gives about 1e7. A bare number is in 1/m: is "
            'its unit missing or wrong, as in "10 / um"?'
            for name in ("q_parallel", "q_normal")
            if (value := getattr(optics, name)) and not _within(abs(value), _LIKELY_Q)
        ]
        if optics.kappa and not _within(optics.kappa, _LIKELY_Q):
            found.append(
                f"kappa is {optics.kappa:g} 1/m (intensity_depth {optics.intensity_depth:g} m, "
                f"field_depth {optics.field_depth:g} m), while an evanescent wave is about 100 nm "
                'deep. A bare number is SI: is its unit missing or wrong, as in "10 / um" or '
                '"100 nm"?'
            )
    if abs(optics.azimuth) > 2 * math.pi + 1e-3:
        found.append(
            f"azimuth is {optics.azimuth:g} rad, more than a whole turn: is its unit missing, as "
            'in "90 deg"?'
        )
    return found


def _within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value <= limits[1]
