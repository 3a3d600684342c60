"""`bd msd`, `bd orientation` and `bd distributions`."""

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
        (["-o", "STORE/position/x.csv"], "alter the input"),
    ],
)
def test_bad_options_write_nothing(store, capsys, arguments, message):
    assert command("msd", store, *(a.replace("STORE", str(store)) for a in arguments)) == 2
    assert message in capsys.readouterr().err
    assert not list(store.parent.rglob("*.csv"))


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
