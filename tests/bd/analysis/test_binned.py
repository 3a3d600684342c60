"""Histograms and diffusion profiles against plain numpy, and against a known D(z)."""

import numpy as np
import pytest

from bd import PhysicsWarning
from bd.analysis import binning, diffusion_profile, height_distribution, inclination_distribution
from tests.bd.analysis.direct import walk


@pytest.fixture(params=[7, 2**17])
def holed(request, monkeypatch):
    monkeypatch.setattr(binning, "WINDOW_FRAMES", request.param)
    position, axis = walk(120, 9)
    gaps = np.random.default_rng(4).random((120, 9)) < 0.1
    position[gaps] = axis[gaps] = np.nan
    return position, axis


def test_histograms_equal_numpys(holed):
    position, axis = holed
    present = np.isfinite(position[..., 2])
    density, edges = np.histogram(position[present, 2], 12, density=True)
    result = height_distribution(position, bins=12)
    np.testing.assert_allclose(result.density, density)
    np.testing.assert_allclose([result.lower, result.upper], [edges[:-1], edges[1:]])
    part = height_distribution(position, bins=edges[2:6])
    np.testing.assert_allclose(part.density, density[2:5])
    density, _ = np.histogram(axis[present, 2], 9, range=(-1, 1), density=True)
    np.testing.assert_allclose(inclination_distribution(axis, bins=9).density, density)


@pytest.mark.filterwarnings("ignore:the frames are too far apart")
def test_the_profile_equals_the_variances_of_the_steps(holed):
    position, axis = holed
    profile = diffusion_profile(position, 0.3, orientation=axis, bins=4)
    assert np.ptp(profile.steps.values) < 0.1 * profile.steps.mean()
    for index in range(4):
        found, z = profile.isel(height=index), position[..., 2]
        starts = (z >= found.lower.item()) & (z < found.upper.item())
        normal = []
        for lag in 2, 1:
            used = starts[:-lag] & np.isfinite(z[lag:])
            variance = (position[lag:] - position[:-lag])[used].var(axis=0, ddof=1)
            normal.append(variance[2] / (0.6 * lag))
        angles = np.arccos(np.sum(axis[1:] * axis[:-1], axis=-1)[used])
        expected = {
            "height": z[:-1][used].mean(),
            "parallel": variance[:2].sum() / 1.2,
            "normal": normal[1],
            "normal_bias": normal[0] - normal[1],
            "rotation": np.mean(angles**2) / 1.2,
        }
        for name, value in expected.items():
            np.testing.assert_allclose(found[name], value, rtol=1e-9, err_msg=name)


def test_a_known_profile_is_found_in_bins_narrower_than_a_step_and_under_drift():
    """Asking the end to be in the bin too, or keeping the drift in, would be far off."""
    rng = np.random.default_rng(6)
    start = rng.uniform(1, 2, 100_000)
    end = start + 0.3 + np.sqrt(2 * 0.7 * start * 0.05) * rng.normal(size=start.size)
    profile = diffusion_profile(np.stack([start, end])[..., None], 0.05, bins=10)
    assert (abs(profile.normal - 0.7 * profile.height) < 4 * profile.normal_error).all()
    assert (profile.normal_error < 0.02 * profile.normal).all()


def test_frames_too_far_apart_are_warned_of():
    independent = np.random.default_rng(7).exponential(1e-7, size=(50, 200, 1))
    with pytest.warns(PhysicsWarning, match="normal in 5 of 5 height bins"):
        diffusion_profile(independent, 1.0, bins=5)
