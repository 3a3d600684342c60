"""Simulated runs, analysed, against exact results and against the theory drawn beside them."""

import numpy as np
import pytest
import xarray as xr

import bd
from bd import analysis
from bd.physics.system import System
from tests.bd.analysis.runs import OBLATE, SETTLED, UNCONFINED, run
from tests.bd.physics.smoluchowski.dense import Dense

SHAPES = pytest.mark.parametrize("shape", [{}, OBLATE], ids=["rod", "oblate"])
TURNS = "p1", "p2", "p2_m0", "p2_m1", "p2_m2"
pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")


def theory_of(spec, lags, *names, **attrs):
    """The theory for a result that has these variables."""
    variables = {name: ("lag", lags, {"units": "1"}) for name in names}
    result = xr.Dataset(variables, {"lag": ("lag", lags, {"units": "s"})}, attrs)
    return analysis.equilibrium_theory(None, result, spec)


def score(result, name, expected):
    """The largest deviation, in standard errors."""
    return float((abs(result[name] - expected) / result[f"{name}_error"]).max(skipna=False))


@pytest.mark.slow
@SHAPES
def test_far_from_the_wall_the_bulk_formulas_hold(shape):
    bulk = {"forces": None, "wall.ceiling": "5 cm", "wall.hydrodynamics": "none"}
    trajectory = run(shape | bulk, particles=1500, time_step=5e-5, steps=2000, save_every=40)
    spec, lags = trajectory.spec, {"lag": [1, 4, 15]}
    friction = spec.particle.bulk_friction()
    along, across, _, rotation = spec.kT / spec.fluid.viscosity / np.array(friction[:4])

    moved = analysis.msd(trajectory, body_frame=True, non_gaussian=True).isel(lags)
    t, mean = moved.lag, (along + 2 * across) / 3
    memory = 4 / 3 * (along - across) * -np.expm1(-6 * rotation * t) / (6 * rotation)
    exact = {"parallel": 4 * mean * t, "normal": 2 * mean * t, "coupling_parallel": 0}
    exact |= {"along": 2 * mean * t + memory, "across": 4 * mean * t - memory, "coupling_normal": 0}
    for name, expected in exact.items():
        assert score(moved, name, expected) < 4, name
    assert score(moved, "along", 2 * mean * t) > 10

    turned = analysis.orientation_correlation(trajectory).isel(lags)
    theory = analysis.equilibrium_theory(trajectory, turned)
    for name, rate in {"p1": 2, "p2": 6, "p2_m0": 6, "p2_m1": 6, "p2_m2": 6}.items():
        assert score(turned, name, np.exp(-rate * rotation * t)) < 4, name
        np.testing.assert_allclose(theory[name], np.exp(-rate * rotation * t), rtol=1e-4)


@pytest.mark.slow
@SHAPES
def test_near_the_wall_the_first_lag_is_the_short_time_theory(shape):
    trajectory = run(shape, particles=6000, time_step=2e-6, steps=150, save_every=1)
    moved = analysis.msd(trajectory, body_frame=True, max_lag=2e-6).isel(lag=[1])
    theory = analysis.equilibrium_theory(trajectory, moved)
    for name in "parallel", "normal", "along", "across", "coupling_parallel", "coupling_normal":
        assert score(moved, name, theory[name]) < 4, name
    for name in "coupling_parallel", "coupling_normal":
        assert score(moved, name, -theory[name]) > 8, name
    variance = np.var(trajectory.position[0, :, 2])
    assert theory.normal_plateau.item() / (2 * variance) == pytest.approx(
        1, abs=4 * np.sqrt(8 / 6000)
    )

    turned = analysis.orientation_correlation(trajectory, max_lag=2e-6)
    theory = analysis.equilibrium_theory(trajectory, turned)
    for name in "p1", "p2", "p2_m0", "p2_m1", "p2_m2":
        assert score(turned.isel(lag=[1]), name, theory[name]) < 4, name

    profile = analysis.diffusion_profile(trajectory, bins=6)
    for name in "parallel", "normal", "rotation":
        assert score(profile, name, profile[f"{name}_theory"]) < 4, name
        assert score(profile, name, profile[f"{name}_theory"].mean()) > 10, name


@pytest.mark.slow
def test_distributions_are_boltzmanns():
    trajectory = run(particles=3000, steps=200)
    heights = analysis.height_distribution(trajectory, bins=np.linspace(1.5e-7, 9e-7, 11))
    for result in heights, analysis.inclination_distribution(trajectory, bins=9):
        assert score(result, "density", result.boltzmann) < 4
        assert score(result, "density", result.boltzmann.mean()) > 10
        assert result.note == ""


