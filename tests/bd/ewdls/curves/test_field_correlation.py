import warnings

import numpy as np
import pytest
import xarray as xr

import bd
from bd.ewdls import Optics, amplitude, field_correlation, first_cumulant, predict
from bd.ewdls.curves.validity import ceiling_warnings
from bd.physics.system import System
from tests.bd.ewdls import oracles
from tests.bd.ewdls.oracles import REPULSION, ROD, SPHERE, run_file

VV = Optics(1e7, 5e6, 6e6)
VH = Optics(4e6, 8e6, 6e6, polarisation="VH", polarisability_ratio=1.7)
HELD = REPULSION | {"gravity": {"weight": 1.5e-14}}
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::bd.PhysicsWarning")]


def simulate(spec, output=None, **run):
    with warnings.catch_warnings(action="ignore"):
        return bd.simulate(spec | {"run": {"seed": 2} | run}, output)


@pytest.fixture
def quiet():
    warnings.simplefilter("ignore", bd.PhysicsWarning)


@pytest.fixture(scope="module")
def rods():
    run = {"particles": 2000, "time_step": 5e-6, "steps": 2000, "save_every": 20}
    return simulate(run_file(ROD, forces=HELD), **run)


def test_equals_the_direct_sum_and_its_jackknife():
    trajectory = simulate(
        run_file(ROD, forces=HELD), particles=300, time_step=1e-5, steps=30, save_every=1
    )
    result = field_correlation(trajectory, [VV, VH], coherence=0.8, particle_share=0.6)
    for index, optics in enumerate([VV, VH]):
        b = amplitude(trajectory.spec.particle, optics, trajectory.position, trajectory.orientation)
        for lag in 1, 7, 30:
            top = np.sum(b[:-lag].conj() * b[lag:], axis=0)
            bottom = np.sum(abs(b[:-lag]) ** 2 + abs(b[lag:]) ** 2, axis=0) / 2
            # The whole sample first, then with each particle left out.
            g1 = (top.sum() - np.r_[0, top]) / (bottom.sum() - np.r_[0, bottom])
            g2 = 1 + 0.8 * (0.36 * abs(g1) ** 2 + 0.48 * g1.real)
            point = result.isel(setting=index, lag=lag)
            for name, values in ("g1", g1.real), ("g1_imaginary", g1.imag), ("g2", g2):
                assert point[name] == pytest.approx(values[0], abs=1e-12)
                jackknife = values[1:].std() * np.sqrt(299)
                assert point[f"{name}_error"] == pytest.approx(jackknife, rel=0.06)
    assert (result.g1.isel(lag=0) == 1).all()


@pytest.mark.usefixtures("quiet")
def test_exact_sphere_solution_at_all_lags():
    run = {"particles": 3000, "time_step": 2e-4, "steps": 600, "save_every": 1}
    trajectory = simulate(run_file(SPHERE, "none", ceiling=3e-6), **run)
    optics = Optics(3e6, 5e6, 8e6)
    result = field_correlation(trajectory, optics, lags_per_decade=5).isel(lag=slice(1, None))
    assert np.all(abs(result.g1 - oracles.hard_wall_g1(optics, result.lag)) < 4 * result.g1_error)
    free = np.exp(-oracles.STOKES_EINSTEIN * optics.wave_number**2 * result.lag)
    assert np.any(abs(result.g1 - free) > 6 * result.g1_error)


@pytest.mark.parametrize("optics", [VV, VH])
def test_initial_slope_of_rods_is_the_quadrature(optics):
    spec = run_file(ROD, forces=HELD)
    trajectory = simulate(spec, particles=20_000, time_step=5e-8, steps=20, save_every=1)
    first = field_correlation(trajectory, optics).isel(lag=1)
    decay = first_cumulant(spec, optics) * 5e-8
    assert abs(1 - first.g1 - decay) < 4 * first.g1_error < 0.06 * decay
    assert first_cumulant(run_file(ROD, "none", HELD), optics) * 5e-8 > 1.1 * decay


