"""Frames from times that are rounded, missing or shaken."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bd
from bd import InputError, PhysicsWarning
from bd.tracks.read import read_tracks

pytestmark = pytest.mark.filterwarnings("error")


def table(frame, time, **more):
    z = 1e-6 + 1e-9 * np.random.default_rng(0).normal(size=len(frame))
    return pd.DataFrame({"t": time, "z": z, **more})


def kept_frames(lost, seed=0, frames=1500):
    kept = np.random.default_rng(seed).random(frames) >= lost
    return np.flatnonzero(kept | (np.arange(frames) == 0))


@pytest.mark.parametrize("lost", [0, 0.1])
@pytest.mark.parametrize("rate", [7, 29.97, 60, 100, 144, 300, 333, 400, 480, 500, 700, 900, 1000])
def test_times_rounded_to_a_millisecond(rate, lost):
    frame = kept_frames(lost)
    ambiguous = pytest.warns(bd.PhysicsWarning, match="give frame_rate")
    with ambiguous if rate == 1000 and lost else contextlib.nullcontext():
        tracks = read_tracks(table(frame, np.round(12.3456 + frame / rate, 3)))
    np.testing.assert_array_equal(tracks.frame, frame)
    assert 1 / tracks.interval == pytest.approx(rate, rel=2e-4)


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(5, 950), st.floats(0, 1), st.sampled_from([0, 0.02, 0.2]))
def test_any_rate_and_start(rate, start, lost):
    frame = kept_frames(lost)
    tracks = read_tracks(table(frame, np.round(start + frame / rate, 3)))
    np.testing.assert_array_equal(tracks.frame, frame)


def test_a_rate_that_few_rounded_times_cannot_tell_is_asked_for():
    frame = kept_frames(0.3, frames=30)
    rows = table(frame, np.round(frame / 800, 3))
    with pytest.warns(PhysicsWarning, match=r"may be rounded.*frame_rate"):
        read_tracks(rows)
    np.testing.assert_array_equal(read_tracks(rows, frame_rate=800).frame, frame)


@pytest.mark.parametrize("rate", [1250, 5000])
def test_frames_faster_than_the_clock(rate):
    frame = kept_frames(0)
    tracks = read_tracks(table(frame, np.round(frame / rate, 3)))
    np.testing.assert_array_equal(np.diff(tracks.frame), 1)
    assert 1 / tracks.interval == pytest.approx(rate, rel=1e-3)
    frame = kept_frames(0.1)
    rows = table(frame, np.round(frame / rate, 3))
    assert 1 / read_tracks(rows.assign(frame=frame)).interval == pytest.approx(rate, rel=1e-3)
    with pytest.raises(InputError, match="twice"):
        read_tracks(rows)


@pytest.mark.parametrize("rate", [10, 100, 1000])
def test_one_lost_or_doubled_frame_is_not_taken_for_rounding(rate):
    frame = np.delete(np.arange(400), 200)
    tracks = read_tracks(table(frame, frame / rate))
    np.testing.assert_array_equal(tracks.frame, frame)
    doubled = np.insert(np.arange(400), 200, 200)
    with pytest.raises(InputError, match="row 201 repeats row 200"):
        read_tracks(table(doubled, doubled / rate))


def test_times_show_the_frames_that_a_counter_passed_over():
    frame = kept_frames(0.01)
    tracks = read_tracks(table(frame, frame / 100, image=np.arange(len(frame))))
    np.testing.assert_array_equal(tracks.frame, frame)


def test_shaken_stamps_need_the_frame_rate():
    frame = np.arange(300)
    rows = table(frame, (frame + 0.2 * np.sin(frame**2)) / 40).assign(frame=frame)
    with pytest.raises(InputError, match=r"unevenly.*frame_rate"):
        read_tracks(rows)
    with pytest.warns(PhysicsWarning, match="varies by up to"):
        assert read_tracks(rows, frame_rate=40).interval == 0.025


def test_films_with_clocks_of_their_own():
    frame = np.tile(np.arange(50), 3)
    particle = np.repeat(np.arange(3), 50)
    tracks = read_tracks(table(frame, frame / 40 + 0.3071 * particle, particle=particle))
    assert tracks.interval == pytest.approx(0.025)
    assert len(tracks.steps()[0]) == 3 * 49


def test_every_tenth_frame_is_a_film_of_its_own():
    frame = np.arange(0, 500, 10)
    tracks = read_tracks(table(frame, frame).rename(columns={"t": "frame"}), frame_rate="200 fps")
    assert (tracks.interval, tracks.frames) == (pytest.approx(0.05), 50)


def test_whole_times_are_warned_of():
    frame = np.arange(50)
    with pytest.warns(PhysicsWarning, match="whole numbers"):
        read_tracks(table(frame, 20 * frame))
    assert read_tracks(table(frame, frame), frame_rate=40).interval == 0.025
    with pytest.raises(InputError, match=r"t \[ms\]"):
        read_tracks(table(frame, 25 * frame), frame_rate=40)
    with pytest.warns(PhysicsWarning, match="lags count frames"):
        assert read_tracks(table(frame, frame)[["z"]]).time_units == "frame"
