"""`bd fit-tracks`, from a file in pixels to the values, a plot and a page."""

import numpy as np
import pandas as pd
import pytest

from tests.bd.analysis.runs import command
from tests.systems import KT

RUN_FILE = """
[particle]
shape = "sphere"
diameter = "2 um"
[fluid]
viscosity = "1.7 mPa s"
temperature = "298.15 K"
[wall]
hydrodynamics = "none"
ceiling = "3 um"
"""


@pytest.fixture
def arguments(tmp_path):
    (tmp_path / "bead.toml").write_text(RUN_FILE)
    rng, step = np.random.default_rng(1), np.sqrt(2 * 0.02 * KT / (3 * np.pi * 1.7e-3 * 1.2e-6))
    pixels = np.cumsum(rng.normal(0, step, (20_000, 2)), axis=0) / 1e-7
    pd.DataFrame(pixels, columns=["x", "y"]).to_csv(tmp_path / "bead.csv", index=False)
    options = "--pixel-size", "100nm", "--frame-rate", 50, "--vary", "particle.diameter"
    return "fit-tracks", tmp_path / "bead.toml", tmp_path / "bead.csv", *options


@pytest.mark.slow
def test_the_diameter_of_a_bead(arguments, tmp_path, capsys):
    assert command(*arguments) == 0
    first = pd.read_csv(tmp_path / "bead_fit.csv").iloc[0]
    assert first.parameter == "particle.diameter"
    assert abs(first["value [SI]"] - 1.2e-6) < 4 * first["value_error [SI]"] < 1e-7
    line = next(text for text in capsys.readouterr().out.splitlines() if "diameter =" in text)
    assert line.strip() in (tmp_path / "bead_fit.html").read_text("utf-8")
    assert (tmp_path / "bead_fit.png").exists()


def test_no_output_replaces_the_tracks(arguments, tmp_path, capsys):
    assert command(*arguments, "-o", tmp_path / "bead.csv") == 2
    assert "alter the input" in capsys.readouterr().err
