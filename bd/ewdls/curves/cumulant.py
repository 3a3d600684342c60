"""The first cumulant by quadrature.

Let the generator of the motion be L = (1/p) 𝓛·(p kT μ 𝓛), with p Boltzmann's weight, and with
no flux through the wall. The amplitude b does not meet that boundary condition, so −⟨b* L b⟩
is *not* the slope of g1: reflection adds a term at the wall. Integrating by parts gives the same
term with the other sign, and takes up the forces and the thermal drift too. What is left is

    Γ = ⟨(𝓛b)† kT μ (𝓛b)⟩ / ⟨|b|²⟩
"""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, overload

import numpy as np
import xarray as xr

from bd.errors import InputError, PhysicsWarning
from bd.ewdls.curves.lit_layer import Physics, as_system, lit_equilibrium
from bd.ewdls.curves.quadrature import lit_sums
from bd.ewdls.curves.results import CUMULANT_LABEL, OPTICAL_LABELS
from bd.ewdls.curves.validity import ceiling_warnings
from bd.ewdls.optics.scatterer import Scatterer
from bd.ewdls.optics.setting import Optics, as_settings, polarisation_name
from bd.fields.units import QuantityLike
from bd.physics.system import System
from particles.types import Array


@overload
def first_cumulant(spec: Physics, optics: Optics) -> float: ...
@overload
def first_cumulant(spec: Physics, optics: Iterable[Optics]) -> Array: ...
def first_cumulant(spec: Physics, optics: Optics | Iterable[Optics]) -> float | Array:
    """Γ = −dg1/dt at t = 0, in 1/s, of the run's equilibrium; an array for a list of optics.

    It needs no [run], [start], gravity or ceiling.
    """
    system, settings = as_system(spec), as_settings(optics)
    values = cumulants(system, settings)
    caveats = (caveat for s in settings for caveat in ceiling_warnings(system, s, np.zeros(0)))
    for caveat in dict.fromkeys(caveats):
        warnings.warn(caveat, PhysicsWarning, stacklevel=2)
    return float(values[0]) if isinstance(optics, Optics) else values


def scan_cumulant(
    spec: Physics,
    optics: Optics,
    *,
    q_parallel: Iterable[QuantityLike] | None = None,
    q_normal: Iterable[QuantityLike] | None = None,
    kappa: Iterable[QuantityLike] | None = None,
) -> xr.Dataset:
    """`first_cumulant` on the grid of the lists given, in 1/m; all else is as in `optics`."""
    given: dict[str, Any] = {"q_parallel": q_parallel, "q_normal": q_normal, "kappa": kappa}
    axes = {}
    for name, values in given.items():
        if values is not None:
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"{name} must be a list of values to scan, not {values!r}")
            axes[name] = [getattr(replace(optics, **{name: value}), name) for value in values]
    if not axes or not all(axes.values()):
        raise InputError("give a list of values for q_parallel, q_normal or kappa")
    settings = [
        replace(optics, **dict(zip(axes, row, strict=True))) for row in product(*axes.values())
    ]
    grid = first_cumulant(spec, settings).reshape([len(values) for values in axes.values()])
    coordinates = {
        name: (name, axes[name], label) if name in axes else ((), getattr(optics, name), label)
        for name, label in OPTICAL_LABELS.items()
    }
    dataset = xr.Dataset({"first_cumulant": (list(axes), grid, CUMULANT_LABEL)}, coordinates)
    return dataset.assign_coords(polarisation=polarisation_name(optics))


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
    """Γ of each setting. Those with one κ share the mobility's average over the height."""
    values = np.empty(len(settings))
    for kappa in dict.fromkeys(optics.kappa for optics in settings):
        group = [index for index, optics in enumerate(settings) if optics.kappa == kappa]
        scatterers = [Scatterer(system.shape, settings[index]) for index in group]
        values[group] = _at_one_depth(system, scatterers)
    return values


def _at_one_depth(system: System, scatterers: Sequence[Scatterer]) -> Array:
    def integrands(height: Array, axis: Array) -> tuple[Array, Array]:
        return system.mobility(height, axis)[:, :, None], np.ones((*height.shape, 1))

    equilibrium = lit_equilibrium(system, scatterers[0].optics.kappa)
    slope, intensity = lit_sums(equilibrium, scatterers, integrands)
    return system.kT * slope[:, 0] / intensity[:, 0]
