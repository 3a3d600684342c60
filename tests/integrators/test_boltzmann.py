"""Drift, noise and wall contact together must leave Boltzmann's distribution."""

import numpy as np
import pytest

from particles.local_mobility import LocalMobility
from particles.mobility import lab_mobility
from particles.resolved.model import ResolvedModel
from particles.triples import ZERO
from tests.systems import (
    DISC,
    OBLATE,
    ROD,
    STRAIGHT_ROD,
    boltzmann_means,
    mean_and_error,
    rotational_diffusion,
    settling,
    system_of,
)

pytestmark = pytest.mark.slow

GRAVITATIONAL_HEIGHT, SCREENING = 1.5e-7, 8e-8
SHAPES = {"rod": ROD, "oblate": OBLATE, "straight": STRAIGHT_ROD, "disc": DISC}


def relative_errors(system, start, exact, reduced_step, settle, measure):
    """The errors of ⟨H⟩ and ⟨cos²θ⟩, and their standard errors. Times are in 1/D_r."""
    save_at = (np.linspace(settle, settle + measure, 100) / reduced_step).astype(int)
    time_step = reduced_step / rotational_diffusion(system.shape)
    position, axis = system.advance(*start, save_at, time_step=time_step)
    assert np.all(position[..., 2] >= system.shape.contact_height(axis[..., 2]) * (1 - 1e-12))
    means = np.stack([position[..., 2].mean(axis=0), np.mean(axis[..., 2] ** 2, axis=0)], axis=1)
    return mean_and_error(means / exact - 1)


def settled(shape, hydrodynamics, screening=None, ceiling=None, particles=3072):
    """From high up and on edge, at D_r Δt = 5e-4."""
    wall = {"hydrodynamics": hydrodynamics} | ({"ceiling": ceiling} if ceiling else {})
    system = system_of(shape, settling(GRAVITATIONAL_HEIGHT, screening), wall=wall)
    on_edge = [0, 0, 1.0] if shape.aspect_ratio > 1 else [1.0, 0, 0]
    start = np.tile([0, 0, ceiling or 1.2e-6], (particles, 1)), np.tile(on_edge, (particles, 1))
    exact = boltzmann_means(shape, GRAVITATIONAL_HEIGHT, screening, ceiling=ceiling)
    return relative_errors(system, start, exact, 5e-4, settle=6, measure=24)


@pytest.mark.parametrize(
    ("shape", "hydrodynamics", "screening", "ceiling"),
    [
        ("rod", "analytic", None, None),
        ("rod", "analytic", SCREENING, None),
        ("oblate", "analytic", None, None),
        ("oblate", "analytic", SCREENING, None),
        ("straight", "analytic", None, 7e-7),
        ("disc", "none", None, None),
        ("rod", "resolved", SCREENING, None),
        ("oblate", "resolved", None, None),
        ("straight", "resolved", None, None),
    ],
)
def test_a_start_far_from_equilibrium_settles_to_boltzmann(
    shape, hydrodynamics, screening, ceiling
):
    bias, error = settled(SHAPES[shape], hydrodynamics, screening, ceiling)
    assert np.all(3 * error < 0.015)
    assert np.all(np.abs(bias) < 0.015)


@pytest.mark.parametrize("screening", [None, SCREENING])
@pytest.mark.parametrize("shape", ["rod", "oblate"])
def test_it_does_not_without_the_drift(shape, screening, monkeypatch):
    monkeypatch.setattr(LocalMobility, "divergence", lambda *_, spin: (ZERO, ZERO))
    bias, error = settled(SHAPES[shape], "analytic", screening, particles=256)
    assert np.any(np.abs(bias) - 3 * error > 0.015)


@pytest.mark.parametrize(
    ("shape", "hydrodynamics", "step"), [("straight", "analytic", 0.04), ("rod", "resolved", 0.08)]
)
def test_the_bias_at_a_hard_wall_is_first_order(shape, hydrodynamics, step):
    shape = SHAPES[shape]
    wall = {"hydrodynamics": hydrodynamics}
    system = system_of(shape, settling(GRAVITATIONAL_HEIGHT), wall=wall)
    start, exact = system.start(0, 16384), boltzmann_means(shape, GRAVITATIONAL_HEIGHT)
    (coarse, _), (fine, error) = (
        relative_errors(system, start, exact, reduced, settle=4, measure=40)
        for reduced in (step, step / 4)
    )
    # A quarter of the step would leave half the bias at order ½, and a quarter at order 1.
    assert abs(fine[0]) + 3 * error[0] < 0.4 * abs(coarse[0])


@pytest.mark.parametrize("is_softened", [True, False])
def test_the_film_under_a_sharp_tip_throws_no_particle_out(is_softened, monkeypatch):
    if not is_softened:
        monkeypatch.setattr(ResolvedModel, "for_step", lambda model, variance: model)
    system = system_of(ROD, settling(GRAVITATIONAL_HEIGHT), wall={"hydrodynamics": "resolved"})
    exact = boltzmann_means(ROD, GRAVITATIONAL_HEIGHT)
    bias, error = relative_errors(system, system.start(0, 4096), exact, 8e-3, settle=8, measure=40)
    assert np.all(3 * error < 0.015)
    assert np.all(np.abs(bias) < 0.015) == is_softened


def test_softening_leaves_the_mobility_alone_a_few_steps_from_the_wall():
    system = system_of(ROD, wall={"hydrodynamics": "resolved"})
    variance = 2e-3 * ROD.bulk_friction().rotation_perpendicular  # D_r Δt = 1e-3
    spread = np.sqrt(variance / ROD.bulk_friction().translation_parallel)
    tilt = np.linspace(0, np.pi, 41)
    axis = np.stack([np.sin(tilt), 0 * tilt, np.cos(tilt)], axis=-1)
    height = ROD.contact_height(axis[:, 2]) + 4 * spread
    softened = lab_mobility(system.model.for_step(variance), height, axis)
    assert np.array_equal(softened, lab_mobility(system.model, height, axis))
