"""Run files, exact solutions and synthetic measurements that share no code with bd.ewdls."""

import numpy as np
import xarray as xr
from scipy.linalg import eigh_tridiagonal
from scipy.special import wofz

import bd

VISCOSITY, TEMPERATURE = 0.89e-3, 298.15
KT = 1.380649e-23 * TEMPERATURE
SPHERE = {"shape": "sphere", "diameter": 3e-7}
ROD = {"shape": "spheroid", "length": 6e-7, "diameter": 1.2e-7}
PLATELET = {"shape": "spheroid", "length": 1.5e-7, "diameter": 5e-7}
REPULSION = {"repulsion": {"strength_kT": 8, "screening_length": 3e-8}}
STOKES_EINSTEIN = KT / (3 * np.pi * VISCOSITY * SPHERE["diameter"])


def run_file(particle, hydrodynamics="analytic", forces=None, ceiling=None, **tables):
    wall = {"hydrodynamics": hydrodynamics} | ({"ceiling": ceiling} if ceiling else {})
    fluid = {"viscosity": VISCOSITY, "temperature": TEMPERATURE}
    return {"particle": particle, "fluid": fluid, "wall": wall, "forces": forces or {}} | tables


def hard_wall_g1(optics, lag, diffusion=STOKES_EINSTEIN):
    """A sphere at a hard wall, with no force and no wall hydrodynamics."""
    q = optics.q_normal or 1e-4 * optics.kappa
    w = wofz((-q + 0.5j * optics.kappa) * np.sqrt(diffusion * lag))
    normal = w.real - optics.kappa / (2 * q) * w.imag
    return np.exp(-diffusion * optics.q_parallel**2 * lag) * normal


def sphere_spectrum(optics, energy, hydrodynamics="analytic", top=1.2e-5, cells=600):
    """Rates and weights with g1 = Σ weight exp(−rate t), from the Smoluchowski equation in z.

    `energy` is in kT, as a function of the gap; the gap `top` reflects.
    """
    sphere = bd.Sphere(diameter=SPHERE["diameter"])
    edges = top * np.linspace(0, 1, cells + 1) ** 2
    gap = (edges[1:] + edges[:-1]) / 2

    def diffusion(gaps, index):
        heights = gaps + sphere.diameter / 2
        return (
            KT * bd.mobility(sphere, heights, [0, 0, 1], VISCOSITY, hydrodynamics)[:, index, index]
        )

    mass = np.exp(-energy(gap)) * np.diff(edges)
    flux = np.exp(-energy(edges[1:-1])) * diffusion(edges[1:-1], 2) / np.diff(gap)
    diagonal = (np.r_[flux, 0] + np.r_[0, flux]) / mass + diffusion(gap, 0) * optics.q_parallel**2
    rates, modes = eigh_tridiagonal(diagonal, -flux / np.sqrt(mass[1:]) / np.sqrt(mass[:-1]))
    field = np.sqrt(mass) * np.exp((1j * optics.q_normal - optics.kappa / 2) * gap)
    weights = np.abs(field @ modes) ** 2
    return rates, weights / weights.sum()


def from_spectrum(rates, weights):
    return lambda lag: np.exp(-np.multiply.outer(lag, rates)) @ weights


def repulsion_energy(gap):
    table = REPULSION["repulsion"]
    return table["strength_kT"] * np.exp(-gap / table["screening_length"])


def correlator_lags(first, octaves):
    """Sixteen even lags, then eight to each octave."""
    later = np.outer(2 ** np.arange(1, octaves + 1), np.arange(9, 17))
    return first * np.r_[np.arange(1, 17), later.ravel()]


def correlogram(lag, values, **attrs):
    return xr.Dataset({"g2_minus_1": ("lag", values)}, {"lag": lag}, attrs)


def long_measurement(g1, rate, random, noise=1e-3, coherence=0.93, share=1.0):
    """Photon noise alone, which is `noise` in the channel at Γt = 0.1."""
    lag = correlator_lags(1e-4 / rate, 18)
    field = g1(lag)
    exact = coherence * (share**2 * field**2 + 2 * share * (1 - share) * field)
    scatter = noise * np.sqrt(0.01 / (rate * np.gradient(lag)))
    return correlogram(lag, exact + scatter * random.normal(size=len(lag)), duration=np.inf)


def short_measurements(g1, rate, random, share=1.0, bins=2**17, photons=30):
    """Without end: photon counts of Gaussian speckle, in bins of 0.01/Γ, through a correlator."""
    width = 0.01 / rate
    lags = correlator_lags(1, 8)
    shifts = np.minimum(np.arange(bins), bins - np.arange(bins))
    known = np.unique(np.rint(np.geomspace(1, bins, 600)))
    table = np.interp(shifts, np.r_[0, known], np.r_[1, g1(known * width)])
    strength = np.sqrt(np.maximum(np.fft.fft(table).real, 0) / 2)
    while True:
        white = random.normal(size=(bins, 2)).view(complex)[:, 0]
        field = np.sqrt(1 - share) + np.sqrt(share) * np.fft.ifft(strength * white, norm="ortho")
        counts = random.poisson(photons * np.abs(field) ** 2)
        products = np.fft.irfft(np.abs(np.fft.rfft(counts)) ** 2) / bins
        yield correlogram(
            lags * width, products[lags] / counts.mean() ** 2 - 1, duration=bins * width
        )


def beams(elevation=20, in_plane=65, incidence=57, **others):
    """Green light from dense glass into water, in SS, with the angles in degrees."""
    angles = {"incidence": incidence, "elevation": elevation, "in_plane": in_plane}
    media = {"wavelength": 532e-9, "glass_index": 1.73, "liquid_index": 1.33, "polarisation": "SS"}
    radians = {name: np.radians(angle) for name, angle in angles.items()}
    return bd.ewdls.Optics.from_angles(**media | radians | others)
