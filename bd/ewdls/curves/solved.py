"""g1 from the Smoluchowski equation, summed over the sizes."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bd.ewdls.curves.lit_layer import lit_equilibrium
from bd.ewdls.curves.lit_sizes import lit_sizes
from bd.ewdls.optics.scatterer import Scatterer
from bd.ewdls.optics.setting import Optics
from bd.physics.equilibrium import Equilibrium
from bd.physics.smoluchowski import DecaySum, Observable, Resolution, Spectrum, Term, correlate
from bd.physics.system import System
from particles.types import Array

TOLERANCE = 5e-4  # of the error estimate, which is several times the error
_SIZES_ERROR = 5e-4

# For each setting's index, the discretisation that was chosen for it, and its largest error.
Held = dict[int, tuple[list[Resolution], float]]


def solved_g1(
    system: System,
    settings: Sequence[Optics],
    lags: Sequence[Array],
    held: Held | None = None,
    tolerance: float = TOLERANCE,
) -> list[tuple[np.ndarray, Array]]:
    """The complex g1 of each setting at its own lags (s), and its error. It warns of nothing.

    held: a dict to pass to every call of a fit. The first call fills it, and the later ones keep
        to those discretisations, which is quicker and makes g1 smooth in the parameters. They
        return the first call's largest error. Clear it after a long move.

    Raises OutOfReach, an InputError, if the solver cannot afford a setting.
    """
    curves = []
    for index, (optics, own_lags) in enumerate(zip(settings, lags, strict=True)):
        own_lags, terms = np.asarray(own_lags, dtype=float), scattering_terms(system, optics)
        resolutions, known_error = (held or {}).get(index, ([], 0.0))
        if len(resolutions) == len(terms):
            found = correlate(terms, own_lags, tolerance, held=resolutions)
            found = found._replace(error=found.error + known_error)
        else:
            found = correlate(terms, own_lags, tolerance)
            if held is not None:
                held[index] = found.resolutions, float(found.error.max())
        curves.append((found.spectrum.at(own_lags).astype(complex), found.error))
    return curves


def solved_correlation(
    system: System, optics: Optics, lags: Array, tolerance: float, rate: float
) -> DecaySum:
    """g1 as a spectrum. At rest, its slope is the first cumulant `rate`, in 1/s."""
    found = correlate(scattering_terms(system, optics), lags, tolerance)
    if system.spec.polydispersity:
        # The sum over sizes is a quadrature, whose error acts as a small change of the rates.
        rates, weights = found.spectrum
        slope = np.abs(Spectrum(rates, rates * weights).at(lags))
        found = found._replace(error=found.error + _SIZES_ERROR * lags * slope)
    if system.flow:
        return found
    # What the slope lacks is in details that the basis misses, so the fastest rates take it up.
    rates, weights = found.spectrum
    leeway = rates**2 / (rates + 30 * rate)
    rates = rates + leeway * (rate - weights @ rates) / (weights @ leeway)
    spectrum = found.spectrum._replace(rates=np.maximum(rates, 0.0))
    moved = np.abs(spectrum.at(lags) - found.spectrum.at(lags))
    return found._replace(spectrum=spectrum, error=np.maximum(found.error, moved))


class LitSize(NamedTuple):
    """One size. It gives the light number · ⟨|b|² exp(κ·gap)⟩, averaged over `layer`."""

    number: float
    system: System
    layer: Equilibrium
    scatterer: Scatterer


def scattering_sizes(system: System, optics: Optics) -> list[LitSize]:
    """The nodes of the quadrature over the sizes, with their numbers up to a common factor."""
    kappa = lit_equilibrium(system, optics.kappa).landscape.kappa
    sizes = lit_sizes(system, [optics])[0]
    logs = np.array([size.log_density(kappa) if len(sizes) > 1 else 0.0 for _, size in sizes])
    return [
        LitSize(number * density, size, size.equilibrium(kappa), Scatterer(size.shape, optics))
        for (number, size), density in zip(sizes, np.exp(logs - logs.max()), strict=True)
    ]


def scattering_terms(system: System, optics: Optics) -> list[Term]:
    """N ⟨b*(0) b(t)⟩ of each size, up to a common factor."""
    sizes, terms = scattering_sizes(system, optics), []
    for number, size, layer, scatterer in sizes:
        # The bulk is a very deep layer, whose κ is not quite the optics' 0.
        fading = 0.5j * layer.landscape.kappa
        normal = tuple(wave.wave_vector[2].real + fading for wave in scatterer.waves)
        x, y, _ = scatterer.waves[0].wave_vector.real
        values = partial(_field, scatterer, normal, sizes[0].scatterer.unit)
        terms.append(Term(size, layer, Observable(values, (x, y), normal), number))
    return terms


def doppler_rate(system: System, optics: Optics) -> float:
    """About the frequency q·v of the lit particles, in rad/s."""
    if system.flow is None:
        return 0.0
    height = lit_equilibrium(system, optics.kappa).mean_height
    speed = system.flow.profile(height, system.walls.separation)[0]
    return abs(float(speed * optics.wave_vector.real @ system.flow.direction))


def _field(
    scatterer: Scatterer,
    normal: Sequence[complex],
    unit: float,
    height: Array,
    tilt: Array,
    azimuth: Array,
) -> np.ndarray:
    first, *others = (
        np.exp(1j * k * height) * (wave.on_grid(tilt, azimuth)[0] / unit)
        for wave, k in zip(scatterer.waves, normal, strict=True)
    )
    return sum(others, first)
