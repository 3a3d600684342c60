"""Blur and noise, put into random walks by plain numpy, and found again."""

import warnings

import numpy as np
import pytest

from bd import InputError, PhysicsWarning
from bd.analysis import camera_noise, diffusion_profile, msd, orientation_correlation
from tests.bd.analysis.test_errors import assert_calibrated, trapped

INTERVAL, DIFFUSION = 0.02, np.array([1.3e-13, 1.3e-13, 3e-14])
SUBSTEPS = 20


def filmed(frames, particles, seed=0, open_share=1.0, noise=(0, 0, 3e-8), diffusion=DIFFUSION):
    rng = np.random.default_rng(seed)
    shape = (frames, particles, len(noise))
    kicks = rng.normal(size=(frames * SUBSTEPS, *shape[1:]))
    path = np.cumsum(kicks * np.sqrt(2 * diffusion * INTERVAL / SUBSTEPS), axis=0)
    exposed = path.reshape(frames, SUBSTEPS, *shape[1:])[:, : round(open_share * SUBSTEPS) or 1]
    return exposed.mean(axis=1) + noise * rng.normal(size=shape)


def is_near(result, name, expected):
    value, error = result[name], result[f"{name}_error"]
    return bool((abs(value - expected) < 4 * error).all() and (error < 0.15 * expected).all())


@pytest.fixture(scope="module")
def tracks():
    return filmed(600, 30)


@pytest.mark.parametrize("analyse", [msd, diffusion_profile])
def test_a_camera_is_detected_and_the_advice_works(tracks, analyse):
    with pytest.warns(PhysicsWarning, match=r"D∥ reads 3\d% too low and D⊥ reads 1\d\d% too high"):
        (message,) = analyse(tracks, INTERVAL).warnings
    assert "correct_camera=True" in message and "more often" not in message
    corrected = analyse(tracks, INTERVAL, correct_camera=True)
    assert corrected.warnings == []
    assert corrected.noise_normal == pytest.approx(3e-8, rel=0.03)
    assert corrected.exposure == pytest.approx(INTERVAL, rel=0.06)


def test_the_corrected_msd_is_the_true_one_at_every_lag(tracks):
    result = msd(tracks, INTERVAL, exposure=INTERVAL, non_gaussian=True, flow=(1, 1), max_lag=0.2)
    assert result.parallel[0] == result.normal[0] == 0
    result = result.isel(lag=slice(1, None))
    for name, slope in ("parallel", 4 * DIFFUSION[0]), ("normal", 2 * DIFFUSION[2]):
        assert is_near(result, name, slope * result.lag)
    assert is_near(result, "across_flow", 2 * DIFFUSION[0] * result.lag)
    assert (abs(result.non_gaussian_normal) < 4 * result.non_gaussian_normal_error).all()


def test_noise_no_longer_dilutes_the_non_gaussian_parameter():
    """Half of the particles are three times as fast: ⟨D²⟩/⟨D⟩² − 1 = 1/4."""
    fast = np.tile([1, 3], 150)[:, None]
    tracks = filmed(300, 300, open_share=0, noise=[4e-8], diffusion=3e-14 * fast)
    first = msd(tracks, INTERVAL, exposure=0, non_gaussian=True, max_lag=INTERVAL).isel(lag=1)
    assert abs(first.non_gaussian_normal - 0.25) < 3.5 * first.non_gaussian_normal_error < 0.16


def test_the_body_frame_is_corrected():
    tracks = filmed(600, 30, open_share=0.5, noise=[4e-8] * 2, diffusion=np.array([2e-13, 1e-13]))
    axes = np.broadcast_to([1.0, 0.0], tracks.shape)
    first = msd(tracks, INTERVAL, orientation=axes, correct_camera=True).isel(lag=1)
    assert is_near(first, "along", 4e-13 * INTERVAL) and is_near(first, "across", 2e-13 * INTERVAL)


