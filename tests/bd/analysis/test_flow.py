"""Velocity, dispersion and alignment, against direct sums and known limits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bd
from bd.analysis import alignment, msd, velocity_profile
from tests.bd.analysis.direct import walk
from tests.bd.analysis.test_errors import assert_calibrated
from tests.systems import OBLATE, ROD, rotational_diffusion, settling, spec_of

pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")


@pytest.mark.slow
@given(st.floats(0, 2 * np.pi), st.floats(1e-7, 1e-5), st.booleans())
def test_moments_about_the_drift_equal_the_direct_ones(heading, speed, gaps):
    position, _ = walk(70, 4)
    along = np.array([np.cos(heading), np.sin(heading), 0])
    position += speed * np.arange(70)[:, None, None] * along
    position[10:20, 1] += np.nan if gaps else 0
    result = msd(position, flow=3 * along[:2])
    for lag in 1, 7, 40:
        step = position[lag:] - position[:-lag]
        expected = {
            "drift": np.nanmean(step @ along),
            "along_flow": np.nanvar(step @ along),
            "across_flow": np.nanvar(step @ np.cross([0, 0, 1], along)),
        }
        for name, value in expected.items():
            assert result[name][lag] == pytest.approx(value, rel=1e-6, abs=0), name
    assert np.dot(msd(position, flow=True).direction, along[:2]) > 0.99


def test_the_profile_equals_the_mean_steps():
    position, _ = walk(200, 6)
    profile = velocity_profile(position, 0.3, direction=(0, 2), bins=3)
    step, start = np.diff(position, axis=0) / 0.3, position[:-1, :, 2]
    for index in range(3):
        row = profile.isel(height=index)
        x, y, _ = step[(start >= row.lower.item()) & (start < row.upper.item())].mean(axis=0)
        np.testing.assert_allclose([row.along, row.across], [y, -x], rtol=1e-9)
    whole = velocity_profile(position[..., :2], 0.3, direction=(1, 0))
    np.testing.assert_allclose(whole.along, step[..., 0].mean())


@pytest.mark.slow
@pytest.mark.parametrize("shape", [ROD, OBLATE])
def test_weak_shear_tilts_the_axis_as_perturbation_theory_says(shape):
    """⟨u_f u_n⟩ = B Pe / 30 in the bulk, with the Bretherton constant B, negative for a disc."""
    rate, p = rotational_diffusion(shape), shape.aspect_ratio
    run = {"particles": 600, "time_step": 4e-3 / rate, "steps": 2000, "save_every": 25}
    spec = spec_of(shape, wall={"hydrodynamics": "none", "ceiling": 2e-4}, **run)
    trajectory = bd.simulate(spec | {"flow": {"shear_rate": rate, "direction": [0, -1, 0]}})
    found = alignment(trajectory, bins=1, burn_in=1 / rate).isel(height=0)
    assert abs(found.shear - (p**2 - 1) / (p**2 + 1) / 30) < 4 * found.shear_error < 0.01
    for name in "order", "angle":
        assert abs(found[name] - found[f"{name}_theory"]) < 4 * found[f"{name}_error"]
    assert np.sign(found.angle) == np.sign(p - 1)


@pytest.mark.slow
def test_a_settled_sphere_moves_with_the_fluid_and_disperses_as_taylor_says():
    """In an exponential layer of height l, the shear γ adds 2 γ² l⁴ / D to the coefficient."""
    sphere, layer, shear = bd.Sphere(diameter=5e-7), 2e-7, 30.0
    run = {"particles": 400, "time_step": 2e-4, "steps": 50_000, "save_every": 25}
    spec = spec_of(sphere, settling(layer), wall={"hydrodynamics": "none"}, **run)
    trajectory = bd.simulate(spec | {"flow": {"shear_rate": shear, "direction": [3, 4, 0]}})
    profile = velocity_profile(trajectory, bins=6)
    assert np.all(abs(profile.along - profile.along_theory) < 0.02 * profile.along)
    np.testing.assert_allclose(profile.fluid, profile.along_theory)
    assert np.all(abs(profile.across) < 4 * profile.across_error)
    diffusion = rotational_diffusion(sphere) * sphere.diameter**2 / 3
    early, late = (msd(trajectory, flow=True, max_lag=1.0).isel(lag=k) for k in (100, 200))
    assert abs(late.drift - shear * (layer + 2.5e-7)) < 4 * late.drift_error
    assert abs(late.across_flow - 2 * diffusion) < 4 * late.across_flow_error
    taylor = diffusion + 2 * shear**2 * layer**4 / diffusion
    assert abs(late.along_flow - early.along_flow - taylor) < 4 * late.along_flow_error < taylor / 2


@pytest.mark.slow
def test_the_errors_of_an_alignment_in_the_plane_match_the_scatter():
    results = []
    for seed in range(80):
        angle = np.random.default_rng(seed).normal(0.4, 0.5, (5, 60))
        axes = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
        results.append(alignment(axes, direction=(1, 0)))
    exact = {"angle": 0.4, "order": np.cos(0.8) * np.exp(-0.5)}
    for name, value in exact.items():
        assert_calibrated(results, name, 0)
        assert np.mean([result[name] for result in results]) == pytest.approx(value, abs=0.012)


@pytest.mark.parametrize("direction", [(0, 0), (1, 0, 1), "x", (np.nan, 1), 3])
def test_a_direction_must_lie_along_the_wall(direction):
    with pytest.raises(bd.InputError, match="direction"):
        velocity_profile(walk(20, 2)[0], direction=direction)


@pytest.mark.slow
@pytest.mark.parametrize(("save_every", "warned"), [(1, False), (100, True)])
def test_turning_in_a_flow_does_not_pass_for_diffusion_in_silence(save_every, warned):
    run = {"particles": 400, "time_step": 1e-4, "steps": 20 * save_every, "save_every": save_every}
    spec = spec_of(ROD, settling(4e-7), wall={"hydrodynamics": "none"}, **run)
    result = bd.analysis.orientation_correlation(bd.simulate(spec | {"flow": {"shear_rate": 90}}))
    excess = result.rotational_diffusion - rotational_diffusion(ROD)
    assert (excess > 4 * result.rotational_diffusion_error) == warned
    assert any("flow turns the axis" in text for text in result.warnings) == warned
