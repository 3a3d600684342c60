"""Photon streams through a multiple-tau correlator. They share no code with bd.fitting."""

import numpy as np

from tests.bd.ewdls.oracles import correlogram

COHERENCE = 0.95**2 + 0.05**2  # of the two speckles that the detector sees


def photon_streams(g1, rate, random, share=1.0, bins=2**17, photons=3.0):
    """Without end: the correlograms of counts in `bins` bins of 0.01/rate. g1 may be complex."""
    width = 0.01 / rate
    known = np.unique(np.rint(np.r_[0, np.geomspace(1, bins // 2, 1500)]))
    half = np.interp(np.arange(bins // 2 + 1), known, g1(known * width))
    spectrum = np.fft.hfft(half, bins)
    strength = np.sqrt(np.maximum(spectrum, 0) / 2).astype(np.float32)
    while True:
        white = random.standard_normal((2, 2 * bins), np.float32).view(np.complex64)
        fields = (1 - share) ** 0.5 + share**0.5 * np.fft.ifft(strength * white, norm="ortho")
        counts = random.poisson(photons * ([0.95, 0.05] @ np.abs(fields) ** 2))
        lags, values = multiple_tau(counts.astype(float))
        yield correlogram(lags * width, values, duration=bins * width)


def multiple_tau(counts):
    """Sixteen lags, then eight for each doubling of the bins, normalised symmetrically."""
    lags, values, size = [], [], 1
    while len(counts) >= 128:
        sums = np.cumsum(counts)
        for lag in range(1 if size == 1 else 9, 17):
            product = counts[:-lag] @ counts[lag:] * (len(counts) - lag)
            values.append(product / sums[-1 - lag] / (sums[-1] - sums[lag - 1]) - 1)
            lags.append(size * lag)
        counts, size = counts[::2] + counts[1::2], 2 * size
    return np.array(lags, float), np.array(values)
