import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bd.ewdls.optics.detection import Detection
from bd.fitting.noise import measured_covariance, whitening
from bd.fitting.speckle import SmoothField, counting_covariance, speckle_covariance

RATE = 250.0


@given(st.floats(1e-2, 1e6), st.floats(1e3, 1e7))
def test_an_exponentials_variance_at_zero_lag_and_on_the_baseline(rate, speckles):
    lag = np.geomspace(1e-5, 30, 24) / rate
    field = SmoothField(lag, np.exp(-rate * lag))
    variance = np.diag(speckle_covariance(lag, field, Detection(), 100 * speckles / rate))
    # 4 ∫ g1⁴ dt and ∫ g1⁴ dt, over the duration.
    np.testing.assert_allclose(100 * speckles * variance[[0, -1]], [2, 0.5], rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("share", "doppler", "photons"), [(1, 0, 0.5), (0.4, 2, 30)])
def test_the_covariance_whitens_simulated_counts(share, doppler, photons):
    random, bins, width, repeats = np.random.default_rng(1), 2**13, 0.1 / RATE, 400
    exponent, shifts = RATE * (1 + 1j * doppler), np.array([1, 2, 3, 4, 6, 8, 11, 15, 20, 30])
    strength = np.sqrt(np.fft.hfft(np.exp(-exponent * width * np.arange(bins // 2 + 1))) / 2)
    white = random.normal(size=(repeats, 2 * bins)).view(complex)
    field = (1 - share) ** 0.5 + share**0.5 * np.fft.ifft(strength * white, norm="ortho")
    counts = random.poisson(photons * np.abs(field) ** 2)
    products = np.fft.irfft(np.abs(np.fft.rfft(counts)) ** 2)[:, shifts] / bins
    measured = products / counts.mean(axis=1, keepdims=True) ** 2

    fine, lag, detection = np.geomspace(0.01, 40, 150) / RATE, shifts * width, Detection(1, share)
    g1 = SmoothField(fine, np.exp(-exponent * fine))
    parts = [
        speckle_covariance(lag, g1, detection, bins * width),
        counting_covariance(lag, g1, detection) / (photons * bins),
        np.diag(measured.mean(axis=0)) / (photons**2 * bins),
    ]

    def excess(kept):
        """Of the whitened variance over 1, in standard errors."""
        scores = (measured - measured.mean(axis=0)) @ whitening(sum(kept)).T
        return (scores.var() - 1) / np.sqrt(2 / scores.size)

    assert abs(excess(parts)) < 3
    assert all(excess(kept) > 4 for kept in itertools.combinations(parts, 2) if photons < 1)


def test_a_smooth_misfit_is_not_taken_for_noise():
    lag, random = np.geomspace(1e-6, 1, 80), np.random.default_rng(2)
    kinds, truth = [np.diag(1 / lag), np.eye(80)], 1e-12 / lag + 1e-8
    misfit = 0.02 * np.exp(-300 * lag)
    found = [
        np.diag(
            measured_covariance(lag, misfit + random.normal(0, truth**0.5), 0 * kinds[0], kinds)
        )
        for _ in range(20)
    ]
    ratios = np.array(found)[:, [0, -1]] / truth[[0, -1]]
    assert np.all(abs(ratios.mean(axis=0) - 1) < 3 * ratios.std(axis=0) / np.sqrt(20))
