"""Each rule of the automatic step, in a sample where it alone decides, against its formula."""

import numpy as np
import pytest

import bd
from bd.physics.system import System
from bd.physics.time_step import Cause, thermal_limits
from tests.systems import (
    KT,
    OBLATE,
    ROD,
    VISCOSITY,
    rotational_diffusion,
    settling,
    spec_of,
    system_of,
)

FLAT = {"height": 9e-7, "orientation": [1, 0, 0]}
NONE = {"hydrodynamics": "none"}
SPHERE = bd.Sphere(7e-7)
FRICTION = 3 * np.pi * VISCOSITY * SPHERE.diameter
DIFFUSION = KT / FRICTION


def sphere(forces=None, temperature=298.15, wall=None, start=None, **tables):
    return System(spec_of(SPHERE, forces, temperature, NONE | (wall or {}), start) | tables)


def trap(*stiffness):
    return {"trap": {"stiffness": list(stiffness), "center": [0, 0, 9e-7]}}


def drive(force):
    return {"gravity": {"weight": force, "direction": [1, 0, 0]}}


def ripple(position, orientation):
    return 0.01 * KT * np.sin(position[0] / 7e-7)


RULES = {
    "rod": (system_of(ROD, start=FLAT), Cause.ROTATION, 1e-3 / rotational_diffusion(ROD)),
    "disc": (system_of(OBLATE, start=FLAT), Cause.ROTATION, 1e-3 / rotational_diffusion(OBLATE)),
    "gravity": (sphere(settling(2e-8)), Cause.FORCES, 0.01 * 2e-8**2 / DIFFUSION),
    "trap": (sphere(trap(4e-5, 0, 1e-6)), Cause.STIFFNESS, 0.01 * FRICTION / 4e-5),
    "drive": (sphere(drive(3e-12), start=FLAT), Cause.DRIVE, 0.01 * 7e-7 * FRICTION / 3e-12),
    "ceiling": (sphere(wall={"ceiling": 4e-7}), Cause.CEILING, 0.01 * 5e-8**2 / DIFFUSION),
    "slit": (sphere(wall={"separation": 8e-7}), Cause.SLIT, 0.002 * 1e-7**2 / DIFFUSION),
    "shear": (sphere(start=FLAT, flow={"shear_rate": -900}), Cause.SHEAR, 0.01 / 900),
    "pressure": (
        sphere(wall={"separation": 5e-6}, flow={"centre_speed": -1e-3, "shear_rate": 100}),
        Cause.SHEAR,
        0.01 / (4 * 1e-3 / 5e-6 + 100),
    ),
    "orbits": (
        System(spec_of(OBLATE, start=FLAT) | {"flow": {"shear_rate": 900}}),
        Cause.ORBITS,
        0.05 * rotational_diffusion(OBLATE) * ((0.4 + 2.5) / 900) ** 2,
    ),
    "past a pattern": (
        sphere({"potential": ripple}, start=FLAT, flow={"shear_rate": 900}),
        Cause.DRIVE,
        0.01 * 7e-7 / (900 * (9e-7 + 2 * 7e-7)),
    ),
    "start in a trap's flank": (
        sphere(trap(0, 0, 4e-6), start={"height": 2.09e-5}),
        Cause.STRONG_START,
        0.05 * 7e-7 * FRICTION / (4e-6 * 2e-5),
    ),
    "start in a thin layer": (
        sphere(settling(1e-6, 2e-9, strength=400), start={"height": 3.5e-7}),
        Cause.STIFF_START,
        0.2 * 2e-9**2 / (400 * DIFFUSION),
    ),
    "cold drive": (sphere(drive(3e-12), 0, start=FLAT), Cause.DRIVE, 7e-10 * FRICTION / 3e-12),
    "cold trap": (
        sphere(trap(4e-5, 0, 0), 0, start=FLAT),
        Cause.STIFFNESS,
        0.01 * FRICTION / 4e-5,
    ),
    "cold shear": (sphere(None, 0, start=FLAT, flow={"shear_rate": 7}), Cause.SHEAR, 1e-3 / 7),
}


@pytest.mark.parametrize("name", RULES)
def test_a_rule_sets_the_step(name):
    system, cause, expected = RULES[name]
    assert system.step_limit.cause is cause
    assert system.step_limit.time_step == pytest.approx(expected, rel=0.02)
    assert 0.9 * system.step_limit.time_step < system.time_step <= system.step_limit.time_step


def test_the_steepest_force_within_reach_sets_the_step():
    limit = sphere(settling(2e-6, 2e-9, strength=400)).step_limit
    assert limit.cause is Cause.STEEPEST_FORCE
    # At 7 kT the force is 7 kT over the screening length; the probes fall a little short of it.
    assert 1 <= limit.time_step * DIFFUSION * (7 / 2e-9) ** 2 < 1.6


def test_the_lit_layer_sets_a_predictions_step():
    system = sphere()
    limit = min(thermal_limits(system.problem(1.0), system.equilibrium(kappa=2e7)))
    assert limit.cause is Cause.LIT_LAYER
    assert limit.time_step == pytest.approx(0.005 / (DIFFUSION * 2e7**2), rel=1e-6)


def test_a_rotating_field_sets_the_step():
    field = {"strength_kT": 0.5, "direction": [1, 0, 0], "frequency": 3e3}
    system = sphere({"alignment": field}, start=FLAT)
    assert system.step_limit.cause is Cause.FIELD
    assert system.step_limit.time_step == pytest.approx(0.02 / system.forces[0].rate())


@pytest.mark.parametrize(
    ("forces", "reduced_step", "cause"),
    [
        (settling(9e-7), 5.5e-3, "rotation"),
        (settling(9e-7), 4.5e-3, None),
        (settling(5e-9), 1e-3, "force"),
        (settling(3e-7, 2e-9), 1e-3, "force"),
        (settling(3e-7, 8e-8), 5e-4, None),
    ],
)
def test_a_coarse_step_draws_a_warning_that_names_the_cause(forces, reduced_step, cause):
    found = system_of(ROD, forces, time_step=reduced_step / rotational_diffusion(ROD)).warnings()
    coarse = [message for message in found if "too coarse" in message]
    assert len(coarse) == bool(cause)
    assert all(cause in message for message in coarse)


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
