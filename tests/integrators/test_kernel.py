"""Long runs of the kernel: reproducibility, units, free diffusion and failure."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bd
from tests.systems import (
    DISC,
    KT,
    OBLATE,
    ROD,
    STRAIGHT_ROD,
    VISCOSITY,
    mean_and_error,
    rotational_diffusion,
    settling,
    spec_of,
    system_of,
    touching_height,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*analytic:bd.PhysicsWarning")


@pytest.fixture(
    scope="module", params=["analytic", pytest.param("resolved", marks=pytest.mark.slow)]
)
def crowded_run(request):
    """Particles that often meet both the wall and the ceiling."""
    wall = {"ceiling": 8e-7, "hydrodynamics": request.param}
    system = system_of(STRAIGHT_ROD, settling(2e-7, 3e-8, strength=1), wall=wall, time_step=1e-3)
    start = system.start(0, 300)
    return system, start, system.advance(*start, np.arange(1, 61), threads=1)


@given(st.integers(0, 299), st.integers(1, 300), st.integers(1, 59), st.integers(1, 5))
def test_no_split_of_particles_steps_or_threads_changes_a_bit(
    crowded_run, first, count, pause, threads
):
    system, start, whole = crowded_run
    some = slice(first, first + count)
    options = {"first_particle": first, "threads": threads}
    paused = system.advance(start[0][some], start[1][some], [pause], **options)
    end = system.advance(paused[0][0], paused[1][0], [60 - pause], first_step=pause, **options)
    for found, expected in zip(end, whole, strict=True):
        assert np.array_equal(found[0], expected[-1, some])


def test_simulate_is_free_of_threads_saving_and_other_particles():
    def positions(threads, **run):
        spec = spec_of(ROD, settling(2e-7), steps=300, time_step=1e-4, **run)
        return np.asarray(bd.simulate(spec, threads=threads).position)

    reference = positions(1, particles=333, save_every=1)
    assert np.array_equal(positions(3, particles=50, save_every=75), reference[::75, :50])
    assert np.array_equal(positions(2, particles=1, save_every=3), reference[::3, :1])
    assert not np.any(positions(1, particles=5, save_every=300, seed=12)[1] == reference[-1, :5])


@pytest.mark.slow
@pytest.mark.parametrize("shape", [ROD, OBLATE, STRAIGHT_ROD, DISC], ids=lambda shape: shape.name)
@pytest.mark.parametrize("coarseness", [1e-2, 3.0])
def test_every_state_is_between_the_wall_and_the_ceiling_however_coarse_the_step(shape, coarseness):
    system = system_of(shape, settling(3e-8), wall={"ceiling": 7e-7})
    time_step = coarseness / rotational_diffusion(shape)
    position, axis = system.advance(*system.start(0, 256), np.arange(1, 400), time_step=time_step)
    assert np.all(position[..., 2] >= touching_height(shape, axis[..., 2]) * (1 - 1e-12))
    assert position[..., 2].max() <= 7e-7


@pytest.mark.slow
def test_the_axis_is_a_unit_vector_after_1e7_steps():
    spec = spec_of(ROD, settling(3e-7), particles=1, steps=10**7, save_every=10**5)
    norms = np.linalg.norm(bd.simulate(spec).orientation, axis=-1)
    assert np.abs(norms - 1).max() < 1e-15


def test_10_nm_and_10_um_agree_in_reduced_units():
    def reduced_path(length):
        shape = bd.Spheroid(length, length / 4)
        forces = settling(0.2 * length, 0.07 * length, strength=1.5)
        run = {"time_step": 1e-3 / rotational_diffusion(shape), "steps": 300, "save_every": 100}
        trajectory = bd.simulate(spec_of(shape, forces, particles=40, **run))
        return np.stack([np.asarray(trajectory.position) / length, trajectory.orientation])

    assert np.abs(reduced_path(1e-8) - reduced_path(1e-5)).max() < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("shape", [ROD, OBLATE], ids=["rod", "oblate"])
def test_free_diffusion_without_wall_hydrodynamics(shape):
    rate, axis, count = rotational_diffusion(shape), np.array([2.0, -1.0, 2.0]) / 3, 40_000
    system = system_of(shape, wall={"hydrodynamics": "none"})
    start, steps = np.tile([0, 0, 1e-3], (count, 1)), np.array([20, 150, 600])
    position, axes = system.advance(start, np.tile(axis, (count, 1)), steps, time_step=5e-4 / rate)

    time = steps * 5e-4 / rate
    along, across = KT / VISCOSITY / np.array(shape.bulk_friction()[:2])
    mean = (along + 2 * across) / 3
    remembered = (1 - np.exp(-6 * rate * time)) / (6 * rate)
    cosine, moved = axes @ axis, position - start
    for samples, exact in [
        (np.sum(moved**2, axis=-1), 6 * mean * time),
        ((moved @ axis) ** 2, 2 * mean * time + 4 / 3 * (along - across) * remembered),
        (cosine, np.exp(-2 * rate * time)),
        (1.5 * cosine**2 - 0.5, np.exp(-6 * rate * time)),
    ]:
        found, error = mean_and_error(samples.T)
        assert np.all(np.abs(found - exact) < 4 * error)


@pytest.mark.slow
def test_a_sinking_rod_comes_to_rest_flat_on_the_wall():
    start = {"height": 8e-7, "orientation": [1, 0, 1]}
    forces = {"gravity": {"weight": 2e-14}}
    spec = spec_of(STRAIGHT_ROD, forces, temperature=0, start=start, duration=5.0)
    trajectory = bd.simulate(spec)
    assert trajectory.position[-1, 0, 2] == pytest.approx(STRAIGHT_ROD.diameter / 2, rel=5e-3)
    assert abs(trajectory.orientation[-1, 0, 2]) < 1e-3


def test_an_upright_rod_stays_balanced_at_zero_temperature():
    start, forces = {"height": 8e-7, "orientation": [0, 0, 1]}, {"gravity": {"weight": 2e-14}}
    trajectory = bd.simulate(spec_of(ROD, forces, temperature=0, start=start, duration=20.0))
    assert trajectory.orientation[-1, 0] == pytest.approx([0, 0, 1], abs=1e-15)
    assert trajectory.position[-1, 0, 2] == pytest.approx(ROD.length / 2, rel=2e-3)


def test_a_run_that_blows_up_ends_with_a_clear_error():
    trap = {"trap": {"stiffness": [1e-3, 0, 0], "center": [0, 0, 0]}}
    start = {"height": 1e-6, "orientation": [1, 0, 0]}
    with (
        pytest.warns(bd.PhysicsWarning, match="too coarse"),
        pytest.raises(bd.SimulationError, match=r"no longer finite.*time_step"),
    ):
        bd.simulate(spec_of(ROD, trap, start=start, time_step=1e-2, steps=2000))
