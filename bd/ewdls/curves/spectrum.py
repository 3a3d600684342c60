"""The distribution of the decay rates of g1, which an inverse Laplace transform estimates."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from bd.errors import InputError
from bd.ewdls.curves.lit_layer import Physics, as_system
from bd.ewdls.curves.prediction import judged_rates
from bd.ewdls.curves.results import CUMULANT_LABEL, gather
from bd.ewdls.curves.solved import TOLERANCE, scattering_terms
from bd.ewdls.optics.geometry import positive
from bd.ewdls.optics.setting import Optics, as_settings
from bd.physics.smoluchowski import OutOfReach, Spectrum, correlate
from bd.physics.system import System
from particles.types import Array

_RANGE = (1e-3, 1e2)  # of the rates, over Γ
_WIDTHS = (0.1, 2.0)
_DENSITY_LABEL = {"units": "1", "long_name": "share of g1 per unit of ln(rate)"}


def rate_spectrum(
    spec: Physics, optics: Optics | Iterable[Optics], *, width: float = 0.25
) -> xr.Dataset:
    """The distribution G in g1(t) = ∫ G(λ) exp(−λt) d ln λ, over `rate` λ in 1/s.

    G is a sum of lines, or at a wall a continuum with sharp edges. `density` is G smoothed by a
    Gaussian in ln λ whose standard deviation is `width`, from 0.1 to 2, so that it can be laid
    beside a CONTIN result; `density_error` is its error. The rates run from 0.001 Γ to 100 Γ, and
    the coordinate `slow_share` is the part of g1 below them, with any that never decays.
    A list of optics adds the dimension `setting`. A flow is refused.

    >>> spec = {"particle": bd.Sphere(diameter=1e-7), "wall": {"hydrodynamics": "none"}}
    >>> spec["fluid"] = {"viscosity": "1 mPa s", "temperature": "300 K"}
    >>> spectrum = bd.ewdls.rate_spectrum(spec, bd.ewdls.Optics("15 / um", 0, 0))
    >>> round(float(spectrum.density.idxmax()), -1)  # D q² is 989 /s
    1000.0
    """
    system, settings, width = as_system(spec), as_settings(optics), positive(width, "", "width")
    if not _WIDTHS[0] <= width <= _WIDTHS[1]:
        raise InputError(f"width must be from {_WIDTHS[0]} to {_WIDTHS[1]:g}, not {width:g}")
    if system.flow:
        raise InputError(
            "in a flow g1 oscillates, so it has no spectrum of real rates: use predict"
        )
    cumulants, caveats = judged_rates(system, settings)
    low, high = math.log10(_RANGE[0] * cumulants.min()), math.log10(_RANGE[1] * cumulants.max())
    rates = 10.0 ** (np.arange(math.floor(40 * low), math.ceil(40 * high) + 1) / 40)
    spectra = []
    for setting, cumulant in zip(settings, cumulants, strict=True):
        try:
            coarse, fine = _lines(system, setting, rates, width)
        except OutOfReach as reason:
            raise OutOfReach(f"the spectrum of this sample costs too much: {reason}") from None
        density = _smoothed(fine, rates, width)
        change = np.abs(density - _smoothed(coarse, rates, width))
        # A change passes through zero where the error need not, so nearby rates count too.
        error = np.max(change * (np.abs(np.log(rates[:, None] / rates)) < 2 * width), axis=1)
        variables = {
            "density": ("rate", density, _DENSITY_LABEL),
            "density_error": ("rate", error, {"units": "1", "long_name": "error of density"}),
        }
        coordinates = {
            "rate": ("rate", rates, {"units": "1/s"}),
            "first_cumulant": ((), cumulant, CUMULANT_LABEL),
            "slow_share": ((), fine.weights[fine.rates < rates[0]].sum(), {"units": "1"}),
        }
        spectra.append(xr.Dataset(variables, coordinates))
    return gather(spectra, settings, isinstance(optics, Optics), None, caveats, {"width": width})


def _lines(system: System, optics: Optics, rates: Array, width: float) -> list[Spectrum]:
    """Two discretisations whose lines lie closer than `width`, which g1 alone would not need."""
    terms, lags = scattering_terms(system, optics), np.geomspace(1 / rates[-1], 4 / rates[0], 40)
    resolutions = correlate(terms, lags, TOLERANCE).resolutions
    spectra = []
    for fineness in np.array([0.5, 0.75]) / min(width, 0.4):
        finer = [
            plan._replace(
                elements=tuple(math.ceil(fineness * count) for count in plan.elements),
                sweeps=math.ceil(4 * fineness),
            )
            for plan in resolutions
        ]
        spectra.append(correlate(terms, lags, TOLERANCE, held=finer).spectrum)
    return spectra


def _smoothed(lines: Spectrum, rates: Array, width: float) -> Array:
    distance = np.log(np.maximum(lines.rates, 1e-300) / rates[:, None]) / width
    return np.exp(-(distance**2) / 2) @ lines.weights / (width * math.sqrt(2 * math.pi))
