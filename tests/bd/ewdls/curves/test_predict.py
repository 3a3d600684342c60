import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bd
from bd.ewdls import Optics, predict
from bd.ewdls.curves.schedule import legs, logarithmic_lags
from tests.bd.ewdls import oracles
from tests.bd.ewdls.oracles import KT, PLATELET, REPULSION, ROD, SPHERE, VISCOSITY, run_file

OPTICS = Optics(1e7, 5e6, 1e7)
pytestmark = pytest.mark.filterwarnings("error::bd.PhysicsWarning")


def worst_score(result, exact):
    return float(np.max(np.abs(result.g1 - exact) / result.g1_error))


@pytest.mark.parametrize("optics", [OPTICS, Optics(0, 3e6, 1e7)])
def test_exact_sphere_solution_at_all_lags(optics):
    result = predict(run_file(SPHERE, "none"), optics, seed=3)
    lag = result.lag.values
    assert lag[-1] / lag[0] >= 1e4
    assert np.all(np.abs(np.diff(np.log10(lag)) - 0.1) < 0.01)
    assert 0.003 < result.g1_error.max() <= 0.005
    assert worst_score(result, oracles.hard_wall_g1(optics, lag)) < 4
    # The wall is seen: free diffusion has the same first cumulant.
    assert worst_score(result, np.exp(-float(result.first_cumulant) * lag)) > 6


def test_sphere_with_forces_and_wall_hydrodynamics_against_smoluchowski():
    optics, weight = Optics(4e6, 6e6, 1e7), 8e-15
    spec = run_file(SPHERE, forces=REPULSION | {"gravity": {"weight": weight}})

    def exact(hydrodynamics, lag):
        def energy(gap):
            return oracles.repulsion_energy(gap) + weight * gap / KT

        return oracles.from_spectrum(*oracles.sphere_spectrum(optics, energy, hydrodynamics))(lag)

    result = predict(spec, optics, seed=4)
    assert worst_score(result, exact("analytic", result.lag.values)) < 4
    assert worst_score(result, exact("none", result.lag.values)) > 10


@pytest.mark.parametrize(
    ("particle", "polarisation", "forces"),
    [
        (ROD, "VV", None),
        (ROD, "VH", None),
        (PLATELET, "VH", REPULSION),
        (ROD, "VV", {"alignment": {"strength_kT": 4, "direction": [1, 0.6, 0.3]}}),
    ],
)
def test_initial_slope_is_the_quadrature(particle, polarisation, forces):
    optics = Optics(6e6, 8e6, 1e7, polarisation=polarisation, polarisability_ratio=1.8)
    spec = run_file(particle, forces=forces)
    # So short a lag keeps the wall's t^(3/2) below a tenth of the error.
    lag = 1e-6 / bd.ewdls.first_cumulant(spec, optics)
    result = predict(spec, optics, min_lag=lag, max_lag=lag, error=1.2e-8, seed=5).isel(lag=-1)
    decay = float(result.first_cumulant * result.lag)
    assert result.g1_error < 0.012 * decay
    assert abs(1 - result.g1 - decay) < 4 * result.g1_error


def test_bulk_limit_of_a_small_rod_in_vh():
    small = {"shape": "spheroid", "length": 1e-7, "diameter": 2e-8}
    shape = bd.Spheroid(length=1e-7, diameter=2e-8)
    diffusion = KT * np.diag(bd.mobility(shape, 1.0, [1, 0, 0], VISCOSITY, "none"))
    # With V and H normal to q, the weights of the axis's directions give D∥/7 + 6 D⊥/7.
    rate = 6 * diffusion[4] + 5e6**2 * (diffusion[0] + 6 * diffusion[1]) / 7
    optics = Optics(5e6, 0, 0, polarisation="VH", polarisability_ratio=1.5)
    result = predict(run_file(small), optics, max_lag=4 / rate, seed=6)
    assert worst_score(result, np.exp(-rate * result.lag)) < 4


def test_a_lateral_trap_leaves_the_plateau_of_an_ornstein_uhlenbeck_process():
    stiffness, optics = 4e-7, Optics(1e7, 0, 0)
    trap = {"trap": {"stiffness": [stiffness, 0, 0], "center": [3e-6, 0, 0]}}
    result = predict(run_file(SPHERE, "none", trap, ceiling=5e-6), optics, error=0.01, seed=7)
    relaxed = -np.expm1(-oracles.STOKES_EINSTEIN * stiffness / KT * result.lag)
    assert worst_score(result, np.exp(-1e14 * KT / stiffness * relaxed)) < 4
    assert result.g1[-1] > 0.3


def test_errors_match_the_scatter_between_seeds():
    optics = Optics(1e7, 5e6, 1e7, polarisation="VH", polarisability_ratio=2)
    result = predict(run_file(ROD), [optics] * 24, min_lag=1e-4, max_lag=1e-3, error=1, seed=8)
    ratio = float((result.g1.std("setting", ddof=1) / result.g1_error.mean("setting")).mean())
    assert abs(ratio - 1) < 3 / np.sqrt(2 * 23)


def test_seed_fixes_the_result_on_any_number_of_threads_and_g2_follows_g1():
    spec = run_file(ROD, run={"seed": 9})
    options = {"error": 0.02, "max_lag": 2e-3, "coherence": 0.9, "particle_share": 0.4}
    result = predict(spec, OPTICS, threads=1, **options)
    xr.testing.assert_identical(result, predict(spec, OPTICS, threads=2, **options))
    np.testing.assert_allclose(result.g2, 1 + 0.9 * (0.16 * result.g1**2 + 0.48 * result.g1))
    slope = 0.9 * (0.32 * result.g1 + 0.48)
    np.testing.assert_allclose(result.g2_error, slope * result.g1_error, rtol=1e-6)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(-9, -3), st.floats(0, 3), st.floats(-1, 3), st.floats(1, 9))
def test_steps_land_on_the_lags(log_shortest, decades, log_step, slack):
    shortest, step = 10**log_shortest, 10 ** (log_shortest + log_step)
    lags, fitting = logarithmic_lags(shortest, shortest * 10**decades, step)
    assert lags[0] <= shortest and lags[-1] >= shortest * 10**decades
    way = legs(lags, fitting, step, np.full(len(lags), slack * step))
    intervals = [leg.steps * leg.time_step for leg in way]
    np.testing.assert_allclose(np.cumsum(intervals), lags, rtol=1e-12)
    assert np.all([leg.time_step for leg in way] <= np.minimum(slack * step, lags / 16) * 1.000001)


@pytest.mark.parametrize(
    ("optics", "options", "message"),
    [
        (OPTICS, {"error": 0}, "error must be positive"),
        (OPTICS, {"max_lag": "1e9 s"}, "particle-steps"),
        (OPTICS, {"min_lag": 1, "max_lag": 0.1}, "above max_lag"),
        (OPTICS, {"particle_share": 1.5}, "particle_share"),
        (Optics(0, 0, 0), {}, "never changes"),
        ((1e7, 5e6, 1e7), {}, "must be a bd.ewdls.Optics"),
    ],
)
def test_refusals(optics, options, message):
    with pytest.raises(bd.InputError, match=message):
        predict(run_file(SPHERE), optics, **options)
