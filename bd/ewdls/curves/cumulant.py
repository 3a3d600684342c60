"""The first cumulant by quadrature.

Let the generator of the motion be L = (1/p) 𝓛·(p kT μ 𝓛), with p Boltzmann's weight, and with
no flux through the wall. The amplitude b does not meet that boundary condition, so −⟨b* L b⟩
is *not* the slope of g1: reflection adds a term at the wall. Integrating by parts gives the same
term with the other sign, and takes up the forces and the thermal drift too. What is left is

    Γ = ⟨(𝓛b)† kT μ (𝓛b)⟩ / ⟨|b|²⟩

It is half the mean square change of b, so it holds over the steady state of a flow too.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice, product
from math import prod
from typing import Any, overload

import numpy as np
import xarray as xr

from bd.errors import InputError, warn_of
from bd.ewdls.curves.intensity import intensity_variables
from bd.ewdls.curves.light import light_of
from bd.ewdls.curves.lit_layer import Physics, as_system
from bd.ewdls.curves.results import CUMULANT_LABEL
from bd.ewdls.curves.validity import by_setting, judged_light
from bd.ewdls.optics.named import optical_coordinates
from bd.ewdls.optics.setting import MOST_SETTINGS, Optics, as_settings
from bd.fields.units import QuantityLike, parse_quantity
from bd.physics.system import System
from particles.types import Array


@overload
def first_cumulant(spec: Physics, optics: Optics) -> float: ...
@overload
def first_cumulant(spec: Physics, optics: Iterable[Optics]) -> Array: ...
def first_cumulant(spec: Physics, optics: Optics | Iterable[Optics]) -> float | Array:
    """Γ = −Re dg1/dt at t = 0 = ⟨(𝓛b)† kT μ (𝓛b)⟩ / ⟨|b|²⟩, in 1/s, with 𝓛 = (∇, u × ∂/∂u).

    The mean is over the sample's sizes and its equilibrium or, in a flow, its steady state.

    spec: a run file, its tables or a trajectory. It needs no [run], [start], gravity or ceiling.
    optics: one setting, which gives a float, or a list of them, which gives an array.

    >>> spec = {"particle": {"shape": "sphere", "diameter": "100 nm"},
    ...         "fluid": {"viscosity": "1 mPa s", "temperature": 293.15},
    ...         "wall": {"hydrodynamics": "none"}}
    >>> round(bd.ewdls.first_cumulant(spec, bd.ewdls.Optics("10 / um", 0, "10 / um")))
    537
    """
    light, caveats = judged_light(as_system(spec), as_settings(optics))
    warn_of(by_setting(caveats))
    return float(light.rate[0]) if isinstance(optics, Optics) else light.rate


def cumulant_table(spec: Physics, settings: Sequence[Optics]) -> xr.Dataset:
    """Γ over `setting`, with the optics and the warnings, and the intensity if it has a unit."""
    table = _table(as_system(spec), settings)
    warn_of(table.attrs["warnings"])
    return table


def _table(system: System, settings: Sequence[Optics]) -> xr.Dataset:
    light, caveats = judged_light(system, settings)
    variables = {"first_cumulant": ("setting", light.rate, CUMULANT_LABEL)}
    if all(optics.particle_index is not None for optics in settings):
        variables |= intensity_variables(system, settings, light)
    return xr.Dataset(variables, optical_coordinates(settings), {"warnings": by_setting(caveats)})


def scan_cumulant(
    spec: Physics,
    optics: Optics,
    *,
    q_parallel: Iterable[QuantityLike] | None = None,
    q_normal: Iterable[QuantityLike] | None = None,
    kappa: Iterable[QuantityLike] | None = None,
) -> xr.Dataset:
    """`first_cumulant`, in 1/s, on the grid of the lists given, in 1/m; all else is as in `optics`.

    With reflection, a particle_index or detection through the glass, the angles move to reach
    each point, and one that no angles reach is refused. Otherwise the field vectors stay fixed.

    >>> spec = {"particle": {"shape": "sphere", "diameter": "100 nm"},
    ...         "fluid": {"viscosity": "1 mPa s", "temperature": 293.15},
    ...         "wall": {"hydrodynamics": "none"}}
    >>> optics = bd.ewdls.Optics(0, 0, "10 / um")
    >>> bd.ewdls.scan_cumulant(spec, optics, q_parallel=[0, 1e7]).first_cumulant.values.round()
    array([107., 537.])
    """
    given: dict[str, Any] = {"q_parallel": q_parallel, "q_normal": q_normal, "kappa": kappa}
    axes = {}
    for name, values in given.items():
        if values is not None:
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"{name} must be a list of values to scan, not {values!r}")
            axes[name] = [
                parse_quantity(v, "1/m", key=name) for v in islice(values, MOST_SETTINGS + 1)
            ]
    if not axes or not all(axes.values()):
        raise InputError("give a list of values for q_parallel, q_normal or kappa")
    sizes = [len(values) for values in axes.values()]
    if prod(sizes) > MOST_SETTINGS:
        raise InputError(f"the scan has more than {MOST_SETTINGS} settings")
    rows: Any = (dict(zip(axes, row, strict=True)) for row in product(*axes.values()))
    table = _table(as_system(spec), [replace(optics, **row) for row in rows])

    def on_grid(column: xr.DataArray) -> tuple[Any, ...]:
        return list(axes), column.values.reshape(sizes), column.attrs

    coordinates: dict[Any, Any] = {}
    for key, column in table.drop_vars("setting").coords.items():
        if key in axes:
            coordinates[key] = key, axes[str(key)], column.attrs
        else:
            is_fixed = np.all(column.values == column.values[0])
            coordinates[key] = ((), column.values[0], column.attrs) if is_fixed else on_grid(column)
    variables = {key: on_grid(column) for key, column in table.data_vars.items()}
    return xr.Dataset(variables, coordinates, {"warnings": warn_of(table.attrs["warnings"])})


def with_first_cumulant(
    result: xr.Dataset, system: System, settings: Sequence[Optics]
) -> xr.Dataset:
    """The result with Γ as the coordinate `first_cumulant`, if the quadrature applies."""
    try:
        rates = cumulants(system, settings)
    except InputError:
        return result
    dims = result["kappa"].dims
    return result.assign_coords(first_cumulant=(dims, rates if dims else rates[0], CUMULANT_LABEL))


def cumulants(system: System, settings: Sequence[Optics]) -> Array:
    """Γ of each setting, with no warning."""
    return light_of(system, settings, judged=False).rate
