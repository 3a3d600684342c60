"""The conditions of a measurement in the bulk: as given, or else from the file's header."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bd.errors import InputError
from bd.ewdls.optics.geometry import positive
from bd.fields.units import QuantityLike
from bd.fitting.curve import header
from bd.runfile.spec import BOLTZMANN, RunSpec
from particles.types import Array

# What the radius rests on: its unit, and the range outside which a unit was probably lost.
CONDITIONS = {
    "angle": ("rad", 0.01, math.pi),
    "wavelength": ("m", 1e-7, 2e-6),
    "refractive_index": ("", 1.0, 2.5),
    "temperature": ("K", 150.0, 700.0),
    "viscosity": ("Pa s", 5e-5, 0.1),
}
_TOLERATED_FLUID = 0.02  # of T/η


def bulk_wave_number(table: xr.Dataset, given: Mapping[str, Any]) -> Array:
    """q of each channel, 1/m, or NaN; from the `given` conditions, or else from the header."""
    angle, wavelength, index = (condition(table, given, name) for name in list(CONDITIONS)[:3])
    return 4 * np.pi * index / wavelength * np.sin(angle / 2)


def condition(table: xr.Dataset, given: Mapping[str, Any], name: str) -> Array:
    if given.get(name) is None:
        stated = header(table, name)
        return np.where(stated > 0, stated, np.nan)
    number = positive(given[name], CONDITIONS[name][0], name)
    if name == "angle" and number > math.pi + 1e-9:
        raise InputError(f'angle is {number:g} rad, beyond π: write degrees as "90 deg"')
    return np.full(table.sizes["channel"], number)


def radius_times_rate(
    table: xr.Dataset, given: Mapping[str, Any], q: QuantityLike | None
) -> tuple[Array, Array, list[str]]:
    """RΓ and q of each channel, and what is doubtful about them."""
    used = {
        name: condition(table, given, name) for name in list(CONDITIONS)[0 if q is None else 3 :]
    }
    wave_number = bulk_wave_number(table, given)
    caveats = []
    if q is not None:
        wave_number[:] = positive(q, "1/m", "q")
        if wave_number[0] < 1e4:
            caveats.append(f"q is {wave_number[0]:g} 1/m: is a unit missing? A bare number is SI")
    for name, values in used.items():
        unit, lowest, highest = CONDITIONS[name]
        if (odd := values[(values < lowest) | (values > highest + 1e-9)]).size:
            caveats.append(f"the {name} is {odd[0]:g} {unit}: is that meant? A bare number is SI")
    if missing := [name for name, values in used.items() if np.isnan(values).any()]:
        flags = [f"--{name}".replace("refractive_", "liquid-") for name in missing]
        caveats.append(
            f"there is no radius, since the file does not state its {', '.join(missing)}: give "
            f"{'them' if len(missing) > 1 else 'it'} ({', '.join(flags)} on the command line)"
        )
    energy = BOLTZMANN * used["temperature"]
    return energy * wave_number**2 / (6 * np.pi * used["viscosity"]), wave_number, caveats


def fluid_warnings(table: xr.Dataset, spec: RunSpec) -> list[str]:
    """Whether the header's liquid is not the run file's."""
    temperature, viscosity = (
        condition(table, {}, name)[0] for name in ("temperature", "viscosity")
    )
    ratio = spec.fluid.temperature / spec.fluid.viscosity / (temperature / viscosity)
    if not abs(ratio - 1) > _TOLERATED_FLUID:
        return []
    return [
        f"the file's header has {temperature:.5g} K and {1e3 * viscosity:.4g} mPa s. The run "
        f"file's values are used, and they make diffusion {ratio:.3g} times as fast"
    ]
