"""The mean scattered intensity, in absolute units."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from bd.errors import InputError, warn_of
from bd.ewdls.curves.light import Light
from bd.ewdls.curves.lit_layer import Physics, as_system
from bd.ewdls.curves.validity import by_setting, judged_light
from bd.ewdls.optics.named import optical_coordinates
from bd.ewdls.optics.setting import Optics, as_settings
from bd.physics.system import System


def mean_intensity(spec: Physics, optics: Optics | Iterable[Optics]) -> xr.Dataset:
    """⟨|b|²⟩: the power scattered into unit solid angle, over the intensity at the wall.

    `spec` and `optics` are as for `first_cumulant`, and each setting needs a `particle_index`.
    A list adds the dimension `setting`. The result holds:

    mean_intensity: that of one particle, in m², where gravity or a ceiling holds the sample.
        Elsewhere it is that of unit area of wall at unit number concentration in the bulk, in m³.
    enhancement: the intensity at the wall over that of the beam in the glass.
    scattering_error: the solver's estimate of the amplitude's relative error.

    >>> spec = {"particle": {"shape": "sphere", "diameter": "200 nm"},
    ...         "fluid": {"viscosity": "1 mPa s", "temperature": 293.15}}
    >>> optics = bd.ewdls.Optics.from_angles(
    ...     wavelength="532 nm", glass_index=1.73, liquid_index=1.33, incidence="57 deg",
    ...     elevation="20 deg", in_plane="65 deg", polarisation="SS", particle_index=1.59)
    >>> bd.ewdls.mean_intensity(spec, optics).mean_intensity.units
    'm^3'
    """
    system, settings = as_system(spec), as_settings(optics)
    if any(setting.particle_index is None for setting in settings):
        raise InputError(
            "an intensity in absolute units needs the particle's refractive index: give "
            "particle_index to Optics.from_angles"
        )
    light, caveats = judged_light(system, settings, dynamics=False)
    result = xr.Dataset(intensity_variables(system, settings, light), optical_coordinates(settings))
    result.attrs["warnings"] = warn_of(by_setting(caveats))
    return result.isel(setting=0).drop_vars("setting") if isinstance(optics, Optics) else result


def intensity_variables(system: System, settings: Sequence[Optics], light: Light) -> dict[str, Any]:
    """The variables of `mean_intensity`, for settings with a particle_index."""
    units, of = ("m^2", "particle") if system.is_held else ("m^3", "area and concentration")
    gains = [
        o.geometry.enhancement(o.geometry.transverse(o.fields[0])) for o in settings if o.geometry
    ]
    columns = {
        "mean_intensity": (
            np.exp(light.log_intensity),
            units,
            f"differential cross-section per {of}",
        ),
        "enhancement": (gains, "1", "intensity at the wall over that of the beam in the glass"),
        "scattering_error": (light.solver_error, "1", "relative error of the amplitude"),
    }
    return {
        name: ("setting", values, {"units": unit, "long_name": meaning})
        for name, (values, unit, meaning) in columns.items()
    }
