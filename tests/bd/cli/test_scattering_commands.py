import numpy as np
import pandas as pd
import pytest

import bd
from bd.cli import main
from bd.ewdls import Optics, field_correlation, read_correlogram
from tests.bd.ewdls import oracles

RUN = """
[particle]
shape = "sphere"
diameter = "{diameter} nm"
[fluid]
viscosity = "0.89 mPa s"
temperature = "298.15 K"
[forces.repulsion]
strength_kT = 8
screening_length = "30 nm"
[forces.gravity]
weight = "{weight} fN"
[run]
particles = 200
time_step = "10 us"
steps = 200
save_every = 10
seed = 1
"""
WAVE = ["--q-parallel", "10/um", "--q-normal", "5/um"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run.toml").write_text(RUN.format(diameter=300, weight=10))
    return tmp_path


@pytest.fixture
def run(capsys):
    def invoke(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.out + printed.err

    return invoke


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")
def test_ewdls(run, folder):
    trajectory = bd.simulate("run.toml", "run.zarr")
    printed = run("ewdls", "run.zarr", *WAVE, "--field-depth", "200nm", "--particle-share", "0.5")
    assert "intensity depth 100 nm" in printed
    expected = field_correlation(trajectory, Optics(1e7, 5e6, 1e7), particle_share=0.5)
    np.testing.assert_allclose(pd.read_csv("run_ewdls.csv").g2, expected.g2)
    assert (folder / "run_ewdls.png").stat().st_size > 10_000


@pytest.mark.slow
def test_predict_names_its_method_and_warns_once(run, folder):
    (folder / "run.toml").write_text(RUN.format(diameter=2000, weight=10))
    printed = run("predict", "run.toml", *WAVE, "--kappa", "1e7", "--kappa", "2e7")
    assert "Smoluchowski" in printed
    warned = [line for line in printed.splitlines() if line.startswith("warning")]
    assert any("resolved" in line for line in warned)
    assert len(set(warned)) == len(warned)
    assert "resolved" in (folder / "run_predict.csv.warnings.txt").read_text("utf-8")
    assert "too wide" in run(
        "predict", "run.toml", *WAVE, "--kappa=1e7", "--max-lag=1e30", status=2
    )


@pytest.mark.slow
def test_spectrum(run, folder):
    assert "peak" in run("predict", "run.toml", *WAVE, "--kappa", "1e7", "--spectrum")
    expected = bd.ewdls.rate_spectrum("run.toml", Optics(1e7, 5e6, 1e7))
    np.testing.assert_allclose(pd.read_csv("run_spectrum.csv").density, expected.density)
    assert (folder / "run_spectrum.png").stat().st_size > 10_000


@pytest.mark.slow
def test_a_prediction_reads_back_as_a_correlogram(run):
    run("predict", "run.toml", *WAVE, "--kappa", "1e7", "--error", "0.02", "-o", "curve.pdf")
    table, data = pd.read_csv("curve.csv"), read_correlogram("curve.csv")
    np.testing.assert_allclose(data.lag, table["lag [s]"])
    np.testing.assert_allclose(data.g2_minus_1, [table.g1**2])


@pytest.mark.slow
def test_scan_of_cumulants(run):
    ranges = [
        "--q-parallel",
        "0:20/um:3",
        "--q-normal",
        "5/um",
        "--kappa",
        "5/um",
        "--kappa",
        "1e7",
    ]
    run("predict", "run.toml", "--cumulants-only", *ranges)
    expected = bd.ewdls.scan_cumulant(
        "run.toml", Optics(0, 5e6, 1e7), q_parallel=[0, 1e7, 2e7], kappa=[5e6, 1e7]
    )
    written = pd.read_csv("run_cumulants.csv")["first_cumulant [1/s]"]
    np.testing.assert_allclose(written, expected.first_cumulant.values.ravel())


@pytest.mark.slow
def test_fit_recovers_the_diameter_from_noisy_files(run, folder):
    (folder / "guess.toml").write_text(RUN.format(diameter=420, weight=0))
    lines, random = ["file, q_parallel [1/um], q_normal [1/um]"], np.random.default_rng(1)
    for index, q in enumerate([(6, 4), (12, 4), (20, 8)]):
        optics = Optics(q[0] * 1e6, q[1] * 1e6, 1e7)
        rates, weights = oracles.sphere_spectrum(optics, oracles.repulsion_energy, cells=300)
        g1 = oracles.from_spectrum(rates, weights)
        data = oracles.long_measurement(g1, rates @ weights, random, 3e-4, share=0.6)
        np.savetxt(f"curve{index}.dat", np.c_[data.lag * 1e6, data.g2_minus_1 + 1])
        lines.append(f"curve{index}.dat, {q[0]}, {q[1]}")
    (folder / "scan.csv").write_text("\n".join(lines))
    command = ["fit", "guess.toml", "--vary", "particle.diameter", "--scan"]
    options = ["scan.csv", "--kappa", "10/um", "--coherence", "0.93", "--duration", "1 h"]
    assert "--lag-unit" in run(*command, *options, status=2)
    printed = run(*command, *options, "--lag-unit", "us").splitlines()
    assert all("analytic mobility" in line for line in printed if line.startswith("warning"))

    value, error = pd.read_csv("guess_fit_parameters.csv").iloc[0, 1:3]
    assert abs(value - 3e-7) < 2 * error < 0.08 * 3e-7
    assert pd.read_csv("guess_fit_curves.csv").residual.abs().max() < 0.03
    assert all((folder / f"guess_fit{part}.png").exists() for part in ("", "_curves"))

    assert "overwrite" in run(*command, "guess_fit.csv", status=2)
    run(*command, "guess_fit.csv", "-o", "again.csv")
    assert pd.read_csv("again_parameters.csv").iloc[0, 1] == pytest.approx(value, rel=1e-6)
    assert "give the optics" in run("fit", "guess.toml", "curve0.dat", "--lag-unit", "us")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "optics are missing"),
        (WAVE, "one of kappa, intensity_depth"),
        ([*WAVE, "--kappa", "1e7", "--incidence", "1"], "do not go together"),
        ([*WAVE, "--kappa", "1,5/um"], "comma"),
        ([*WAVE, "--kappa", "5:20/um:4"], "both ends"),
    ],
)
def test_bad_optics_are_named(run, options, message):
    assert message in run("predict", "run.toml", *options, status=2)
