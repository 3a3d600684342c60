"""A second hard wall, down to slits in which a particle touches both at once."""

import numpy as np
import pytest

import bd
from bd.physics.system import System
from integrators import kernel
from integrators.contact import State, bounce
from integrators.walls import Walls
from tests.systems import (
    DISC,
    KT,
    OBLATE,
    ROD,
    STRAIGHT_ROD,
    mean_and_error,
    rotational_diffusion,
    settling,
    spec_of,
    system_of,
    touching_height,
)

SHAPES = {"rod": ROD, "oblate": OBLATE, "straight": STRAIGHT_ROD, "disc": DISC}


def in_slit(shape, thicknesses, hydrodynamics="analytic"):
    """Under a gravity that makes the lower wall e times as likely as the upper."""
    separation = thicknesses * shape.thickness
    wall = {"separation": separation, "hydrodynamics": hydrodynamics}
    return system_of(shape, settling(separation - shape.thickness), wall=wall)


def observables(system, height, c):
    """The lower gap, the upper gap, and the square of the tilt from lying flat."""
    contact, separation = touching_height(system.shape, c), system.walls.separation
    tilt = c * c if system.shape.aspect_ratio > 1 else 1 - c * c
    return np.stack(np.broadcast_arrays(height - contact, separation - contact - height, tilt), -1)


def boltzmann(system):
    separation, c = system.walls.separation, np.cos((np.arange(4000) + 0.5) / 4000 * np.pi / 2)
    contact = touching_height(system.shape, c)
    width = np.maximum(separation - 2 * contact, 0)
    height = contact + (np.arange(100)[:, None] + 0.5) / 100 * width
    weight = np.exp(-height / (separation - system.shape.thickness)) * width * np.sqrt(1 - c * c)
    return np.tensordot(weight, observables(system, height, c), 2) / weight.sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "thicknesses", "hydrodynamics"),
    [
        ("rod", 1.3, "analytic"),
        ("straight", 1.3, "analytic"),
        ("straight", 3.0, "none"),
        ("oblate", 1.3, "analytic"),
        ("disc", 2.0, "none"),
        ("rod", 6.0, "analytic"),
    ],
)
def test_the_automatic_step_keeps_boltzmanns_distribution(shape, thicknesses, hydrodynamics):
    system = in_slit(SHAPES[shape], thicknesses, hydrodynamics)
    position, axis = system.advance(*system.start(0, 1024), np.arange(1000, 16001, 100))
    found = observables(system, position[..., 2], axis[..., 2]).mean(axis=0)
    bias, error = mean_and_error(found / boltzmann(system) - 1)
    assert np.all(2 * error < 0.015)
    assert np.all(np.abs(bias) < 0.015)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("thicknesses", [1.02, 1.3, 2.4])
def test_nothing_crosses_or_sticks_however_coarse_the_step(shape, thicknesses):
    system = in_slit(SHAPES[shape], thicknesses, "none")
    start = system.start(0, 64)
    for time_step in (30 * system.time_step, 1 / rotational_diffusion(system.shape)):
        position, axis = system.advance(*start, np.arange(1, 100), time_step=time_step)
        gaps = observables(system, position[..., 2], axis[..., 2])[..., :2]
        assert gaps.min() > -1e-9 * system.shape.size
        assert np.all(np.diff(position[..., 0], axis=0) != 0)
        if time_step == 30 * system.time_step:
            assert np.mean(np.diff(axis[..., 2], axis=0) == 0) < 0.01


@pytest.mark.parametrize(("share", "first"), [(0.4, 0), (0.6, 1)], ids=["lower", "upper"])
def test_a_step_through_both_walls_bounces_off_the_one_that_it_meets_first(share, first):
    system = in_slit(STRAIGHT_ROD, 2.0, "none")
    position = (0.0, 0.0, share * system.walls.separation)
    start, end = (State(position, (np.sqrt(1 - c * c), 0.0, c)) for c in (0.05, 0.4))
    contact, _ = bounce(system.problem(1.0), start, end)
    gaps = observables(system, contact.position[2], contact.axis[2]) / system.shape.thickness
    assert abs(gaps[first]) < 1e-4 < 0.1 < gaps[1 - first]


def test_a_step_that_stays_wedged_is_taken_back(monkeypatch):
    monkeypatch.setattr(kernel, "most_bounces", lambda problem: 1)
    system = in_slit(ROD, 1.3, "none")
    steps = {"save_at": np.arange(1, 50), "time_step": 300 * system.time_step}
    position, axis = system.advance(*system.start(0, 64), **steps)
    assert observables(system, position[..., 2], axis[..., 2])[..., :2].min() > -1e-15
    assert np.any(np.diff(axis[..., 2], axis=0) == 0)


def test_a_rod_that_a_field_jams_between_the_walls_still_slides():
    separation, push = 2 * ROD.thickness, 1e-14
    forces = {
        "gravity": {"weight": push, "direction": [0, 1, 0]},
        "propulsion": {"torque": [0, -20 * KT, 0]},
    }
    wall = {"separation": separation, "hydrodynamics": "none"}
    start = {"height": 0.45 * separation, "orientation": [1, 0, 0]}
    system = System(spec_of(ROD, forces, 0, wall, start))
    steps = int(0.3 / system.time_step)
    position, axis = system.advance(*system.start(0, 1), [steps, 2 * steps])
    assert touching_height(ROD, axis[1, 0, 2]) == pytest.approx(separation / 2, rel=2e-3)
    assert position[1, 0, 2] == pytest.approx(separation / 2, rel=2e-3)
    speed = push / system.viscosity / ROD.bulk_friction().translation_perpendicular
    assert np.diff(position[:, 0, 1]) / (steps * system.time_step) == pytest.approx(speed, rel=1e-6)


def test_a_ceiling_and_a_second_wall_are_refused_together():
    with pytest.raises(bd.InputError, match="not both"):
        Walls(ceiling=2e-6, separation=3e-6)