@pytest.mark.parametrize("optics", [VV, VH])
def test_prediction_agrees_with_a_stored_run_of_rods(rods, optics):
    predicted = predict(rods, optics, min_lag=1e-3, max_lag=7e-3)
    stored = field_correlation(rods, optics).interp(lag=predicted.lag)
    assert np.all(abs(stored.g1 - predicted.g1) < 4 * np.hypot(stored.g1_error, predicted.g1_error))


@pytest.mark.usefixtures("quiet")
def test_drift_along_the_wall_turns_the_phase_and_leaves_homodyne_g2():
    weight, optics = 2e-13, Optics(1e7, 0, 0)
    forces = {"gravity": {"weight": weight, "direction": [1, 0, 0]}}
    spec = run_file(SPHERE, "none", forces, start={"height": 1e-4, "orientation": [0, 0, 1]})
    trajectory = simulate(spec, particles=500, time_step=2e-4, steps=100, save_every=1)
    with pytest.warns(bd.PhysicsWarning, match="start"):
        result = field_correlation(trajectory, optics).isel(lag=[5, 15, 30])
    exact = np.exp(
        oracles.STOKES_EINSTEIN * (1e7j * weight / oracles.KT - 1e14) * result.lag.values
    )
    for name, value in (
        ("g1", exact.real),
        ("g1_imaginary", exact.imag),
        ("g2", 1 + abs(exact) ** 2),
    ):
        assert np.all(abs(result[name] - value) < 4 * result[f"{name}_error"])


def test_a_store_and_a_cluster_give_the_same(tmp_path):
    distributed = pytest.importorskip("distributed")
    run = {"particles": 100, "time_step": 1e-5, "steps": 200, "save_every": 4}
    local = field_correlation(simulate(run_file(ROD, forces=HELD), **run), [VV, VH])
    simulate(run_file(ROD, forces=HELD), tmp_path / "rods.zarr", **run)
    cluster = distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        remote = field_correlation(tmp_path / "rods.zarr", [VV, VH], client=client)
    xr.testing.assert_allclose(local, remote, atol=1e-12)


def test_a_coarse_frame_interval_is_named_with_its_setting(rods):
    with pytest.warns(bd.PhysicsWarning, match="setting 1: the frame interval"):
        result = field_correlation(rods, [VV, Optics(5e7, 0, 6e6)], max_lag=1e-3)
    assert len(result.warnings) == 1


@pytest.mark.parametrize("top", [1e-6, 2.5e-6])
def test_the_ceiling_is_named_from_about_the_lag_at_which_it_matters(top):
    optics, lags = Optics(0, 2e6, 1e7), np.geomspace(1e-3, 30, 200)
    boxed = oracles.sphere_spectrum(optics, np.zeros_like, "none", top)
    excess = oracles.from_spectrum(*boxed)(lags) - oracles.hard_wall_g1(optics, lags)
    onset = lags[np.argmax(abs(excess) > 0.005)]
    system = System(run_file(SPHERE, "none", ceiling=top + 1.5e-7))
    assert not ceiling_warnings(system, optics, lags[lags < onset / 1.5])
    assert "back into the light" in ceiling_warnings(system, optics, lags[lags < onset * 1.5])[0]


def test_a_low_ceiling_is_named_unless_gravity_keeps_the_particles_from_it():
    run = {"particles": 100, "time_step": 1e-5, "steps": 20}
    with pytest.warns(bd.PhysicsWarning, match="ceiling cuts off"):
        field_correlation(simulate(run_file(SPHERE, "none", ceiling=7e-7), **run), VV)
    heavy = run_file(SPHERE, "none", {"gravity": {"weight": 1e-13}}, ceiling=7e-7)
    assert not field_correlation(simulate(heavy, **run), VV).warnings


def test_a_start_out_of_equilibrium_is_named_until_the_burn_in_is_long_enough():
    spec = run_file(SPHERE, forces=HELD, start={"height": 9e-7, "orientation": [1, 0, 0]})
    trajectory = simulate(spec, particles=300, time_step=4e-5, steps=20_000, save_every=20)
    for burn_in in 0, 0.01:
        with pytest.warns(bd.PhysicsWarning, match="start is out of equilibrium"):
            field_correlation(trajectory, VV, burn_in=burn_in, max_lag=0.01)
    assert not field_correlation(trajectory, VV, burn_in=0.7).warnings


