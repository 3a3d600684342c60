import itertools
import warnings
from functools import partial

import numpy as np
import pytest
import xarray as xr

import bd
from bd.ewdls import Optics, first_cumulant, fit_cumulant, fit_parameters, overlay, predict
from tests.bd.ewdls import oracles
from tests.bd.ewdls.oracles import REPULSION, ROD, SPHERE, long_measurement, run_file

OPTICS = Optics(1e7, 5e6, 1e7)
RATE = oracles.STOKES_EINSTEIN * OPTICS.wave_number**2
G1 = partial(oracles.hard_wall_g1, OPTICS)
pytestmark = pytest.mark.filterwarnings("error::bd.PhysicsWarning")


def spread_of_scores(measurements, rate, **options):
    """The root mean square of (fitted − true) / stated error, which is 1 for exact errors."""
    fits = [fit_cumulant(data, **options) for data in measurements]
    scores = [(fit.first_cumulant - rate) / fit.first_cumulant_error for fit in fits]
    return np.sqrt(np.mean(np.square(scores)))


@pytest.mark.slow
def test_the_error_covers_the_walls_half_power():
    optics, random = Optics(0, 4e6, 1e7), np.random.default_rng(1)
    rate = oracles.STOKES_EINSTEIN * optics.wave_number**2
    g1 = partial(oracles.hard_wall_g1, optics)
    data = [long_measurement(g1, rate, random, noise=3e-4) for _ in range(12)]
    assert spread_of_scores(data, rate) < 1.4
    assert fit_cumulant(data[0]).first_cumulant_error < 0.06 * rate
    assert spread_of_scores(data, rate, near_wall=False) > 2


@pytest.mark.parametrize("share", [1.0, 0.35])
@pytest.mark.slow
def test_the_error_covers_speckle_noise(share):
    def g1(lag):
        return np.exp(-RATE * lag)

    source = oracles.short_measurements(g1, RATE, np.random.default_rng(2), share, 2**15, 1000)
    data = list(itertools.islice(source, 40))
    options = {"particle_share": share, "near_wall": False}
    fits = [fit_cumulant(one, **options) for one in data]
    scatter = np.std([fit.intercept for fit in fits]) / np.mean([f.intercept_error for f in fits])
    assert abs(scatter - 1) < 3 / np.sqrt(2 * 40)
    assert spread_of_scores(data, RATE, **options) < 1 + 3 / np.sqrt(2 * 40)
    if share == 1:
        with pytest.warns(bd.PhysicsWarning):
            assert spread_of_scores(data, RATE, duration=np.inf, **options) > 1.5


@pytest.mark.slow
def test_heterodyne_mixing():
    random = np.random.default_rng(3)
    data = [long_measurement(G1, RATE, random, 2e-4, share=0.3) for _ in range(8)]
    assert spread_of_scores(data, RATE, coherence=0.93) < 1.4
    assert spread_of_scores(data, RATE, particle_share=0.3) < 1.4
    assert fit_cumulant(data[0], coherence=0.93).particle_share == pytest.approx(0.3, abs=0.002)
    with pytest.warns(bd.PhysicsWarning, match="static light"):
        assert fit_cumulant(data[0]).first_cumulant < 0.65 * RATE


def test_channels_are_averaged_only_if_they_agree():
    random = np.random.default_rng(4)
    same, other = (long_measurement(G1, RATE, random) for _ in range(2))
    faster = same.copy(data={"g2_minus_1": 0.93 * G1(2 * same.lag.values) ** 2})
    fit = fit_cumulant(xr.concat([same, other], "channel"))
    assert abs(fit.first_cumulant - RATE) < 2 * fit.first_cumulant_error
    both = xr.concat([same, faster], "channel")
    with pytest.raises(bd.InputError, match="differ too much"):
        fit_cumulant(both)
    assert fit_cumulant(both, channel=1).first_cumulant == pytest.approx(2 * RATE, rel=0.03)


def test_a_noisy_curve_at_q_0_is_sent_to_the_fit_of_whole_curves():
    optics, random = Optics(0, 0, 1e7), np.random.default_rng(8)
    rate = oracles.STOKES_EINSTEIN * optics.wave_number**2
    data = long_measurement(partial(oracles.hard_wall_g1, optics), rate, random, 0.01)
    with pytest.warns(bd.PhysicsWarning, match="error is too small.*fit_curves"):
        fit_cumulant(data)
    assert not fit_cumulant(long_measurement(G1, RATE, random, 0.01)).attrs["warnings"]


