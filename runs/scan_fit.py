"""A rod's length and the light's depth, from a scan of correlator files.

The files are made here: photons of Gaussian speckle, mixed with static light from the glass, are
counted and correlated. The rods are 800 nm long, and the intensity's depth is 100 nm. The fit
starts from neither, and knows of the static light only the instrument's coherence.
"""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import bd
from bd.ewdls import Optics, first_cumulant, fit_curves, predict, read_correlogram
from bd.fitting.result import summary
from bd.plots.fit import plot_curve_fit

RODS = {
    "particle": bd.Spheroid(length=8e-7, diameter=1.6e-7),
    "fluid": {"viscosity": "0.89 mPa s", "temperature": "25 °C"},
    "forces": {"repulsion": {"strength_kT": 10, "screening_length": "90 nm"}},
}
WAVE_VECTORS = [(0, 3), (10, 3), (4, 3), (20, 3), (4, 12), (12, 12)]  # along and normal, 1/µm


def measure(optics: Optics, path: Path, bins: int, random: np.random.Generator) -> float:
    """Write one correlator's file, and return the duration in s."""
    width = 0.02 / first_cumulant(RODS, optics)
    known = np.geomspace(1, bins / 2, 300)
    g1 = predict(RODS, optics, lags=known * width).g1
    spectrum = np.fft.hfft(np.interp(np.arange(bins // 2 + 1), np.r_[0, known], np.r_[1, g1]))
    white = random.normal(size=2 * bins).view(complex)
    speckle = np.fft.ifft(np.sqrt(np.maximum(spectrum, 0) / 2) * white, norm="ortho")
    share = random.uniform(0.4, 0.7)
    counts = random.poisson(5 * np.abs(np.sqrt(share) * speckle + np.sqrt(1 - share)) ** 2)
    g2 = np.fft.irfft(np.abs(np.fft.rfft(counts)) ** 2) / bins / counts.mean() ** 2
    lags = np.unique(np.geomspace(1, bins / 50, 120).astype(int))
    np.savetxt(path, np.c_[1e3 * width * lags, g2[lags]], header="lag [ms]\tg2", delimiter="\t")
    return bins * width


def main(small: bool = False) -> Figure:
    wave_vectors, bins = (WAVE_VECTORS[:2], 2**17) if small else (WAVE_VECTORS, 2**21)
    scan = [Optics(1e6 * along, 1e6 * normal, "10 / um") for along, normal in wave_vectors]
    random = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"angle_{index}.txt") for index in range(len(scan))]
        durations = [measure(*pair, bins, random) for pair in zip(scan, paths, strict=True)]
        curves = [read_correlogram(path) for path in paths]

    guess = bd.load_spec(RODS).replace({"particle.length": "1 um"})
    settings = scan if small else [optics.with_kappa("8 / um") for optics in scan]
    vary = ["particle.length"] if small else ["particle.length", "optics.intensity_depth"]
    fit = fit_curves(guess, settings, curves, vary, coherence=1.0, duration=durations)
    figure = plot_curve_fit(fit)
    figure.suptitle(summary(fit).replace("\n", ";", 1).replace("\n", ","), fontsize=9)
    return figure


if __name__ == "__main__":
    main().savefig("scan_fit.png", dpi=90)