def test_too_few_lit_particles():
    trajectory = simulate(
        run_file(SPHERE, "none", ceiling=3e-5), particles=100, time_step=1e-5, steps=10
    )
    with pytest.warns(bd.PhysicsWarning, match="of the 100 particles give the light"):
        field_correlation(trajectory, VV)
    high = run_file(SPHERE, start={"height": 1e-3, "orientation": [1, 0, 0]})
    with pytest.raises(bd.InputError, match="nothing is scattered"):
        field_correlation(simulate(high, particles=3, time_step=1e-5, steps=10), VV)


@pytest.mark.usefixtures("quiet")
def test_the_error_of_g2_holds_the_imaginary_part_of_g1():
    """A quarter of a Doppler period on, g1 is imaginary, and all of g2's error comes from that."""
    run = {"particles": 400, "time_step": 1e-5, "steps": 40, "save_every": 40}
    start = {"height": 1e-5, "orientation": [0, 0, 1]}
    spec = run_file(SPHERE, "none", start=start, flow={"shear_rate": np.pi / 2 / (100 * 4e-4)})
    trajectory, optics = simulate(spec, **run), Optics(1e7, 0, 0)
    point = field_correlation(trajectory, optics).isel(lag=1)
    assert abs(point.g1) < 0.1 < 0.8 < point.g1_imaginary
    b = amplitude(trajectory.spec.particle, optics, trajectory.position, trajectory.orientation)
    products = b[0].conj() * b[1] / abs(b[0]) ** 2
    left_out = abs((products.sum() - products) / 399) ** 2
    assert point.g2_error == pytest.approx(left_out.std() * np.sqrt(399), rel=0.02)


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("azimuth", [0.5, 0.5 + np.pi / 2, 3.0])
def test_shear_shifts_and_spreads_the_frequency(azimuth):
    """Spheres too heavy to diffuse far keep their speed, so g1 = ⟨exp(iq·v t)⟩ over the light."""
    flow = {"shear_rate": 4e4, "direction": [np.cos(0.5), np.sin(0.5), 0]}
    spec = run_file(SPHERE, "none", ceiling=2e-6, flow=flow)
    trajectory = simulate(spec, particles=4000, time_step=1e-6, steps=12, save_every=2)
    optics = Optics(1e7, 0, 5e6, azimuth=azimuth)
    result = field_correlation(trajectory, optics, particle_share=0.2).isel(lag=slice(1, None))
    lag = result.lag.values
    wave = 1e7 * np.cos(azimuth - 0.5) * 4e4 * lag
    exact = np.exp(1.5e-7j * wave - oracles.STOKES_EINSTEIN * optics.wave_number**2 * lag)
    exact /= 1 - 1j * wave / 5e6
    heterodyne = 0.04 * abs(exact) ** 2 + 0.32 * exact.real
    for name, value in ("g1", exact.real), ("g1_imaginary", exact.imag), ("g2_minus_1", heterodyne):
        assert np.all(abs(result[name] - value) < 4 * result[f"{name}_error"])


@pytest.mark.usefixtures("quiet")
def test_the_rate_of_rods_in_shear_is_that_of_their_steady_state():
    rest = run_file(ROD, "none", {"gravity": {"weight": 4e-14}})
    spec, optics = (
        rest | {"flow": {"shear_rate": 600}},
        Optics(3e6, 0, 6e6, polarisation="VH", polarisability_ratio=2),
    )
    steady = simulate(spec, particles=12_000, time_step=1e-5, steps=4000, save_every=4000)
    start = {
        "position": np.array(steady.position[-1]),
        "orientation": np.array(steady.orientation[-1]),
    }
    brief = simulate(
        spec | {"start": start}, particles=12_000, time_step=2e-8, steps=40, save_every=1
    )
    first = field_correlation(brief, optics, max_lag=4e-8).isel(lag=1)
    measured, error = (1 - first.g1) / 2e-8, first.g1_error / 2e-8
    assert abs(first_cumulant(spec, optics) - measured) < 4 * error
    assert abs(first_cumulant(rest, optics) - measured) > 6 * error
