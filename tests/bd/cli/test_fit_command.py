import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bd.cli import main
from bd.ewdls import Optics
from tests.bd.ewdls import oracles

pytestmark = pytest.mark.slow
RUN = """
[particle]
shape = "sphere"
diameter = "400 nm"
[fluid]
viscosity = "0.89 mPa s"
temperature = 298.15
[wall]
hydrodynamics = "{}"
"""
ANGLES = np.array([40, 110])
RATES = oracles.STOKES_EINSTEIN * (4 * np.pi * 1.33 / 633e-9 * np.sin(np.radians(ANGLES) / 2)) ** 2


def write_alv(name, header, columns, headings="", seconds=3000):
    lag = np.geomspace(1e-6, 3, 130)
    noise = 1e-4 * np.random.default_rng(1).normal(size=(130, len(columns)))
    rows = np.column_stack([1e3 * lag, 0.85 * np.exp(-2 * np.outer(lag, columns)) + noise])
    lines = ["ALV-7004/USB", "Temperature [K] :\t298.15", "Viscosity [cp]  :\t0.89"]
    lines += [
        "Refractive Index:\t1.33",
        "Wavelength [nm] :\t633",
        f"Duration [s]    :\t{seconds}",
        *header,
    ]
    lines += ["", '"Correlation"', headings, *("\t".join(f"{x:.5E}" for x in row) for row in rows)]
    Path(name).write_text("\n".join([*lines, "", '"Count Rate"', "1.0\t100.0"]), "latin-1")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(RUN.format("analytic") + '[forces.gravity]\nweight = "16 fN"')
    write_alv("two.ASC", [f"Angle({k + 1})[°] :\t{x}" for k, x in enumerate(ANGLES)], RATES)


@pytest.fixture
def fit(capsys):
    def invoke(arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(["fit", *arguments.split()])
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.out + printed.err

    return invoke


def test_a_calibration_needs_only_the_file(fit):
    printed = fit("two.ASC --bulk")
    assert "warning" not in printed
    assert (
        len(re.findall(r"channel \d: hydrodynamic radius = 1[45].* nm, poly.*coherence", printed))
        == 2
    )
    table = pd.read_csv("two_fit.csv")
    np.testing.assert_allclose(table["hydrodynamic_radius [m]"], 1.5e-7, rtol=3e-3)
    np.testing.assert_allclose(table.polydispersity_index, 0, atol=0.01)
    np.testing.assert_allclose(table.coherence, 0.85, atol=1e-3)
    fit("two.ASC --bulk --viscosity 1.78cP --channel 1")
    assert pd.read_csv("two_fit.csv")["hydrodynamic_radius [m]"].item() == pytest.approx(
        7.5e-8, 3e-3
    )


@pytest.mark.parametrize("way", ["--no-overlay", "--curves"])
def test_bulk_takes_the_wall_out_and_q_from_the_header(fit, way):
    assert "warning" not in fit(f"run.toml two.ASC --bulk --vary particle.diameter {way}")
    assert pd.read_csv("run_fit_parameters.csv").iloc[0, 1] == pytest.approx(3e-7, rel=5e-3)


def test_the_average_of_runs_has_their_whole_duration(fit):
    headings = "\t".join(['"Lag [ms]"', '"Average"', *(f'"Run  {k}"' for k in range(1, 5))])
    write_alv("runs.ASC", ["Angle [°] :\t110", "Runs :\t4"], [RATES[1]] * 5, headings, 10)
    errors = []
    for channel in "", "--channel 1":
        fit(f"run.toml runs.ASC --bulk --no-overlay {channel}")
        table = pd.read_csv("run_fit.csv")
        errors.append(table["first_cumulant_error [1/s]"].item())
    assert errors[0] < 0.8 * errors[1]


def test_whole_curves_with_their_page_and_warnings(fit):
    Path("run.toml").write_text(RUN.format("none"))
    rows, random = ["file, q_parallel [1/um], q_normal [1/um]"], np.random.default_rng(1)
    for name, q in {"&$a$.csv": (0, 0), "c.csv": (10, 5)}.items():
        optics = Optics(1e6 * q[0], 1e6 * q[1], 1e7)
        rate = oracles.STOKES_EINSTEIN * optics.wave_number**2
        data = oracles.long_measurement(
            partial(oracles.hard_wall_g1, optics), rate, random, 3e-4, share=0.6
        )
        np.savetxt(
            name,
            np.c_[data.lag, data.g2_minus_1],
            delimiter=",",
            header="lag [s],g2-1",
            comments="",
        )
        rows.append(f"{name}, {q[0]}, {q[1]}")
    Path("scan.csv").write_text("\n".join(rows))
    command = "run.toml --scan scan.csv --kappa 10/um --vary particle.diameter --curves"
    printed = fit(command)
    assert printed.count("give the duration") == 1
    value, error = pd.read_csv("run_fit_parameters.csv").iloc[0, 1:3]
    assert abs(value - 3e-7) < 3 * error < 0.02 * 3e-7
    np.testing.assert_allclose(pd.read_csv("run_fit.csv").particle_share, 0.6, atol=0.02)
    assert pd.read_csv("run_fit_curves.csv").whitened_residual.std() == pytest.approx(1, abs=0.3)
    page = Path("run_fit.html").read_text("utf-8")
    assert "data:image/png" in page and "particle.diameter = " in page and "&amp;$a$" in page
    assert "give the duration" in page
    assert "give the duration" in Path("run_fit_parameters.csv.warnings.txt").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("two.ASC", "give a run file first"),
        ("two.ASC --bulk --vary particle.diameter", "needs a run file"),
        ("two.ASC --bulk --angle 90", "write degrees"),
        ("two.ASC --bulk --polarisation VH", "no place in a bulk calibration"),
        ("run.toml two.ASC --curves", "needs a key"),
        ("run.toml two.ASC --q-parallel 1e7 --q-normal 0 --kappa 1e7", "choose one with channel"),
        ("run.toml two.ASC --bulk --vary forces.gravity.weight", "no effect"),
        ("run.toml two.ASC --bulk --temperature 300", "the run file gives"),
    ],
)
def test_misuse_is_named(fit, arguments, message):
    assert message in fit(arguments, status=2)


@pytest.mark.parametrize("name", ["out.csv", "out_curves.csv", "out_parameters.csv", "out.html"])
def test_no_output_replaces_an_input(fit, name):
    content = Path("two.ASC").rename(name).read_bytes()
    for run_file in "run.toml", "":
        assert "overwrite" in fit(f"{run_file} {name} --bulk -o out.csv", status=2)
    assert Path(name).read_bytes() == content
