"""The FFT estimators against direct sums and against other libraries."""

import numpy as np
import pandas as pd
import pytest
import tidynamics
import trackpy
from hypothesis import given, settings
from hypothesis import strategies as st

from bd.analysis import correlation, lags, msd, orientation_correlation
from tests.bd.analysis.direct import assert_equals_direct, direct, walk

INTERVAL = 2.5e-3


def check_all(position, axis, where, tolerance=1e-9, heights=None):
    expected = direct(position, axis, where, heights or (-np.inf, np.inf))
    for result in (
        msd(position, INTERVAL, orientation=axis, non_gaussian=True, start_heights=heights),
        orientation_correlation(axis, INTERVAL, position=position, start_heights=heights),
    ):
        np.testing.assert_allclose(result.lag[where], np.array(where) * INTERVAL)
        assert_equals_direct(result, expected, where, tolerance)


def test_every_variable_equals_the_direct_sum_at_every_lag():
    check_all(*walk(61, 5), list(range(1, 61)))


def test_an_offset_of_1e7_steps_costs_no_digits():
    position, axis = walk(3000, 3)
    check_all(position + 1e7 * 3e-8, axis, [1, 2, 7, 100, 1500, 2999])


@pytest.mark.parametrize("motion", ["drift", "acceleration", "jump"])
def test_tracks_that_travel_far_keep_their_short_lags(motion):
    position, axis = walk(8000, 2)
    t = np.arange(8000.0)[:, None, None]
    position += (
        3e-8 * {"drift": 5 * t, "acceleration": t * t / 50, "jump": 1e7 * (t > 3000)}[motion]
    )
    check_all(position, axis, [1, 2, 3, 10, 30, 100, 1000, 5000], tolerance=1e-8)


def test_one_fft_over_a_drifting_track_would_not_do(monkeypatch):
    monkeypatch.setattr("bd.analysis.pairs._ROUNDING", 0.0)
    position, axis = walk(8000, 2)
    position += 1.5e-7 * np.arange(8000.0)[:, None, None]
    with pytest.raises(AssertionError, match="non_gaussian"):
        check_all(position, axis, [1, 2, 3], tolerance=1e-6)


def test_gaps_and_starting_heights():
    position, axis = walk(400, 6)
    gaps = np.random.default_rng(1).random((400, 6)) < 0.2
    gaps[:, 2] = gaps[150:, 3] = True
    position[gaps] = axis[gaps] = np.nan
    check_all(position, axis, [1, 2, 9, 50, 200])
    check_all(position, axis, [1, 2, 9, 50, 200], heights=(-1e-7, 5e-8))


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(2, 90), st.integers(1, 4), st.floats(-1, 1), st.floats(-1e-6, 1e-6))
def test_any_size_offset_and_drift(frames, particles, offset, drift):
    position, axis = walk(frames, particles, seed=frames)
    position += offset + drift * np.arange(frames)[:, None, None]
    check_all(position, axis, sorted({1, frames // 2, frames - 1}), tolerance=1e-6)


@pytest.mark.parametrize("heights", [None, (-2e-7, 9e-7)])
def test_tracks_longer_than_a_window(monkeypatch, heights):
    for module in lags, correlation:
        monkeypatch.setattr(module, "LONGEST_WINDOW", 512)
    monkeypatch.setattr(lags, "_EVERY_LAG_UP_TO", 64)
    position, axis = walk(2001, 3)
    position[700:720, 1] = np.nan
    result = msd(position, 1.0, orientation=axis, non_gaussian=True, start_heights=heights)
    frames = result.lag.values.astype(int)
    assert list(frames[:66]) == [*range(65), 68]
    limits = heights or (-np.inf, np.inf)
    assert_equals_direct(result, direct(position, axis, [1, 5, 64], limits), [1, 5, 64])
    long = [65, 100, 300]
    assert_equals_direct(result, direct(position, axis, frames[long], limits, every=4), long)


def test_fewer_lags_have_the_same_values():
    position, _ = walk(1000, 4)
    every = msd(position, INTERVAL)
    few = msd(position, INTERVAL, max_lag="250 ms", lags_per_decade=2)
    assert list(np.rint(few.lag / INTERVAL)) == [0, 1, 3, 10, 32, 100]
    for name in every.data_vars:
        np.testing.assert_allclose(few[name], every[name].sel(lag=few.lag), rtol=1e-9)


def test_burn_in_drops_the_earlier_frames():
    position, axis = walk(200, 3)
    assert msd(position, 0.1, burn_in=0.3).identical(msd(position[3:], 0.1))
    late = orientation_correlation(axis, 0.1, burn_in="310 ms")
    assert late.identical(orientation_correlation(axis[4:], 0.1))


def test_agrees_with_tidynamics():
    position, axis = walk(500, 1)
    result = msd(position[:, 0], INTERVAL)
    expected = tidynamics.msd(position[:, 0])
    np.testing.assert_allclose((result.parallel + result.normal)[1:], expected[1:], rtol=1e-8)
    p1 = orientation_correlation(axis[:, 0]).p1
    np.testing.assert_allclose(p1, tidynamics.acf(axis[:, 0]), atol=1e-11)


def test_a_planar_track_with_dropped_frames_agrees_with_trackpy():
    frames = np.flatnonzero(np.random.default_rng(2).random(300) < 0.8)
    xy = walk(300, 1)[0][frames, 0, :2]
    table = pd.DataFrame({"frame": frames, "x": xy[:, 0], "y": xy[:, 1]})
    expected = trackpy.msd(table, mpp=1, fps=1 / INTERVAL, max_lagtime=40)
    result = msd(xy, frames * INTERVAL + 17.0)
    assert set(result.data_vars) == {"parallel", "parallel_error"}
    np.testing.assert_allclose(result.lag[1:41], expected.lagt)
    np.testing.assert_allclose(result.parallel[1:41], expected.msd, rtol=1e-9)


def test_planar_rods_and_bare_heights_match_their_three_dimensional_twins():
    position, axis = walk(100, 3)
    heights = msd(position[..., 2:], non_gaussian=True)
    np.testing.assert_allclose(heights.normal, msd(position).normal)
    assert "parallel" not in heights
    position[..., 2] = axis[..., 2] = 0
    planar, full = (
        msd(position[..., :2], orientation=axis[..., :2]),
        msd(position, orientation=axis),
    )
    for name in "parallel", "along", "across":
        np.testing.assert_allclose(planar[name], full[name], rtol=1e-9)
    assert orientation_correlation(axis[..., :2]).identical(orientation_correlation(axis))
