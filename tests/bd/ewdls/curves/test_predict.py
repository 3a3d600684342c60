"""`predict` as a user meets it: its lags, its choice of method, its warnings and its refusals."""

import numpy as np
import pytest

import bd
from bd.ewdls import Optics, field_correlation, predict
from tests.bd.ewdls.oracles import KT, ROD, SPHERE, VISCOSITY, run_file

OPTICS = Optics(1e7, 5e6, 1e7)
FREE = run_file(SPHERE, "none")
pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")


def test_the_lags_cover_the_decay_and_g2_follows_g1():
    result = predict(FREE, OPTICS, coherence=0.9, particle_share=0.4, seed=2, threads=1)
    lag, rate = result.lag.values, float(result.first_cumulant)
    assert lag[0] <= 0.002 / rate < lag[1] and lag[-2] < 20 / rate <= lag[-1]
    np.testing.assert_allclose(np.diff(np.log10(lag)), 0.1)
    assert (result.method, result.time_step, result.warnings) == ("solver", 0, [])
    np.testing.assert_allclose(result.g2, 1 + 0.9 * (0.16 * result.g1**2 + 0.48 * result.g1))
    np.testing.assert_allclose(result.g2_error, 0.9 * (0.32 * result.g1 + 0.48) * result.g1_error)
    assert predict(FREE, OPTICS, error=1e-6).g1_error.max() <= 1e-6 < result.g1_error.max()


def test_bulk_limit_of_a_small_rod_in_vh():
    small = {"shape": "spheroid", "length": 1e-7, "diameter": 2e-8}
    shape = bd.Spheroid(length=1e-7, diameter=2e-8)
    diffusion = KT * np.diag(bd.mobility(shape, 1.0, [1, 0, 0], VISCOSITY, "none"))
    # With V and H normal to q, the weights of the axis's directions give D∥/7 + 6 D⊥/7.
    rate = 6 * diffusion[4] + 5e6**2 * (diffusion[0] + 6 * diffusion[1]) / 7
    optics = Optics(5e6, 0, 0, polarisation="VH", polarisability_ratio=1.5)
    result = predict(run_file(small), optics, max_lag=4 / rate)
    np.testing.assert_allclose(result.g1, np.exp(-rate * result.lag), atol=2e-5)


@pytest.mark.slow
def test_the_sampler_takes_what_the_solver_cannot_afford():
    spec = run_file(ROD | {"length": 8e-6}, "none")
    settings, options = [Optics(1e6, 0, 1e6), Optics(3e7, 5e6, 1e7)], {"lags": [1e-4], "seed": 1}
    result = predict(spec, settings, **options)
    assert result.method == "solver, sampler"
    assert result.time_step[0] == 0 < result.time_step[1]
    with pytest.raises(bd.InputError, match=r"cannot afford.*sampler"):
        predict(spec, settings[1], method="solver")
    assert predict(spec, settings[0], time_step="5 us", **options).method == "sampler"


def test_the_samples_warnings_come_once_and_are_kept():
    with pytest.warns(bd.PhysicsWarning) as caught:
        result = predict(run_file(SPHERE | {"diameter": 2e-6}), [Optics(0, 5e6, 1e7)] * 2)
    assert [str(warning.message) for warning in caught] == result.warnings
    assert sum("resolved" in message for message in result.warnings) == 1


def test_a_well_behind_a_high_barrier_gives_no_light():
    charged = {"particle_potential": "-25 mV", "wall_potential": "-25 mV"}
    forces = {"double_layer": charged | {"salt_concentration": "1 mM"}}
    attracted = forces | {"van_der_waals": {"hamaker_constant": "3e-21 J", "cutoff": "0.1 nm"}}
    spec = run_file(SPHERE, "none", attracted)
    optics = Optics(0, 5e6, 1e7)
    result = predict(spec, optics, lags=[0.01, 1.0])
    # Spheres in the well would never dephase at q∥ = 0; the weak attraction outside hardly matters.
    outside = predict(run_file(SPHERE, "none", forces), optics, lags=[0.01, 1.0])
    np.testing.assert_allclose(result.g1, outside.g1, atol=0.01)


@pytest.mark.slow
def test_the_doppler_shifted_g1_of_tumbling_rods_is_that_of_a_simulation():
    forces = {"gravity": {"weight": 5e-14}}
    run = {"particles": 1500, "time_step": 1e-5, "steps": 12000, "save_every": 100, "seed": 6}
    flow = {"shear_rate": 250, "direction": [1, 2, 0]}
    spec = run_file(ROD | {"shape": "spherocylinder"}, forces=forces, flow=flow, run=run)
    optics = Optics(7e6, 4e6, 6e6, azimuth=0.5, polarisation="VH", polarisability_ratio=2)
    stored = field_correlation(bd.simulate(spec), optics, particle_share=0.2, burn_in=0.05)
    stored = stored.isel(lag=[1, 2, 4, 7, 12])
    solved = predict(spec, optics, particle_share=0.2, lags=stored.lag)
    for name in "g1", "g1_imaginary", "g2":
        assert np.max(np.abs(stored[name] - solved[name]) / stored[f"{name}_error"]) < 4, name
    assert solved.g1_imaginary.max() > 50 * stored.g1_imaginary_error.max()


@pytest.mark.parametrize(
    ("optics", "options", "message"),
    [
        (OPTICS, {"error": 0}, "error must be positive"),
        (OPTICS, {"max_lag": "1e9 s"}, "too wide a range"),
        (OPTICS, {"min_lag": 1e-300}, "too wide a range"),
        (OPTICS, {"max_lag": "1e7 s", "method": "sampler"}, "particle-steps"),
        (OPTICS, {"min_lag": 1, "max_lag": 0.1}, "above max_lag"),
        (OPTICS, {"lags": [2, 1]}, "must increase"),
        (OPTICS, {"lags": [1, np.nan]}, "must increase"),
        (OPTICS, {"lags": [1, np.inf]}, "too wide a range"),
        (OPTICS, {"lags": "soon"}, "must be numbers"),
        (OPTICS, {"lags": [1], "max_lag": 2}, "either lags"),
        (OPTICS, {"method": "exact"}, "method must be"),
        (OPTICS, {"method": "solver", "time_step": 1e-5}, "for the sampler"),
        (OPTICS, {"particle_share": 1.5}, "particle_share"),
        (Optics(0, 0, 0), {}, "never changes"),
        ((1e7, 5e6, 1e7), {}, "must be a bd.ewdls.Optics"),
    ],
)
def test_refusals(optics, options, message):
    with pytest.raises(bd.InputError, match=message):
        predict(FREE, optics, **options)


def test_what_a_flow_rules_out_is_refused_with_the_way_round_it():
    flowing = FREE | {"flow": {"shear_rate": 10}}
    trap = {"trap": {"stiffness": [4e-7, 0, 0], "center": [0, 0, 0]}}
    for spec, method in (flowing, "sampler"), (flowing | {"forces": trap}, "auto"):
        with pytest.raises(bd.InputError, match="field_correlation"):
            predict(spec, OPTICS, method=method)
