"""Simulated runs, analysed, against exact results and against the theory drawn beside them."""

import numpy as np
import pytest

from bd import analysis
from tests.bd.analysis.runs import OBLATE, UNCONFINED, run

SHAPES = pytest.mark.parametrize("shape", [{}, OBLATE], ids=["rod", "oblate"])


def score(result, name, expected):
    """The largest deviation, in standard errors."""
    return float((abs(result[name] - expected) / result[f"{name}_error"]).max(skipna=False))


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


def test_distributions_are_boltzmanns():
    trajectory = run(particles=3000, steps=200)
    heights = analysis.height_distribution(trajectory, bins=np.linspace(1.5e-7, 9e-7, 11))
    for result in heights, analysis.inclination_distribution(trajectory, bins=9):
        assert score(result, "density", result.boltzmann) < 4
        assert score(result, "density", result.boltzmann.mean()) > 10
        assert result.note == ""


@pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")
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


def test_a_restricted_average_is_not_compared_with_the_whole():
    trajectory = run()
    low = analysis.msd(trajectory, start_heights=(None, "300 nm"))
    theory = analysis.equilibrium_theory(trajectory, low)
    assert not theory.data_vars
    assert "restricted" in theory.note


def test_a_given_start_is_noted():
    assert "burn-in" in analysis.height_distribution(run({"start": UNCONFINED["start"]})).note