@pytest.mark.slow
def test_with_no_equilibrium_there_is_a_note_and_no_curve():
    trajectory = run(UNCONFINED)
    theories = [
        analysis.equilibrium_theory(trajectory, analyse(trajectory))
        for analyse in (analysis.msd, analysis.orientation_correlation)
    ]
    assert not any(theory.data_vars for theory in theories)
    heights = analysis.height_distribution(trajectory)
    assert "boltzmann" not in heights
    assert all(found.note.startswith("No equilibrium theory") for found in (heights, *theories))
    assert analysis.diffusion_profile(trajectory).normal_theory.notnull().all()


@pytest.mark.slow
def test_a_restricted_average_is_not_compared_with_the_whole():
    trajectory = run()
    low = analysis.msd(trajectory, start_heights=(None, "300 nm"))
    theory = analysis.equilibrium_theory(trajectory, low)
    assert not theory.data_vars
    assert "restricted" in theory.note


@pytest.mark.slow
def test_a_given_start_is_noted():
    assert "burn-in" in analysis.height_distribution(run({"start": UNCONFINED["start"]})).note


@pytest.mark.slow
@pytest.mark.parametrize("flow", [None, {"shear_rate": 70, "direction": [1, 1, 0]}])
def test_the_curves_of_a_rod_in_a_slit_against_the_dense_solution(flow):
    shape = {"particle.length": "450 nm", "particle.diameter": "170 nm", "forces.repulsion": None}
    system = System(SETTLED.replace(shape | {"wall.separation": "650 nm", "flow": flow}))
    lags, even, odd = np.geomspace(1e-3, 0.3, 12), Dense(system), Dense(system, (5,))
    x, y, z = even.axis.T
    turned = theory_of(system, lags, *TURNS)
    parts = {"p2_m0": (3 * z * z - 1) * 1.25**0.5, "p2_m1": z * (x + 1j * y) * 7.5**0.5}
    parts["p2_m2"] = (x + 1j * y) ** 2 * 1.875**0.5
    for name, values in parts.items():
        np.testing.assert_allclose(turned[name], even.correlation(values, lags).real, atol=1e-3)
    odd.density = even.density
    p1 = sum(odd.correlation(values, lags).real for values in (x, y, z))
    np.testing.assert_allclose(turned.p1, p1, atol=1e-3)

    moved = theory_of(system, lags, "normal", "parallel")
    heights = even.correlation(even.position[:, 2], np.r_[0, lags, 1e3]).real
    np.testing.assert_allclose(moved.normal, 2 * (heights[0] - heights[1:-1]), rtol=2e-3)
    np.testing.assert_allclose(moved.normal_plateau, 2 * (heights[0] - heights[-1]), rtol=2e-3)
    assert ("parallel" in moved) == (flow is None)


def test_the_normal_msd_of_settled_spheres_of_many_sizes():
    """With no wall hydrodynamics, each size's MSD has a closed form in τ = Dt/4ℓ²."""
    from scipy.special import erfc

    sphere = {"particle": bd.Sphere(diameter=8e-7), "wall.hydrodynamics": "none"}
    spec = SETTLED.replace(sphere | {"forces.repulsion": None, "polydispersity": {"size": 0.15}})
    lags, deviation = np.geomspace(1e-6, 30, 30), np.sqrt(np.log1p(0.15**2))
    normals, shares = np.polynomial.hermite_e.hermegauss(20)
    scale = np.exp(deviation * normals - deviation**2 / 2)[:, None]
    height = spec.kT / (25e-15 * scale**3)
    tau = spec.kT / (3 * np.pi * 1.3e-3 * 8e-7 * scale) * lags / (4 * height**2)
    left = (1 - 4 * tau - 4 * tau**2) * erfc(np.sqrt(tau))
    left += (2 + 4 * tau) * np.sqrt(tau / np.pi) * np.exp(-tau)
    exact = shares @ (2 * height**2 * (1 - left)) / shares.sum()
    theory = theory_of(spec, lags, "normal")
    np.testing.assert_allclose(theory.normal, exact, rtol=3e-3)
    assert theory.normal.long_name == "exact theory"


@pytest.mark.slow
def test_an_angle_in_the_plane_has_its_own_theory():
    trajectory = run(particles=2500, time_step=2e-5, steps=8000, save_every=100)
    flat = np.asarray(trajectory.orientation)[..., :2]
    turned = analysis.orientation_correlation(flat, 2e-3).isel(lag=[1, 5, 15])
    theory = analysis.equilibrium_theory(flat, turned, trajectory.spec)
    in_space = theory_of(trajectory.spec, turned.lag.values, *TURNS)
    for name in "p1", "p2", "p2_m2":
        assert score(turned, name, theory[name]) < 4, name
        assert score(turned, name, in_space[name]) > 6, name


def test_measured_tracks_with_no_run_file_get_a_note():
    track = np.random.default_rng(1).normal(size=(50, 3)).cumsum(axis=0) * 1e-8
    theory = analysis.equilibrium_theory(track, analysis.msd(track, 0.01))
    assert not theory.data_vars
    assert "run file" in theory.note
    assert "frames" in analysis.equilibrium_theory(track, analysis.msd(track), SETTLED).note
