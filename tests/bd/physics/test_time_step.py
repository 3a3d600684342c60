import numpy as np
import pytest

import bd
from bd.cli import main
from tests.systems import (
    KT,
    OBLATE,
    ROD,
    VISCOSITY,
    boltzmann_means,
    rotational_diffusion,
    settling,
    spec_of,
    system_of,
)

FLAT = {"height": 9e-7, "orientation": [1, 0, 0]}
SPHERE = bd.Sphere(7e-7)
SPHERE_FRICTION = 3 * np.pi * VISCOSITY * SPHERE.diameter


@pytest.mark.parametrize("shape", [ROD, OBLATE], ids=["rod", "oblate"])
def test_with_no_forces_the_rotation_sets_the_step(shape):
    step = system_of(shape, start=FLAT).time_step
    assert 0.9e-3 < step * rotational_diffusion(shape) <= 1.0001e-3


def test_a_stiff_trap_sets_the_step():
    trap = {"trap": {"stiffness": [4e-5, 0, 1e-6], "center": [0, 0, 5e-6]}}
    step = system_of(SPHERE, trap, wall={"hydrodynamics": "none"}).time_step
    assert 0.009 < step * 4e-5 / SPHERE_FRICTION <= 0.01


@pytest.mark.parametrize(
    ("forces", "reduced_step", "cause"),
    [
        (settling(9e-7), 0.05, "rotation"),
        (settling(5e-9), 1e-3, "force"),
        (settling(3e-7, 2e-9), 1e-3, "force"),
        (settling(3e-7, 8e-8), 5e-4, None),
    ],
)
def test_a_coarse_step_draws_a_warning_that_names_the_cause(forces, reduced_step, cause):
    found = system_of(ROD, forces, time_step=reduced_step / rotational_diffusion(ROD)).warnings()
    assert [cause in message for message in found] == ([True] if cause else [])


def test_a_duration_is_met_exactly_by_whole_frames():
    run = system_of(ROD, settling(3e-7), duration=1.234).resolved_spec().run
    assert run.steps * run.time_step == pytest.approx(1.234, rel=1e-12)
    assert run.steps % run.save_every == 0
    assert 1000 <= run.steps // run.save_every <= 2000


def test_the_saving_interval_does_not_change_the_step():
    systems = [system_of(ROD, settling(3e-7), duration=1.234, save_every=n) for n in (1, 7, 100)]
    assert len({system.time_step for system in systems}) == 1


def test_with_nothing_to_move_the_particle_a_step_must_be_given():
    with pytest.raises(bd.InputError, match="time_step"):
        bd.simulate(spec_of(ROD, temperature=0, start=FLAT, steps=5))


def test_check_finds_the_bias_that_boltzmann_shows():
    step = 0.02 / rotational_diffusion(ROD)
    spec = spec_of(ROD, settling(1.5e-7), time_step=step, steps=2000, save_every=10, particles=70)
    result = bd.check_run(spec, effort=0.2)
    height = result.biases["height"]
    true_bias = height.value - boltzmann_means(ROD, 1.5e-7)[0]
    assert true_bias > 20 * height.error
    assert height.bias == pytest.approx(true_bias, rel=0.2, abs=0)
    assert 1 <= result.bytes / (201 * 70 * 48) < 1.5


def test_check_finds_the_error_of_a_deterministic_run():
    trap = {"trap": {"stiffness": [0, 0, 2e-7], "center": [0, 0, 2e-6]}}
    run = {"time_step": 0.01 * SPHERE_FRICTION / 2e-7, "steps": 100}
    wall, start = {"hydrodynamics": "none"}, {"height": 5e-6}
    height = bd.check_run(spec_of(SPHERE, trap, 0, wall, start, **run)).biases["height"]
    exact = 2e-6 + 3e-6 * np.mean(np.exp(-0.01 * np.arange(51, 101)))
    assert height.bias == pytest.approx(height.value - exact, rel=0.01, abs=0)


@pytest.mark.parametrize(("step", "verdict"), [("20 ms", "is over 1 %"), ("50 us", "is under 1 %")])
def test_the_check_command_gives_a_verdict(step, verdict, tmp_path, capsys):
    path = tmp_path / "run.toml"
    path.write_text(
        'particle = {shape = "spheroid", length = "1.3 um", diameter = "260 nm"}\n'
        'fluid = {viscosity = "0.89 mPa s", temperature = "298 K"}\n'
        f"forces.gravity.weight = {KT / 1.5e-7}\n"
        f'run = {{particles = 100, steps = 1000, time_step = "{step}"}}\n'
    )
    with pytest.raises(SystemExit) as stopped:
        main(["check", str(path), "--effort", "0.05"])
    printed = capsys.readouterr().out
    assert stopped.value.code == 0
    assert f"the bias {verdict}" in printed
    assert "MB of disk" in printed
