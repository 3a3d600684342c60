"""The sampler against exact solutions, and against its twin, the solver."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bd
from bd.ewdls import Optics, predict
from bd.ewdls.curves.schedule import accurate_step, schedule
from bd.physics.system import System
from tests.bd.ewdls import oracles
from tests.bd.ewdls.oracles import REPULSION, ROD, SPHERE, run_file

OPTICS = Optics(1e7, 5e6, 1e7)
CROSSED = Optics(1e7, 5e6, 1e7, polarisation="VH", polarisability_ratio=2)
REFLECTED = Optics.from_angles(
    **{"wavelength": 5.32e-7, "glass_index": 1.73, "liquid_index": 1.33, "incidence": "57 deg"},
    **{"elevation": "20 deg", "in_plane": "25 deg", "reflection": True},
)
SETTLING = {"gravity": {"weight": 2e-14}}
pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")


def sample(spec, optics, **options):
    return predict(spec, optics, method="sampler", **options)


def worst_score(result, exact):
    return float(np.max(np.abs(result.g1 - exact) / result.g1_error))


@pytest.mark.slow
def test_exact_sphere_solution_at_all_lags():
    result = sample(run_file(SPHERE, "none"), OPTICS, seed=3)
    lag = result.lag.values
    assert result.method == "sampler"
    assert 0.003 < result.g1_error.max() <= 0.005
    assert worst_score(result, oracles.hard_wall_g1(OPTICS, lag)) < 4
    # The wall is seen: free diffusion has the same first cumulant.
    assert worst_score(result, np.exp(-float(result.first_cumulant) * lag)) > 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "optics", "unlike"),
    [
        (
            run_file({"shape": "cylinder", "length": 1.5e-7, "diameter": 5e-7}, forces=REPULSION),
            CROSSED,
            {"wall.hydrodynamics": "none"},
        ),
        (
            run_file(ROD | {"shape": "spherocylinder"}, "resolved", SETTLING | REPULSION),
            REFLECTED,
            {"wall.hydrodynamics": "none"},
        ),
        (run_file(ROD, wall={"separation": 3.5e-7}), OPTICS, {"wall.separation": 7e-7}),
        (run_file(ROD, wall={"viscosity_ratio": 0}), OPTICS, {"wall.viscosity_ratio": None}),
        (
            run_file(SPHERE, "none", SETTLING, polydispersity={"size": 0.15}),
            REFLECTED,
            {"polydispersity": None},
        ),
    ],
    ids=["disc", "resolved and reflected", "narrow slit", "free surface", "sizes"],
)
def test_the_twins_agree(spec, optics, unlike):
    lags = np.array([0.3, 0.8, 1.5]) / bd.ewdls.first_cumulant(spec, optics)
    sampled = sample(spec, optics, lags=lags, error=0.003, seed=4)
    assert worst_score(sampled, predict(spec, optics, lags=lags, method="solver").g1) < 4
    assert (
        worst_score(sampled, predict(bd.load_spec(spec).replace(unlike), optics, lags=lags).g1) > 5
    )


@pytest.mark.slow
@pytest.mark.parametrize("bright", [2.0, 0.02])
def test_the_brightest_starts_weigh_more(bright, monkeypatch):
    """A long rod is bright only when flat. A low threshold leaves more of that to the weights."""
    monkeypatch.setattr("bd.ewdls.curves.sampler._BRIGHT", bright)
    spec = run_file({"shape": "spheroid", "length": 3e-6, "diameter": 1e-7}, "none")
    optics = Optics(2e7, 5e6, 1e7)
    rate = bd.ewdls.first_cumulant(spec, optics)
    # So short a lag keeps the wall's t^(3/2) below a tenth of the error.
    result = sample(spec, optics, lags=[1e-6 / rate], error=1.2e-8, seed=5)
    assert worst_score(result, 1 - 1e-6) < 4


@pytest.mark.slow
def test_errors_match_the_scatter_between_seeds():
    result = sample(run_file(ROD), [CROSSED] * 24, min_lag=1e-4, max_lag=1e-3, error=1, seed=8)
    ratio = float((result.g1.std("setting", ddof=1) / result.g1_error.mean("setting")).mean())
    assert abs(ratio - 1) < 3 / np.sqrt(2 * 23)


@pytest.mark.slow
def test_seed_fixes_the_result_on_any_number_of_threads():
    spec, options = run_file(ROD, run={"seed": 9}), {"error": 0.02, "lags": [0, 1e-3, 2e-3]}
    result = sample(spec, OPTICS, threads=1, **options)
    xr.testing.assert_identical(result, sample(spec, OPTICS, threads=2, **options))
    assert (result.g1[0], result.g1_error[0]) == (1, 0)


def test_a_small_rod_may_turn_further_in_a_step():
    system = System(run_file({"shape": "spheroid", "length": 4e-8, "diameter": 1e-8}))
    slow, fast = (accurate_step(system, 1e6, rate) for rate in (1.0, 1e9))
    assert slow / fast == pytest.approx(32, rel=0.1)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(-9, -3), st.floats(0, 3), st.floats(-1, 3), st.sampled_from([0.0, 0.005]))
@pytest.mark.slow
def test_steps_land_on_the_lags(log_shortest, decades, log_step, target):
    shortest, step = 10**log_shortest, 10 ** (log_shortest + log_step)
    lags, intervals = schedule(shortest, shortest * 10**decades, step, 1e-4 / step, target)
    assert lags[0] <= shortest and lags[-1] >= shortest * 10**decades
    steps, counts = np.array(intervals).T
    np.testing.assert_allclose(np.cumsum(steps * counts), lags, rtol=1e-12)
    assert np.all(steps <= np.minimum((4 if target else 1) * step, lags / 16) * 1.000001)
