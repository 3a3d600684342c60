"""Depolarised evanescent-wave scattering by gold nanorods, across their resonance.

Between crossed polarisers a rod's light flickers as it turns, so Γ is close to 6 D_r, and D_r
falls steeply with the length. Each length resonates at its own colour. In a real sample the laser
therefore picks the rods that it sees, and Γ depends on its wavelength.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bd.ewdls import Optics, first_cumulant, mean_intensity

RODS = {
    "particle": {"shape": "spheroid", "length": "80 nm", "diameter": "20 nm"},
    "fluid": {"viscosity": "0.89 mPa s", "temperature": 298.15},
    "forces": {"repulsion": {"strength_kT": 10, "screening_length": "10 nm"}},
}
BEAMS = {"incidence": "53 deg", "elevation": "30 deg", "in_plane": "5 deg", "polarisation": "SP"}


def gold_index(wavelength: float) -> complex:
    """Drude's model, a rough one for the red and the near infrared."""
    energy = 1239.84e-9 / wavelength  # eV
    return np.sqrt(9.5 - 9.0**2 / (energy * (energy + 0.09j)))


def crossed(wavelength: float) -> Optics:
    media = {"glass_index": 1.72, "liquid_index": 1.33, "particle_index": gold_index(wavelength)}
    return Optics.from_angles(wavelength=wavelength, **media, **BEAMS)


def main(small: bool = False) -> Figure:
    spread = 0.01 if small else 0.12
    figure = Figure(figsize=(8.4, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    for label, sample, count, style in (
        ("one length", RODS, 49, "-"),
        (f"spread of {spread:.0%}", RODS | {"polydispersity": {"length": spread}}, 9, "o-"),
    ):
        wavelengths = np.linspace(680e-9, 920e-9, 2 if small else count)
        settings = [crossed(wavelength) for wavelength in wavelengths]
        intensity = mean_intensity(sample, settings).mean_intensity
        rate = first_cumulant(sample, settings)
        left.plot(1e9 * wavelengths, 1e27 * intensity, style, label=label)
        right.plot(1e9 * wavelengths, rate / 1e3, style)
    left.set(xlabel="wavelength (nm)", ylabel="mean intensity (nm³)")
    right.set(xlabel="wavelength (nm)", ylabel="first cumulant Γ (1/ms)")
    left.legend(fontsize="small", loc="upper left")
    figure.suptitle("Gold rods of 80 × 20 nm between crossed polarisers")
    return figure


if __name__ == "__main__":
    main().savefig(Path(__file__).with_suffix(".png").name, dpi=110)
