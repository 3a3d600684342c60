"""The averages of a run, and its summary."""

import warnings

import numpy as np
import pytest

from bd.analysis.observables import Tiles, measure
from bd.driver import simulate
from bd.report.summary import summary
from tests.bd.driver.runs import rod, use_small_chunks


def test_averages_match_their_definitions_across_chunks(tmp_path, monkeypatch):
    use_small_chunks(monkeypatch)
    run = simulate(rod(), tmp_path / "out.zarr")
    found = measure(run, Tiles.of(run, first_frame=12))
    position, axis, interval = run.position[12:], run.orientation[12:], 21e-6
    shift, heights = np.diff(position, axis=0), position[..., 2].mean(axis=0)
    expected = {
        "mean_height": heights.mean(),
        "mean_cos2": np.mean(axis[..., 2] ** 2),
        "diffusion_parallel": (shift[..., 0].var() + shift[..., 1].var()) / (4 * interval),
        "diffusion_normal": shift[..., 2].var() / (2 * interval),
        "diffusion_rotation": -np.log((axis[1:] * axis[:-1]).sum(axis=2).mean()) / (2 * interval),
        "velocity_y": shift[..., 1].mean() / interval,
    }
    for name, value in expected.items():
        np.testing.assert_allclose(found[name].value, value, rtol=1e-9)
    np.testing.assert_allclose(found["mean_height"].error, heights.std(ddof=1) / 70**0.5)


def test_a_drifting_sphere_shows_its_stokes_einstein_coefficients():
    changes = {
        "particle": {"shape": "sphere", "diameter": "400 nm"},
        "wall.hydrodynamics": "none",
        "forces.gravity": {"weight": "2 pN", "direction": [1, 0, 0]},
        "start": {"height": "100 um"},
    }
    spec = rod(changes, particles=3000, steps=600, save_every=30)
    run = simulate(spec)
    friction = 6 * np.pi * 0.89e-3 * 200e-9
    exact = {
        "diffusion_parallel": spec.kT / friction,
        "diffusion_normal": spec.kT / friction,
        "diffusion_rotation": spec.kT / (8 * np.pi * 0.89e-3 * 200e-9**3),
        "velocity_x": 2e-12 / friction,
        "velocity_z": 0.0,
    }
    found = measure(run, Tiles.of(run))
    for name, value in exact.items():
        assert abs(found[name].value - value) < 4 * found[name].error
    assert found["diffusion_normal"].error / exact["diffusion_normal"] == pytest.approx(
        (2 / 60000) ** 0.5, rel=0.15
    )
    assert "drift in x" in summary(run)
    assert "drift in y" not in summary(run)


def test_the_summary_tells_how_the_time_step_came_about():
    assert "7 µs (given)" in summary(simulate(rod()))
    assert "(chosen from the physics)" in summary(simulate(rod(time_step=None)))


@pytest.mark.slow
def test_one_particle_has_no_error_bars():
    text = summary(simulate(rod(particles=1)))
    assert "height" in text
    assert "±" not in text
    assert "nan" not in text


def test_a_large_run_is_sampled_from_end_to_end(monkeypatch):
    use_small_chunks(monkeypatch)
    run = simulate(rod(particles=400, steps=600))
    tiles = Tiles.of(run, most=24)
    assert len(tiles.frames) * len(tiles.particles) <= 24
    assert tiles.frames[0].start < 50 < 150 < tiles.frames[-1].stop
    assert "a sample of" in summary(run)


@pytest.mark.parametrize(
    ("height", "hydrodynamics", "warned"),
    [(0.15, "analytic", True), (2.0, "analytic", False), (0.15, "none", False)],
)
def test_time_spent_where_the_analytic_model_fails_is_told_of(height, hydrodynamics, warned):
    start = {"height": height * rod().particle.length, "orientation": [1, 0, 0]}
    with warnings.catch_warnings(action="ignore"):
        run = simulate(rod({"wall.hydrodynamics": hydrodynamics, "start": start}))
    assert bool(run.warnings) == warned
    assert ('"resolved"' in summary(run)) == warned
