"""Optics from named values, as a command line or the row of a table gives them, and back."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from bd.errors import InputError
from bd.ewdls.optics.setting import Optics, polarisation_name
from bd.ewdls.optics.values import complex_text
from bd.fields.units import parse_quantity

_WAVE_VECTOR = {"q_parallel": "1/m", "q_normal": "1/m"}
_DEPTHS = {"kappa": "1/m", "intensity_depth": "m", "field_depth": "m"}
_GEOMETRY = {"wavelength": "m", "glass_index": "", "liquid_index": ""}
_GEOMETRY |= {"incidence": "rad", "elevation": "rad", "in_plane": "rad"}

COMPLEX = ("polarisability_ratio", "particle_index")  # a number, or text such as "0.18+3.44j"
UNITS = _WAVE_VECTOR | _DEPTHS | _GEOMETRY | dict.fromkeys(COMPLEX, "") | {"azimuth": "rad"}
TEXTS = ("polarisation", "reflection", "detection")

_LONG_NAMES = {
    "q_parallel": "scattering vector along the wall",
    "q_normal": "scattering vector normal to the wall",
    "kappa": "inverse depth of the intensity",
    "azimuth": "direction of q_parallel from the x axis",
}
_AGREEMENT = 1e-4  # between q and the angles, of |Q|


def optics_from(values: Mapping[str, Any]) -> Optics:
    """From q and one depth, or from the whole geometry. A result's table holds both."""
    direct = {key: values[key] for key in (*_WAVE_VECTOR, *_DEPTHS) if key in values}
    geometric = [key for key in _GEOMETRY if key in values]
    if not direct and not geometric:
        raise InputError(
            'the optics are missing: give, say, --q-parallel "10/um" --q-normal "5/um" '
            "--intensity-depth 100nm, or the wavelength, the indices and the angles"
        )
    if len(geometric) == len(_GEOMETRY):
        optics = Optics.from_angles(**{k: v for k, v in values.items() if k not in direct})
        for key, value in direct.items():
            _require_agreement(optics, key, parse_quantity(value, UNITS[key], key=key))
        return optics
    if direct and geometric:
        raise InputError(
            f"{next(iter(direct))} and {geometric[0]} do not go together: give either q and a "
            "depth, or the wavelength, the indices and the angles"
        )
    if missing := [key for key in (_GEOMETRY if geometric else _WAVE_VECTOR) if key not in values]:
        raise InputError(f"the optics lack {', '.join(missing)}")
    if sum(key in values for key in _DEPTHS) != 1:
        raise InputError("give one of kappa, intensity_depth (1/κ) and field_depth (2/κ)")
    others = dict(values)
    if str(others.pop("detection", "liquid")).strip().lower() != "liquid":
        raise InputError(
            "detection needs the wavelength, the indices and the angles, in place of q and kappa"
        )
    return Optics(**others) if "kappa" in values else Optics.from_depth(**others)


def _require_agreement(optics: Optics, key: str, value: float) -> None:
    implied = getattr(optics, key)
    if abs(value - implied) > _AGREEMENT * (implied if "depth" in key else optics.wave_number):
        raise InputError(
            f"{key} and the angles do not go together: they give {implied:.6g} {UNITS[key]}, not "
            f"{value:.6g}. Give either q and a depth, or the wavelength, the indices and the angles"
        )


def named_values(optics: Optics) -> dict[str, Any]:
    """Real numbers in SI and texts, from which `optics_from` makes the same setting."""
    values = {key: getattr(optics, key) for key in (*_WAVE_VECTOR, "kappa")}
    values |= {"polarisability_ratio": optics.polarisability_ratio, "azimuth": optics.azimuth}
    values["polarisation"] = polarisation_name(optics)
    if optics.geometry:
        values |= {key: getattr(optics.geometry, key) for key in (*_GEOMETRY, "detection")}
    if optics.reflection is not None:
        values["reflection"] = "yes" if optics.reflection else "no"
    if optics.particle_index is not None:
        values["particle_index"] = optics.particle_index
    return {k: complex_text(v) if isinstance(v, complex) else v for k, v in values.items()}


def optical_coordinates(settings: Sequence[Optics]) -> dict[str, Any]:
    """`named_values` as coordinates along `setting`. What a setting lacks is NaN or empty."""
    rows = [named_values(optics) for optics in settings]
    coordinates: dict[str, Any] = {"setting": range(len(rows))}
    for key in dict.fromkeys(key for row in rows for key in row):
        if any(isinstance(row.get(key), str) for row in rows):
            coordinates[key] = ("setting", [str(row.get(key, "")) for row in rows], {})
        else:
            label = {"units": UNITS[key] or "1"}
            label |= {"long_name": _LONG_NAMES[key]} if key in _LONG_NAMES else {}
            coordinates[key] = ("setting", [row.get(key, math.nan) for row in rows], label)
    return coordinates
