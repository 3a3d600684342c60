"""`bd mobility`."""

import csv

import numpy as np
import pytest

import bd
from bd.cli import main
from tests.particles import exact

pytestmark = pytest.mark.slow
FLUID = '[fluid]\nviscosity = "2.5 mPa s"\ntemperature = 300\n'


@pytest.fixture
def run(tmp_path, capsys):
    """Runs the command on a [particle] table, and gives its exit code, text and CSV columns."""

    def run(particle, *options):
        path, table = tmp_path / "run.toml", tmp_path / "run_mobility.csv"
        path.write_text(f"{FLUID}[particle]\n{particle}")
        with pytest.raises(SystemExit) as stop:
            main(["mobility", str(path), *options])
        rows = list(csv.reader(table.read_text().splitlines())) if table.exists() else []
        columns = {name: np.array(values, float) for name, *values in zip(*rows, strict=True)}
        return stop.value.code, "".join(capsys.readouterr()), columns

    return run


def test_a_sphere_is_printed_saved_and_plotted_in_both_models(run, tmp_path):
    code, text, columns = run('shape = "sphere"\ndiameter = "3 um"', "--gaps", "15nm", "15um")
    assert code == 0
    assert "\nanalytic\n" in text
    assert "\nresolved\n" in text
    assert (tmp_path / "run_mobility.png").stat().st_size > 10_000
    gaps = columns["gap [m]"] / 1.5e-6
    np.testing.assert_allclose(gaps[[0, -1]], [0.01, 10])
    friction = np.array([exact.brenner(gap) for gap in gaps]) * 2.5e-3 * 1.5e-6
    np.testing.assert_allclose(columns["resolved_normal [m/(N s)]"] * friction, 1, rtol=3e-3)
    error = columns["analytic_normal [m/(N s)]"] * friction - 1
    assert columns["analytic_error"][0] == pytest.approx(error[0], rel=3e-3)


def test_the_components_are_those_of_the_particles_frame_at_its_start(run):
    start = '\n[start]\nheight = "2 um"\norientation = [0, 4, -3]'
    _, _, columns = run('shape = "spheroid"\nlength = "1 um"\ndiameter = "0.2 um"' + start)
    e0, e1, e2 = np.array([0, 0.8, -0.6]), np.array([-1, 0, 0]), np.array([0, 0.6, 0.8])
    lab = bd.mobility(bd.Spheroid(1e-6, 2e-7), columns["height [m]"], e0, 2.5e-3, "resolved")
    np.testing.assert_allclose(columns["resolved_tt_02 [m/(N s)]"], lab[:, :3, :3] @ e2 @ e0)
    np.testing.assert_allclose(columns["resolved_tr_21 [1/(N s)]"], lab[:, :3, 3:] @ e1 @ e2)
    np.testing.assert_allclose(columns["resolved_rr_00 [1/(N m s)]"], lab[:, 3:, 3:] @ e0 @ e0)


def test_a_shape_with_no_table_gets_the_analytic_model_and_a_warning(run, tmp_path):
    code, text, columns = run('shape = "spheroid"\nlength = "2 um"\ndiameter = "10 nm"')
    assert code == 0
    assert text.count("only the analytic model") == 1
    assert "analytic mobility is off" in (tmp_path / "run_mobility.csv.warnings.txt").read_text()
    assert "analytic_normal [m/(N s)]" in columns
    assert not any(name.startswith("resolved") for name in columns)


@pytest.mark.parametrize(
    "options", [("--cos-theta", "1.5"), ("--cos-theta", "nan"), ("--gaps", "1um", "1nm")]
)
def test_bad_options_are_refused(run, options):
    code, text, columns = run('shape = "sphere"\ndiameter = "3 um"', *options)
    assert (code, columns) == (2, {})
    assert "must be" in text


def test_a_slit_with_a_flow_is_shown_at_a_tilt_that_fits(run):
    rod = 'shape = "spheroid"\nlength = "2 um"\ndiameter = "1 um"\n'
    cell = '[wall]\nseparation = "1.798 um"\n[flow]\ncentre_speed = "7 um/s"\ndirection = [0, 1, 0]'
    code, text, columns = run(rod + cell)
    assert code == 0
    assert "resolved, free in the flow" in text
    heights = columns["height [m]"]
    assert heights[-1] == pytest.approx(0.899e-6)
    state = bd.Spheroid(2e-6, 1e-6), heights, [0.75**0.5, 0, 0.5]
    along, across = (
        bd.flow_velocity(*state, 0, 7e-6, way, "resolved", 1.798e-6) for way in np.eye(3)[:2]
    )
    np.testing.assert_allclose(columns["resolved_rising [m/s]"], along[:, 2], atol=1e-14)
    np.testing.assert_allclose(columns["resolved_tumbling [1/s]"], along[:, 4], atol=1e-8)
    np.testing.assert_allclose(columns["resolved_sideways [m/s]"], across[:, 1])
    code, text, _ = run(rod + cell, "--cos-theta", "1")
    assert (code, "does not fit" in text) == (2, True)


def test_a_free_surface_is_shown(run):
    _, _, columns = run('shape = "sphere"\ndiameter = "2 um"\n[wall]\nviscosity_ratio = 0')
    friction = [exact.brenner_interface(gap, 0) * 2.5e-9 for gap in columns["gap [m]"] / 1e-6]
    np.testing.assert_allclose(columns["resolved_normal [m/(N s)]"] * friction, 1, rtol=3e-3)
