"""A particle that a trap holds against a flow."""

import numpy as np
import pytest
from scipy.linalg import expm, solve_continuous_lyapunov

import bd
from bd.ewdls import Optics, field_correlation, predict
from bd.physics.system import System
from bd.physics.visits import burn_in_time
from tests.bd.ewdls.curves.test_solved import SHORT_ROD, assert_within_its_error
from tests.bd.ewdls.oracles import KT, SPHERE, STOKES_EINSTEIN, run_file

pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")
OPTICS = Optics(1e7, 4e6, 7e6, azimuth=0.3)
STIFFNESS = [4e-7, 1e-6, 3e-7]


def tweezers(shear, stiffness=STIFFNESS, **tables):
    trap = {"trap": {"stiffness": stiffness, "center": [3e-6, 0, 2e-6]}}
    flow = {"shear_rate": np.hypot(*shear), "direction": [*shear, 0]}
    return run_file(SPHERE, "none", trap, flow=flow, **tables)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shear", "stiffness"), [((60, 0), STIFFNESS), ((5, -21), [1e-8, 9e-8, 3e-7])]
)
def test_a_sphere_is_a_gaussian_process(shear, stiffness):
    result = predict(tweezers(shear, stiffness), OPTICS)
    drift = np.diag(stiffness) * STOKES_EINSTEIN / KT
    drift[:2, 2] -= shear
    covariance = solve_continuous_lyapunov(drift, 2 * STOKES_EINSTEIN * np.eye(3))
    q = OPTICS.wave_vector
    exact = [q @ (expm(-drift * t) - np.eye(3)) @ covariance @ q.conj() for t in result.lag.values]
    assert_within_its_error(result, np.exp(exact), 2e-5)
    assert abs(result.g1_imaginary).max() > 10 * 2e-5  # which is zero at rest


@pytest.mark.slow
def test_a_rod_at_the_wall_against_a_simulation():
    """The trap holds it along x alone, and the flow carries it away along y."""
    trap = {"stiffness": [6e-7, 0, 4e-7], "center": [0, 0, 2e-7]}
    run = {"particles": 1500, "time_step": 1e-5, "steps": 10000, "save_every": 100, "seed": 3}
    flow = {"shear_rate": 120, "direction": [2, 1, 0]}
    spec = run_file(SHORT_ROD, forces={"trap": trap}, flow=flow, run=run)
    optics = Optics(9e6, 4e6, 6e6, azimuth=0.6, polarisation="VH", polarisability_ratio=2)
    stored = field_correlation(bd.simulate(spec), optics, burn_in=0.04).isel(lag=[1, 2, 4, 7, 12])
    solved = predict(spec, optics, lags=stored.lag)
    for name in "g1", "g1_imaginary":
        assert np.max(np.abs(stored[name] - solved[name]) / stored[f"{name}_error"]) < 4, name
    assert np.max(abs(solved.g1_imaginary) / stored.g1_imaginary_error) > 10


def test_a_flow_that_spreads_it_far_beyond_the_trap_is_refused_but_has_a_first_cumulant():
    with pytest.raises(bd.InputError, match=r"width of its trap.*field_correlation"):
        predict(tweezers((600, 0)), OPTICS)
    rate = bd.ewdls.first_cumulant(tweezers((600, 0)), OPTICS)
    assert rate == pytest.approx(STOKES_EINSTEIN * np.sum(abs(OPTICS.wave_vector) ** 2), rel=1e-4)


def test_the_burn_in_that_a_sphere_is_told_of_brings_it_to_its_place():
    needed = burn_in_time(System(tweezers((60, 0))))
    run = bd.simulate(tweezers((60, 0), run={"particles": 400, "duration": needed, "seed": 1}))
    assert any("burn-in" in text for text in run.warnings)
    shift, settled = run.position[-1, :, 0] - 3e-6, 60 * 2e-6 * KT / STOKES_EINSTEIN / STIFFNESS[0]
    assert abs(shift.mean() - settled) < 4 * shift.std() / np.sqrt(len(shift))