def test_doubtful_curves():
    data = long_measurement(G1, RATE, np.random.default_rng(5))
    lag, value = data.lag.values, data.g2_minus_1.values
    with pytest.warns(bd.PhysicsWarning, match="duration"):
        fit_cumulant(oracles.correlogram(lag, value))
    shaken = oracles.correlogram(lag, value + 0.02 * np.sin(40 * RATE * lag), duration=np.inf)
    with pytest.warns(bd.PhysicsWarning, match="fit is poor"):
        fit_cumulant(shaken)
    with pytest.warns(bd.PhysicsWarning, match="dust or drift"):
        fit_cumulant(oracles.correlogram(lag, 0.8 * value + 0.2, duration=np.inf))
    with pytest.raises(bd.InputError, match="does not decay"):
        fit_cumulant(oracles.correlogram(lag, 0 * value))
    with pytest.raises(bd.InputError, match="the fit needs 12"):
        fit_cumulant(data.isel(lag=slice(None, None, 12)))


@pytest.mark.slow
def test_overlay_leaves_residuals_only_for_a_wrong_model():
    data = long_measurement(G1, RATE, np.random.default_rng(6), 1e-4, share=0.5)
    fit = fit_cumulant(data, coherence=0.93)

    def worst(hydrodynamics):
        curves = overlay(data, fit, predict(run_file(SPHERE, hydrodynamics), OPTICS, seed=1))
        return np.max(abs(curves.residual) / np.hypot(curves.predicted_error, 1e-3))

    assert worst("none") < 4
    with pytest.warns(bd.PhysicsWarning, match="analytic"):
        assert worst("analytic") > 10


SCAN = [Optics(*q, 1e7) for q in [(3e6, 3e6), (8e6, 3e6), (2e7, 3e6), (3e6, 1.2e7)]]
KEYS = ["particle.length", "forces.repulsion.screening_length"]


@pytest.mark.slow
def test_parameters_are_recovered_within_their_errors():
    warnings.filterwarnings("ignore", ".*analytic mobility")  # until the test ends
    truth = bd.load_spec(run_file(ROD, forces=REPULSION))
    start = truth.replace({KEYS[0]: 7.5e-7, KEYS[1]: 2e-8})
    exact, random = first_cumulant(truth, SCAN), np.random.default_rng(7)
    squares = []
    for _ in range(6):
        measured = exact * (1 + 0.004 * random.normal(size=4))
        fit = fit_parameters(start, SCAN, measured, 0.004 * exact, KEYS)
        scores = (fit.value.values - [6e-7, 3e-8]) / fit.value_error.values
        squares.append(scores @ np.linalg.solve(fit.correlation, scores))
    assert 2.2 < sum(squares) < 33  # χ² of 12 degrees of freedom, from 0.1 % to 99.9 %


@pytest.mark.slow
def test_a_shared_error_does_not_average_away_and_a_misfit_is_named():
    spec = run_file(SPHERE, "none")
    exact = first_cumulant(spec, SCAN)
    fit = partial(fit_parameters, spec, SCAN, vary="fluid.viscosity")
    alone = fit(exact / 1.2, 0.02 * exact / 1.2)
    assert alone.value.item() == pytest.approx(1.2 * oracles.VISCOSITY, rel=1e-4)
    assert (alone.value_error / alone.value).item() == pytest.approx(0.01, rel=1e-3)
    shared = fit(exact, 0.02 * exact, shape_error=0.02 * exact)
    assert (shared.value_error / shared.value).item() == pytest.approx(0.01 * 2.5**0.5, rel=1e-3)
    with pytest.warns(bd.PhysicsWarning, match="does not fit"):
        wrong = fit(exact * [1, 1.3, 0.8, 1], 0.02 * exact)
    assert wrong.value_error > 3 * alone.value_error


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("diameter", "did you mean particle.diameter"),
        ("particle.length", "not a continuous number"),
        ("forces.repulsion.strength_kT", "do not depend on"),
    ],
)
def test_keys_that_cannot_be_fitted(key, message):
    with pytest.raises(bd.InputError, match=message):
        fit_parameters(run_file(SPHERE, "none", REPULSION), SCAN, [30, 120, 700, 300], 5, key)
