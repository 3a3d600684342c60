"""Measured tracks on their way into the analyses: names, indices, axes and drift."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import typer
import xarray as xr
from typer.testing import CliRunner

from bd import InputError, PhysicsWarning
from bd.analysis import msd, orientation_correlation
from bd.cli.track_options import Reading, Source, takes_tracks
from bd.tracks.inputs import as_tracks, measured
from bd.tracks.read import read_tracks
from tests.bd.tracks.films import D_PARALLEL, RATE, assert_holds, film, rotor

pytestmark = pytest.mark.filterwarnings("error")
FILM = film().drop(index=[4, 5, 40])
ONE = FILM[FILM.particle == 0]


def direct_msd(table, lag):
    later = table.assign(frame=table.frame - lag)
    pairs = table.merge(later, on=["particle", "frame"])
    return len(pairs), ((pairs.x_x - pairs.x_y) ** 2 + (pairs.y_x - pairs.y_y) ** 2).mean()


@pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")
def test_the_msd_of_ragged_tracks_is_that_of_all_pairs():
    result = msd(FILM.sample(frac=1, random_state=0), 1 / RATE)
    for lag in 1, 2, 11, 25:
        pairs, expected = direct_msd(FILM, lag)
        assert result.pairs[lag] == pairs == len(measured(FILM).steps(lag)[0])
        assert result.parallel[lag] == pytest.approx(expected, rel=1e-9, abs=0)
    late = msd(FILM, 1 / RATE, burn_in=10 / RATE)
    assert late.pairs[1] == direct_msd(FILM[FILM.frame >= 10], 1)[0]


def test_memory_goes_with_the_rows():
    table = film([400, *[4] * 50])
    table["frame"] += table.particle * 10**9
    view = as_tracks(table, "position")
    assert view.arrays["position"].values.size <= 3 * (len(table) + 1)
    assert sum(len(g.frames) * len(g.particles) for g in view.by_length()) == view.samples == 600
    table.loc[399, "frame"] = 10**12
    with pytest.raises(InputError, match="particle 0 alone spans"):
        as_tracks(table, "position")


STAMPS = pd.to_timedelta(ONE.frame * 20, unit="ms")
INDEXED = {
    "frame": (ONE.set_index("frame")[[*"zyx"]], 1 / RATE),
    "unnamed": (ONE[[*"zyx"]].sample(frac=1, random_state=0), 1 / RATE),
    "time": (ONE[[*"zyx"]].set_axis(ONE.frame.to_numpy() / RATE), None),
    "durations": (ONE[[*"zyx"]].set_axis(STAMPS.to_numpy()), None),
    "dates": (ONE[[*"xzy"]].assign(t=STAMPS + pd.Timestamp("2024-05-01", tz="UTC")), None),
    "times given": (ONE[[*"yzx"]], ONE.frame / RATE),
    "no names": (ONE.set_index("frame")[[*"xyz"]].set_axis(range(3), axis=1), 1 / RATE),
    "trackpy's": (ONE.set_index("frame", drop=False), "20 ms"),
    "xarray": (ONE.set_index("frame")[[*"zyx"]].to_xarray().to_dataarray("axis"), 1 / RATE),
}


@pytest.mark.parametrize("name", INDEXED)
def test_names_and_an_index_are_honoured(name):
    assert_holds(measured(*INDEXED[name]), ONE)


def test_several_particles_in_an_index():
    assert_holds(measured(FILM.set_index(["frame", "particle"]), 1 / RATE), FILM)
    tracks = [track.set_index("frame")[[*"xyz"]] for _, track in FILM.groupby("particle")]
    assert_holds(measured(pd.concat(tracks, keys=range(3)), 1 / RATE), FILM)
    with pytest.raises(InputError, match="twice"):
        measured(pd.concat([track.reset_index(drop=True) for track in tracks]), 1 / RATE)
    grid = FILM.set_index(["particle", "frame"]).to_xarray().to_dataarray("axis")
    plain = xr.DataArray(
        grid.transpose("particle", "frame", "axis").values, dims=("particle", "frame", "c")
    )
    assert_holds(measured(plain, 1 / RATE), FILM)
    assert_holds(read_tracks(measured(FILM, 1 / RATE).to_dataframe(units=True)), FILM)


def test_with_no_frames_the_index_orders_each_particle_s_rows():
    table = film([12, 12], seed=1).assign(frame=lambda t: t.groupby("particle").cumcount())
    for rows in table, table.sort_values("frame", kind="stable").reset_index(drop=True):
        tracks = measured(rows.drop(columns="frame").sample(frac=1, random_state=0), 1 / RATE)
        np.testing.assert_array_equal(tracks.position, table[[*"xyz"]])
        assert len(tracks.steps()[0]) == 22


def test_plain_arrays_keep_their_meaning():
    table = film([20])
    for plain in table[[*"xyz"]].to_numpy(), table[[*"xyz"]].set_axis([*"abc"], axis=1):
        assert_holds(measured(plain, 1 / RATE), table)
    assert "unit forgotten" in measured(table[[*"xy"]].to_numpy() * 1e6, 1 / RATE).warnings[0]
    assert "unit forgotten" in measured(table.assign(z=table.z * 1e9), 1 / RATE).warnings[0]
    with pytest.raises(InputError, match="has no orientation"):
        orientation_correlation(table)


AXES = rotor(600, 0.02)
THETA, PHI = np.arccos(AXES[:, 2]), np.arctan2(AXES[:, 1], AXES[:, 0])
FOLDED = AXES * np.sign(AXES[:, 2:])


@pytest.mark.parametrize(
    ("columns", "headless"),
    [
        (dict(zip(["uz", "uy", "ux"], 2 * AXES.T[::-1], strict=True)), False),
        (dict(zip("xyz", AXES.T, strict=True)), False),
        ({"phi": PHI, "theta": THETA}, False),
        ({"θ (°)": np.degrees(THETA), "phi_deg": np.degrees(PHI)}, False),
        (dict(zip(["nx", "ny", "nz"], FOLDED.T, strict=True)), True),
        ({"theta": np.arccos(FOLDED[:, 2]), "phi": np.arctan2(*FOLDED.T[1::-1])}, True),
    ],
)
def test_an_axis_in_any_form(columns, headless):
    view = as_tracks(pd.DataFrame(columns), "orientation")
    assert view.headless == headless
    np.testing.assert_allclose(view.raw("orientation")[:, 0], AXES, atol=1e-12)


def test_flips_in_plain_arrays_and_beside_a_table():
    signs = np.random.default_rng(0).choice([-1, 1], (600, 1))
    signs[0] = 1
    position = film([600])[[*"zyx"]]
    for view in (
        as_tracks(AXES * signs, "orientation"),
        as_tracks(position, "position", orientation=AXES * signs),
    ):
        assert view.headless
        np.testing.assert_allclose(view.raw("orientation")[:, 0], AXES)
    view = as_tracks(AXES, "orientation", position=position)
    np.testing.assert_array_equal(view.raw("position")[:, 0], position[[*"xyz"]])


def test_labelled_axes_stay_with_the_plain_positions_beside_them():
    position = film([300, 300])[[*"xyz"]].to_numpy().reshape(2, 300, 3)
    axes = AXES.reshape(2, 300, 3).copy()
    axes[0, :5] = np.nan
    labelled = xr.DataArray(axes, dims=("particle", "frame", "component"))
    view = as_tracks(position.transpose(1, 0, 2), "position", orientation=labelled)
    np.testing.assert_allclose(view.raw("orientation"), axes.transpose(1, 0, 2))
    np.testing.assert_array_equal(view.raw("position"), position.transpose(1, 0, 2))


def test_one_flip_of_a_slow_axis_is_found():
    axes = rotor(100, 0.002)
    view = as_tracks(axes * np.where(np.arange(100) < 40, 1, -1)[:, None], "orientation")
    np.testing.assert_allclose(view.raw("orientation")[:, 0], axes)


@pytest.mark.parametrize("components", [2, 3])
def test_a_fast_rotor_is_not_taken_for_flips(components):
    for seed in range(20):
        axes = np.random.default_rng(seed).normal(size=(200, components))
        assert not as_tracks(axes, "orientation").headless


@pytest.mark.parametrize("spread", [0.05, 0.4])
def test_an_angle_in_the_plane(spread):
    angle = 0.3 + np.cumsum(np.random.default_rng(3).normal(0, spread, 3000))
    expected = np.column_stack([np.cos(angle), np.sin(angle)])
    for column, options, headless in (
        (angle, {}, False),
        (angle % (2 * np.pi), {}, False),
        ((angle + np.pi / 2) % np.pi - np.pi / 2, {}, True),
        (np.degrees(angle) % 180, {"angle_unit": "deg"}, True),
    ):
        tracks = read_tracks({"angle": column}, frame_rate=RATE, **options)
        assert tracks.headless == headless
        turns = np.sum(tracks.orientation[1:] * tracks.orientation[:-1], axis=1)
        np.testing.assert_allclose(turns, np.cos(np.diff(angle)), atol=1e-9)
        np.testing.assert_allclose(abs(tracks.orientation), abs(expected), atol=1e-9)
    with pytest.warns(PhysicsWarning, match="angle_unit"):
        read_tracks({"angle": np.degrees(angle) % 180}, frame_rate=RATE)


def test_theta_alone_is_in_the_plane_only_without_heights():
    table = film([20]).assign(theta=0.5)
    assert read_tracks(table.drop(columns="z"), frame_rate=RATE).orientation.shape == (20, 2)
    with pytest.warns(PhysicsWarning, match="alone gives no axis"):
        assert read_tracks(table, frame_rate=RATE).orientation is None


@pytest.mark.parametrize("how", [True, "steady"])
def test_removing_a_drift_keeps_the_diffusion(how):
    table = film([3000] * 3, seed=4)
    drift = 2e-7 * table.frame + (3e-7 * np.sin(table.frame) if how is True else 0)
    drifting = table.assign(x=table.x + drift, z=table.z + 1e-9 * table.frame)
    with pytest.warns(PhysicsWarning, match="only 3 particles") if how is True else nullcontext():
        tracks = read_tracks(drifting, frame_rate=RATE, remove_drift=how)
    np.testing.assert_array_equal(tracks.position[:, 2], drifting.z)
    for lag in 1, 4:
        earlier, later = tracks.steps(lag)
        squares = (tracks.position[later, :2] - tracks.position[earlier, :2]) ** 2
        error = np.sqrt(2 * lag / (2 / 3 * squares.size))
        assert abs(squares.mean() / (2 * D_PARALLEL * lag / RATE) - 1) < 4 * error


def test_the_commands_options(tmp_path):
    table = FILM.assign(x=FILM.x * 1e7, y=FILM.y * 1e7, z=FILM.z * 2e6)
    table.rename(columns={"particle": "who"}).to_csv(tmp_path / "a.csv")
    app, opened = typer.Typer(), []

    @app.command()
    @takes_tracks
    def command(source: Source, *, reading: Reading):
        opened.append(reading.open(source))

    options = "--pixel-size 100nm,500nm --frame-rate 50Hz --columns particle=who"
    assert CliRunner().invoke(app, [str(tmp_path / "a.csv"), *options.split()]).exit_code == 0
    assert_holds(opened[0], FILM)
