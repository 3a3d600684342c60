"""Tracks as people have them."""

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

from bd import InputError, PhysicsWarning, analysis
from bd.analysis import msd, orientation_correlation
from tests.bd.analysis.direct import walk

POSITION, AXIS = walk(60, 2)
TIME = 0.02 * np.arange(60)


@pytest.mark.slow
def test_other_containers_give_the_same_result():
    expected = msd(POSITION, 0.02)
    dims = ("frame", "particle", "xyz")
    units = pint.UnitRegistry()
    for result in (
        msd(POSITION.tolist(), "20 ms"),
        msd(POSITION, TIME + 100),
        msd(xr.Dataset({"position": (dims, POSITION), "time": ("frame", TIME)})),
        msd(units.Quantity(POSITION * 1e6, "um"), units.Quantity(TIME * 1e3, "ms")),
    ):
        np.testing.assert_allclose(result.lag, expected.lag, rtol=1e-9)
        np.testing.assert_allclose(result.parallel, expected.parallel, rtol=1e-9)


def test_the_input_is_left_alone():
    position, axis = POSITION.copy(), 3 * AXIS
    position[5] = np.nan
    before = position.copy(), axis.copy()
    assert orientation_correlation(axis).p1[0] == pytest.approx(1)
    msd(position, orientation=axis)
    np.testing.assert_array_equal((position, axis), before)


def test_masks_nan_and_dropped_frames_are_the_same_gap():
    kept = np.setdiff1d(np.arange(60), [7, 8, 30])
    holed = np.full_like(POSITION, np.nan)
    holed[kept] = POSITION[kept]
    expected = msd(holed, 0.02)
    assert expected.pairs[1] == 2 * (59 - 5)
    masked = np.ma.masked_array(POSITION, np.isnan(holed))
    for result in msd(masked, 0.02), msd(POSITION[kept], TIME[kept]):
        np.testing.assert_array_equal(result.normal, expected.normal)


def test_a_lag_with_no_pair_is_nan():
    position = POSITION.copy()
    position[1::2] = np.nan
    assert list(msd(position).normal[:5].isnull()) == [False, True, False, True, False]


def test_without_a_time_lags_are_labelled_as_frames():
    assert msd(POSITION).lag.units == "frame"
    assert analysis.diffusion_profile(POSITION, bins=1).normal.units == "m^2/frame"


def test_jitter_is_warned_of():
    with pytest.warns(PhysicsWarning, match="varies by up to"):
        result = msd(POSITION, TIME + 5e-4 * np.sin(np.arange(60)))
    assert result.lag[1] == pytest.approx(0.02, rel=1e-3)


def test_coarse_single_precision_is_warned_of(recwarn):
    msd(POSITION.astype(np.float32))
    assert not recwarn
    with pytest.warns(PhysicsWarning, match="float32"):
        msd((POSITION + 0.1).astype(np.float32))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: msd(POSITION.transpose(2, 1, 0)), r"\(frames, particles, d\)"),
        (
            lambda: msd(pd.DataFrame(POSITION[:, 0], columns=["frame", "x", "y"])),
            "not a whole number",
        ),
        (lambda: msd([[1, 2], [3]]), "ragged"),
        (lambda: msd(POSITION * 1j), "real numbers"),
        (lambda: msd(POSITION[:1]), "two frames"),
        (lambda: msd(POSITION * np.nan), "no pair"),
        (lambda: msd(POSITION, TIME[1:]), "each of the 60 frames"),
        (lambda: msd(POSITION, TIME[::-1]), "increase"),
        (lambda: msd(POSITION, np.cumsum(1 + np.arange(60) % 2 * 0.4)), "unevenly"),
        (lambda: msd(POSITION, np.geomspace(1, 1e6, 60)), "unevenly"),
        (lambda: msd(POSITION, -1.0), "positive"),
        (lambda: msd(POSITION, 0.02, burn_in=10), "duration, 1.18 s"),
        (lambda: msd(POSITION, 0.02, max_lag="1 ms"), "shorter than"),
        (lambda: msd(POSITION, start_heights=(2e-7, 1e-7)), r"\(low, high\)"),
        (lambda: msd(POSITION, start_heights=1e-7), "pair"),
        (lambda: msd(POSITION, start_heights=(100, 300)), "within start_heights"),
        (lambda: msd(POSITION[..., :2], start_heights=(0, 1)), "needs heights"),
        (lambda: msd(POSITION, body_frame=True), "axes"),
        (lambda: msd(POSITION, orientation=AXIS[1:]), "differ"),
        (lambda: msd(POSITION[..., :2], orientation=AXIS), "both 3-D"),
        (lambda: orientation_correlation(AXIS, start_heights=(0, 1)), "needs heights"),
        (lambda: analysis.height_distribution(POSITION, bins=[2, 1]), "increasing"),
        (lambda: analysis.height_distribution(POSITION * np.nan), "nothing but NaN"),
        (lambda: analysis.inclination_distribution(AXIS[..., :2]), "three components"),
        (lambda: analysis.diffusion_profile(POSITION, bins=[1, 2]), "within the bins"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
