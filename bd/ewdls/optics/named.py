"""Optics from named values, as a command line or the row of a table gives them."""

from collections.abc import Mapping
from typing import Any

from bd.errors import InputError
from bd.ewdls.optics.setting import Optics

_WAVE_VECTOR = {"q_parallel": "1/m", "q_normal": "1/m"}
_DEPTHS = {"kappa": "1/m", "intensity_depth": "m", "field_depth": "m"}
_GEOMETRY = {"wavelength": "m", "glass_index": "", "liquid_index": ""}
_GEOMETRY |= {"incidence": "rad", "elevation": "rad", "in_plane": "rad"}

# Of every numerical key; "polarisation" is the one other.
UNITS = _WAVE_VECTOR | _DEPTHS | _GEOMETRY | {"polarisability_ratio": "", "azimuth": "rad"}


def optics_from(values: Mapping[str, Any]) -> Optics:
    """From q and one depth, or from the whole geometry."""
    direct = [key for key in (*_WAVE_VECTOR, *_DEPTHS) if key in values]
    geometric = [key for key in _GEOMETRY if key in values]
    if direct and geometric:
        raise InputError(
            f"{direct[0]} and {geometric[0]} do not go together: give either q and a depth, or "
            "the wavelength, the indices and the angles"
        )
    if not direct and not geometric:
        raise InputError(
            'the optics are missing: give, say, --q-parallel "10/um" --q-normal "5/um" '
            "--intensity-depth 100nm, or the wavelength, the indices and the angles"
        )
    if missing := [key for key in (_GEOMETRY if geometric else _WAVE_VECTOR) if key not in values]:
        raise InputError(f"the optics lack {', '.join(missing)}")
    if geometric:
        return Optics.from_angles(**values)
    if sum(key in values for key in _DEPTHS) != 1:
        raise InputError("give one of kappa, intensity_depth (1/κ) and field_depth (2/κ)")
    return Optics(**values) if "kappa" in values else Optics.from_depth(**values)
