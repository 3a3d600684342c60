"""Filming a run, against the known effect of a camera on free diffusion."""

import numpy as np
import pytest

import bd
from bd.analysis import film
from bd.tracks.camera import shutter_weights
from tests.bd.analysis.runs import run
from tests.systems import KT, VISCOSITY, spec_of

SPHERE = bd.Sphere(diameter=7e-7)
DIFFUSION = KT / (3 * np.pi * VISCOSITY * SPHERE.diameter)


@pytest.fixture(scope="module")
def free():
    start = {"height": 1e-3, "orientation": [1, 0, 0]}
    steps = {"particles": 40, "time_step": 5e-4, "steps": 8000, "save_every": 1}
    return bd.simulate(spec_of(SPHERE, wall={"hydrodynamics": "none"}, start=start, **steps))


@pytest.mark.parametrize("exposure", [0, 5e-3, 1e-2])
def test_steps_have_the_variance_and_the_covariance_of_a_camera(free, exposure):
    tracks = film(free, 100, exposure=exposure, noise=("30 nm", 6e-8))
    assert tracks.interval == pytest.approx(0.01) and tracks.orientation is None
    steps = np.diff(tracks.position.reshape(40, -1, 3), axis=1)
    noise = np.array([3e-8, 3e-8, 6e-8]) ** 2
    variance = 2 * DIFFUSION * (0.01 - exposure / 3) + 2 * noise
    covariance = DIFFUSION * exposure / 3 - noise
    for terms, exact in (steps**2, variance), (steps[:, 1:] * steps[:, :-1], covariance):
        each = terms.mean(axis=1)
        assert np.all(abs(each.mean(axis=0) - exact) < 4 * each.std(axis=0) / np.sqrt(40))


@pytest.mark.filterwarnings("ignore:the particles spend")
def test_a_perfect_camera_sees_the_saved_frames_also_in_pieces(monkeypatch, tmp_path):
    rods = run(output=tmp_path / "rods.zarr")
    monkeypatch.setattr("bd.tracks.camera._PIECE_SAMPLES", 700)
    tracks = film(rods.path, 1000)
    for name in "position", "orientation":
        saved = getattr(rods, name)[::5].swapaxes(0, 1).reshape(-1, 3)
        np.testing.assert_allclose(getattr(tracks, name), saved, rtol=1e-12)
    flat = film(rods, 1000, dimensions=2, headless=True, angle_noise=0.05, seed=3)
    assert flat.position.shape[1] == flat.orientation.shape[1] == 2 and flat.headless
    true, seen = (np.arctan2(t.orientation[:, 1], t.orientation[:, 0]) for t in (tracks, flat))
    assert np.sqrt(np.mean(np.sin(seen - true) ** 2)) == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize("intervals", [1, 2, 7])
def test_the_blur_is_that_of_a_continuous_shutter(intervals):
    weights, times = shutter_weights(intervals), np.linspace(0, 1, intervals + 1)
    assert weights.sum() == pytest.approx(1)
    assert weights @ abs(times - times[:, None]) @ weights == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frame_rate": 30}, "whole number of the run's saved frames"),
        ({"frame_rate": 1e9}, "whole number"),
        ({"frame_rate": 0}, "positive"),
        ({"frame_rate": 0.1}, "shorter than two"),
        ({"frame_rate": 100, "exposure": 5}, "time between frames"),
        ({"noise": 10}, "bare number"),
        ({"noise": (1e-9,) * 3}, "one length, or two"),
        ({"dimensions": 1}, "2 or 3"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_camera_that_cannot_be_is_refused(free, options, message):
    with pytest.raises(bd.InputError, match=message):
        film(free, **options)
