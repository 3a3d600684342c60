"""`bd msd`, `orientation`, `distributions`, `flow` and `film`, on stores and measured files."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from bd import analysis
from bd.analysis.describe import with_error
from bd.plots.distributions import plot_distributions
from bd.plots.msd import plot_msd
from tests.bd.analysis.direct import walk
from tests.bd.analysis.runs import command, run

pytestmark = pytest.mark.slow
RUN_FILE = """
[particle]
shape = "spheroid"
length = "0.8 um"
diameter = "160 nm"
[fluid]
viscosity = "1.3 mPa s"
temperature = "290 K"
[forces.gravity]
weight = "25 fN"
"""


@pytest.fixture
def store(tmp_path):
    return run(output=tmp_path / "rods.zarr").path


def test_msd_prints_and_writes_beside_the_store(store, capsys):
    options = ["--burn-in", "2 ms", "--start-heights", "0", "350nm", "--max-lag", "10 ms"]
    assert command("msd", store, *options) == 0
    expected = analysis.msd(
        store, non_gaussian=True, burn_in=2e-3, start_heights=(0, 3.5e-7), max_lag=1e-2
    )
    table = pd.read_csv(store.with_name("rods_msd.csv"))
    np.testing.assert_allclose(table["lag [s]"], expected.lag)
    np.testing.assert_allclose(table["normal_error [m^2]"], expected.normal_error)
    np.testing.assert_allclose(table["non_gaussian_normal"], expected.non_gaussian_normal)
    assert "across [m^2]" in table
    assert imread(store.with_name("rods_msd.png")).std() > 0
    printed = capsys.readouterr().out
    assert with_error(expected.parallel.values[1], expected.parallel_error.values[1]) in printed
    assert "No theory is drawn" in printed


def test_orientation_says_when_it_replaces_a_file(store, tmp_path, capsys):
    (tmp_path / "p.csv").write_text("earlier")
    assert command("orientation", store, "-o", tmp_path / "p.pdf", "--lags-per-decade", 3) == 0
    assert "p.csv (replacing" in capsys.readouterr().out
    assert (tmp_path / "p.pdf").read_bytes().startswith(b"%PDF")
    assert len(pd.read_csv(tmp_path / "p.csv")) == 9


def test_distributions_writes_three_tables(store):
    assert command("distributions", store, "--bins", 30) == 0
    heights, cosines, diffusion = (
        pd.read_csv(store.with_name(f"rods_distributions_{name}.csv"))
        for name in ("height", "inclination", "diffusion")
    )
    widths = heights["upper [m]"] - heights["lower [m]"]
    assert len(heights) == 30
    assert widths @ heights["density [1/m]"] == pytest.approx(1)
    assert cosines.boltzmann.mean() == pytest.approx(0.5)
    assert diffusion.steps.sum() == 24 * 200


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--burn-in", "100"], "duration"),
        (["--max-lag", "3 nm"], "wrong dimension"),
        (["--plot", "figure.bmp"], ".png"),
        (["--lags-per-decade", "1000000000"], "at most"),
        (["-o", "STORE/position/x.csv"], "alter the input"),
    ],
)
def test_bad_options_write_nothing(store, capsys, arguments, message):
    assert command("msd", store, *(a.replace("STORE", str(store)) for a in arguments)) == 2
    assert message in capsys.readouterr().err
    assert not list(store.parent.rglob("*.csv"))


def test_a_film_of_a_store_is_analysed_beside_a_run_file(store, tmp_path, capsys):
    tracks, model = tmp_path / "rods_film.csv", tmp_path / "model.toml"
    model.write_text(RUN_FILE)
    assert command("film", store, "--noise", "20nm") == 0
    assert command("msd", tracks, "--max-lag", "2ms") == 0
    assert capsys.readouterr().err.count("--correct-camera") == 1
    assert "--correct-camera" in (tmp_path / "rods_film_msd.csv.warnings.txt").read_text("utf-8")
    assert command("distributions", tracks, "--run-file", model, "--exposure", 0) == 0
    printed = capsys.readouterr()
    assert "--correct-camera" not in printed.err and "nm in z" in printed.out
    table = pd.read_csv(tmp_path / "rods_film_distributions_diffusion.csv")
    ratio = table["parallel [m^2/s]"].mean() / table["parallel_theory [m^2/s]"].mean()
    assert ratio == pytest.approx(1, abs=0.2)
    assert command("distributions", tracks, "--run-file", model, "--plot", model) == 2
    assert model.read_text() == RUN_FILE


def test_tracks_in_the_plane_get_what_they_have_data_for(tmp_path, capsys):
    rng, path = np.random.default_rng(2), tmp_path / "flat.csv"
    x, y, angle = np.cumsum(rng.normal([1.0, 0, 0], [0.5, 0.5, 0.06], (2000, 3)), axis=0).T
    pd.DataFrame({"y": y, "x": x, "angle": angle % np.pi}).to_csv(path, index=False)
    options = [path, "--pixel-size", "100nm", "--frame-rate", "100"]
    assert command("orientation", *options) == command("flow", *options) == 0
    assert "D_r in the plane at the first lag: 0.1" in capsys.readouterr().out
    velocity, moments = (pd.read_csv(tmp_path / f"flat_flow_{n}.csv") for n in ("velocity", "msd"))
    assert velocity["along [m/s]"].item() == pytest.approx(1e-5, rel=0.05)
    assert moments["along_flow [m^2]"][1] == pytest.approx(25e-16, rel=0.15)
    assert command("distributions", *options) == 2
    assert "column z" in capsys.readouterr().err


def test_measured_tracks_get_the_panels_that_they_have_data_for():
    position, axis = walk(300, 1)
    assert len(plot_msd(analysis.msd(position[..., :2])).axes) == 1
    assert len(plot_msd(analysis.msd(position, orientation=axis)).axes) == 3
    assert len(plot_distributions(diffusion=analysis.diffusion_profile(position, bins=2)).axes) == 1


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.23456e-15, 1.2e-17, "(1.235 ± 0.012)e-15"),
        (-0.0234, 0.11, "-0.02 ± 0.11"),
        (2.5, np.nan, "2.5 ± ?"),
        (0.0, 0.0, "0"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert with_error(value, error) == text
