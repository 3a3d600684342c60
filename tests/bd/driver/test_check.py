import re

import numpy as np
import pytest

import bd
from bd.cli import main
from bd.cli.check import describe
from bd.driver.check import Bias, RunCheck
from bd.physics import adaptive_table
from particles.local_mobility import LocalMobility
from particles.triples import ZERO
from tests.systems import (
    KT,
    ROD,
    VISCOSITY,
    boltzmann_means,
    rotational_diffusion,
    settling,
    spec_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")

SPHERE, NONE = bd.Sphere(7e-7), {"hydrodynamics": "none"}
FRICTION = 3 * np.pi * VISCOSITY * SPHERE.diameter
TRAP = {"trap": {"stiffness": [0, 0, 2e-7], "center": [0, 0, 2e-6]}}


@pytest.mark.slow
def test_check_finds_the_bias_that_boltzmann_shows():
    step = 0.02 / rotational_diffusion(ROD)
    run = {"time_step": step, "steps": 2000, "save_every": 10, "particles": 70}
    start = {"height": 3e-7, "orientation": [1, 0, 0]}  # so that the check cannot ask Boltzmann
    result = bd.check_run(spec_of(ROD, settling(1.5e-7), start=start, **run), effort=0.2)
    height = result.biases["height"]
    true_bias = height.value - boltzmann_means(ROD, 1.5e-7)[0]
    assert true_bias > 20 * height.error
    assert height.bias == pytest.approx(true_bias, rel=0.2, abs=0)
    assert 1 <= result.bytes / (201 * 70 * 48) < 1.5


def test_check_finds_the_error_of_a_deterministic_run():
    run = {"time_step": 0.01 * FRICTION / 2e-7, "steps": 100}
    height = bd.check_run(spec_of(SPHERE, TRAP, 0, NONE, {"height": 5e-6}, **run)).biases["height"]
    exact = 2e-6 + 3e-6 * np.mean(np.exp(-0.01 * np.arange(51, 101)))
    assert height.bias == pytest.approx(height.value - exact, rel=0.01, abs=0)


@pytest.mark.slow
def test_the_error_of_a_bias_is_its_scatter_from_seed_to_seed():
    run = {"time_step": 0.02 / rotational_diffusion(SPHERE), "steps": 16}
    specs = (spec_of(SPHERE, settling(1.5e-7), wall=NONE, seed=k, **run) for k in range(16))
    results = [bd.check_run(spec, effort=1e-4).biases for spec in specs]
    for name in results[0]:
        biases, errors = np.transpose([(found[name].bias, found[name].error) for found in results])
        assert 0.5 < biases.std(ddof=1) / errors.mean() < 1.6


@pytest.mark.slow
def test_a_bias_that_both_trials_share_is_found_by_boltzmann(monkeypatch):
    monkeypatch.setattr(LocalMobility, "divergence", lambda *_, spin: (ZERO, ZERO))
    result = bd.check_run(spec_of(SPHERE, settling(2e-7), steps=4000), effort=0.02)
    assert result.biases["height"].bias < -0.03 * result.biases["height"].value
    assert "is over 1 %" in describe(result)


@pytest.mark.slow
@pytest.mark.parametrize("start", [None, {"height": 9e-7}])
def test_trials_that_end_before_the_particles_settle_show_nothing(start):
    run = {"time_step": 1e-4, "steps": 10**6}
    spec = spec_of(SPHERE, settling(2e-7), wall=NONE, start=start, **run)
    text = describe(bd.check_run(spec, effort=5e-4), 5e-4)
    assert "before the particles have settled" in text
    for _ in range(3):  # following the advice ends in a verdict
        if advice := re.search(r"to about (\S+)", text):
            effort = float(advice[1])
            text = describe(bd.check_run(spec, effort=effort), effort)
    assert "the bias is under 1 %" in text


@pytest.mark.parametrize(
    ("bias", "error", "memory", "verdict"),
    [
        (0.004, 0.002, 0.0, "is under 1 %"),
        (0.004, 0.002, 0.4, "cannot tell"),
        (0.004, 0.004, 0.0, "cannot tell"),
        (0.0, 0.0, 0.7, "have settled"),
        (0.01, 0.0002, 0.0, "is about 1 %"),
        (-0.02, 0.004, 0.9, "is over 1 %: try a time step of 2.5e-04 s"),
    ],
)
def test_a_verdict_claims_only_what_the_trials_show(bias, error, memory, verdict):
    biases = dict.fromkeys(("height", "cos2", "parallel_msd"), Bias(2.0, 2 * bias, 2 * error))
    assert verdict in describe(RunCheck(1e-3, 10**6, 1000, 512, biases, 1.0, 1, (), memory))


@pytest.mark.slow
def test_the_bias_of_an_adaptive_run_is_that_of_its_long_steps(monkeypatch):
    lax = {"_REACH": 0.5, "_SAFE_REACH": 0.5, "_LAYERING": 10.0, "_RELAXATION": 10.0}
    for name, value in lax.items():
        monkeypatch.setattr(adaptive_table, name, value)
    forces, start = settling(4e-8, 3e-9, strength=30), {"height": 4e-7}
    run = {"steps": 8000, "save_every": 1000}
    adaptive, fixed = (
        bd.check_run(
            spec_of(SPHERE, forces, wall=NONE, start=start, adaptive=kind, **run), effort=0.03
        )
        for kind in (True, False)
    )
    assert adaptive.adaptive and not fixed.adaptive
    assert "run.adaptive = true would be" in describe(fixed)
    long, short = adaptive.biases["height"], fixed.biases["height"]
    assert abs(long.bias) > 5 * max(long.error, abs(short.bias))
    assert 0.5 < long.bias / (long.value - short.value) < 2


@pytest.mark.slow
def test_check_covers_every_size():
    spec = spec_of(SPHERE, settling(2e-7), wall=NONE, steps=50, particles=20)
    one, many = (
        bd.check_run(spec | sizes, effort=1e-4).biases["height"]
        for sizes in ({}, {"polydispersity": {"size": 0.25}})
    )
    assert many.value > 1.05 * one.value  # the small ones float high
    assert abs(many.bias) < 0.01 * many.value


@pytest.mark.slow
def test_check_gives_the_samples_warnings_once():
    with pytest.warns(bd.PhysicsWarning) as caught:
        result = bd.check_run(spec_of(ROD, settling(5e-8), steps=4), effort=1e-5)
    assert [str(warning.message) for warning in caught] == list(result.warnings)
    assert "resolved" in result.warnings[0]


@pytest.mark.parametrize("effort", [0, -1, np.nan, 1e30, "much", True])
def test_a_senseless_effort_is_refused(effort):
    with pytest.raises(bd.InputError, match="effort"):
        bd.check_run(spec_of(ROD, settling(5e-8), steps=4), effort=effort)


@pytest.mark.slow
@pytest.mark.parametrize(("step", "verdict"), [("20 ms", "is over 1 %"), ("50 us", "is under 1 %")])
def test_the_check_command_gives_a_verdict(step, verdict, tmp_path, capsys):
    path = tmp_path / "run.toml"
    path.write_text(
        'particle = {shape = "spheroid", length = "1.3 um", diameter = "260 nm"}\n'
        'fluid = {viscosity = "0.89 mPa s", temperature = "298 K"}\n'
        f"forces.gravity.weight = {KT / 1.5e-7}\n"
        f'run = {{particles = 100, steps = 1000, time_step = "{step}", seed = 4}}\n'
    )
    with pytest.raises(SystemExit) as stopped:
        main(["check", str(path), "--effort", "0.05"])
    printed = capsys.readouterr().out
    assert stopped.value.code == 0
    assert f"the bias {verdict}" in printed
    assert "MB of disk" in printed