def test_each_bin_of_the_profile_is_corrected_by_its_own_noise():
    layers = [
        filmed(400, 30, k, noise=(0, 0, 2e-8 * k)) + np.array([0, 0, 2e-5 * k]) for k in (1, 2)
    ]
    profile = diffusion_profile(np.hstack(layers), INTERVAL, bins=2, correct_camera=True)
    assert is_near(profile, "parallel", DIFFUSION[0]) and is_near(profile, "normal", DIFFUSION[2])
    assert (abs(profile.normal_bias) < 4 * profile.normal_error).all()


def test_an_angle_in_the_plane_is_corrected():
    angle = filmed(600, 30, open_share=0.5, noise=[0.1], diffusion=0.2)[..., 0]
    axes = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    with pytest.warns(PhysicsWarning, match="D_r reads"):
        orientation_correlation(axes, INTERVAL)
    result = orientation_correlation(axes, INTERVAL, exposure=INTERVAL / 2)
    assert abs(result.rotational_diffusion - 0.2) < 4 * result.rotational_diffusion_error < 0.05
    assert result.noise_rotation == pytest.approx(0.1, rel=0.04)


@pytest.mark.parametrize("motion", ["free", "drifting", "trapped", "gaps"])
def test_true_motion_is_not_taken_for_a_camera(motion):
    tracks = filmed(600, 30, open_share=0, noise=(0, 0, 0))
    if motion == "drifting":
        tracks[..., 0] += 3e-7 * np.arange(600)[:, None]
    elif motion == "trapped":
        tracks = 1e-7 * trapped(600, 30, 1, memory=0.7)
    elif motion == "gaps":
        tracks[np.random.default_rng(1).random((600, 30)) < 0.2] = np.nan
    assert msd(tracks, INTERVAL, max_lag=0.1).warnings == []
    if motion != "trapped":
        assert is_near(camera_noise(tracks, INTERVAL), "parallel", DIFFUSION[0])


def test_too_short_an_exposure_and_smoothing_are_warned_of(tracks):
    with pytest.warns(PhysicsWarning, match="it takes at least 0.02"):
        msd(tracks, INTERVAL, exposure="2 ms")
    smoothed = (tracks[1:] + tracks[:-1]) / 2
    with pytest.warns(PhysicsWarning, match="smoothed"):
        msd(smoothed, INTERVAL, correct_camera=True)


@pytest.mark.slow
def test_corrected_errors_match_the_scatter():
    ensembles = [filmed(100, 30, seed, 0.5, (4e-8, 4e-8, 3e-8)) for seed in range(80)]
    with warnings.catch_warnings(action="ignore", category=PhysicsWarning):
        results = [msd(r, INTERVAL, exposure=0.01, max_lag=0.06) for r in ensembles]
        profiles = [
            diffusion_profile(r, INTERVAL, exposure=0.01, bins=[-1, 0, 1]) for r in ensembles
        ]
        found = [camera_noise(r, INTERVAL, exposure=0.01) for r in ensembles]
    assert_calibrated(results, "normal", [1, 3])
    assert_calibrated(profiles, "parallel", [0, 1])
    for name in "normal", "noise_normal", "noise_parallel", "bias_parallel":
        assert_calibrated(found, name, ())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")
def test_the_error_of_the_noise_allows_for_a_shutter_that_is_always_open():
    films = (filmed(40, 40, seed, noise=[4e-8], diffusion=3e-14) for seed in range(250))
    found = [camera_noise(tracks, INTERVAL, exposure=INTERVAL) for tracks in films]
    assert_calibrated(found, "noise_normal", ())


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        (600, {"exposure": 5}, "time between frames"),
        (600, {"exposure": "-1 ms"}, "from 0"),
        (600, {"correct_camera": True, "start_heights": (0, 1)}, "diffusion_profile"),
        (600, {"exposure": 0.005, "time": None}, "frame rate"),
        (5, {"correct_camera": True}, "6 frames"),
    ],
)
def test_what_cannot_be_corrected_is_refused(tracks, frames, options, message):
    with pytest.raises(InputError, match=message):
        msd(tracks[:frames], **{"time": INTERVAL} | options)
