"""Standard errors against the scatter of repeated experiments."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

from bd.analysis import diffusion_profile, height_distribution, msd, streaming
from tests.bd.analysis.direct import pair_terms, walk

REPEATS = 80


def trapped(frames, particles, seed, memory=0.9):
    """Ornstein-Uhlenbeck tracks about z = 5, of variance 1, in their steady state."""
    noise = np.random.default_rng(seed).normal(size=(frames, particles, 3))
    noise[1:] *= np.sqrt(1 - memory**2)
    return 5 + lfilter([1], [1, -memory], noise, axis=0)


def assert_calibrated(results, name, index):
    values, errors = (
        np.array([result[key].values[index] for result in results])
        for key in (name, f"{name}_error")
    )
    ratio = np.sqrt(np.mean(errors**2, axis=0)) / values.std(axis=0, ddof=1)
    assert np.all(np.abs(np.log(ratio)) < 3.5 / np.sqrt(2 * len(results))), (name, ratio)


@pytest.mark.parametrize("batch", [1, 150, 10**6])
def test_the_error_is_that_of_the_mean_over_particles(monkeypatch, batch):
    monkeypatch.setattr(streaming, "BATCH_SAMPLES", batch)
    position, axis = walk(50, 7)
    result = msd(position, orientation=axis)
    for name in "parallel", "normal", "across", "coupling_normal":
        each = pair_terms(position, axis, 4)[name].mean(axis=0)
        expected = each.std(ddof=1) / np.sqrt(7)
        assert result[f"{name}_error"].values[4] == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.filterwarnings("ignore:the frames are too far apart")
@pytest.mark.slow
def test_errors_of_ratios_match_the_scatter():
    ensembles = [trapped(60, 120, seed) for seed in range(REPEATS)]
    results = [msd(r, non_gaussian=True, start_heights=(5.3, None), max_lag=9) for r in ensembles]
    for name in "parallel", "normal", "non_gaussian_parallel", "non_gaussian_normal":
        assert_calibrated(results, name, [1, 9])
    profiles = [diffusion_profile(r, bins=[3, 4.5, 7]) for r in ensembles]
    assert_calibrated(profiles, "normal", [0, 1])
    assert_calibrated(
        [height_distribution(r, bins=[3, 5, 6]) for r in ensembles], "density", [0, 1]
    )


@pytest.mark.slow
def test_one_particle_has_an_error_at_short_lags_and_nan_beyond():
    tracks = [trapped(4000, 1, seed) for seed in range(REPEATS)]
    results = [msd(track, max_lag=200) for track in tracks]
    assert_calibrated(results, "parallel", [1, 10, 100])
    assert (results[0].normal_error[1:101] > 0).all()
    assert results[0].normal_error[101:].isnull().all()
    assert msd(tracks[0][:20]).normal_error.isnull().all()
    histograms = [height_distribution(track, bins=[3, 5, 6]) for track in tracks]
    with_errors = [result for result in histograms if result.density_error.notnull().all()]
    assert len(with_errors) > 0.9 * REPEATS
    assert_calibrated(with_errors, "density", [0, 1])


def test_one_particle_that_has_not_forgotten_its_start_has_no_histogram_error():
    assert height_distribution(walk(4000, 1)[0]).density_error.isnull().all()


def test_an_error_needs_a_second_particle_at_that_lag():
    position, _ = walk(100, 3)
    position[10:, 1:] = np.nan
    error = msd(position).parallel_error
    assert error[10:].isnull().all()
    assert not (error[1:] == 0).any()


def test_restricted_averages_weight_each_origin_and_leave_the_end_free():
    """⟨Δz²⟩ = (1 − ρ)² ⟨z0²⟩ + 1 − ρ², where ⟨z0²⟩ = 1 + aφ(a)/Q(a) over z0 > a."""
    result = msd(trapped(40, 20000, 3), start_heights=(6.0, None), max_lag=8).isel(lag=[1, 8])
    memory = 0.9**result.lag
    expected = (1 - memory) ** 2 * (1 + norm.pdf(1) / norm.sf(1)) + 1 - memory**2
    assert (abs(result.normal - expected) < 3.5 * result.normal_error).all()
    assert (result.normal_error < 0.01 * expected).all()
