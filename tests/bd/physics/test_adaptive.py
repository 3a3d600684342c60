"""Adaptive steps: when they are used, what a path depends on, and what they keep."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bd
from bd.physics import adaptive_table
from bd.physics.system import System
from integrators.long_steps import gap_edges, tilt_edges
from particles.frame import Frame
from tests.systems import KT, OBLATE, ROD, VISCOSITY, mean_and_error, settling, spec_of, system_of

pytestmark = pytest.mark.filterwarnings("ignore:.*analytic:bd.PhysicsWarning")

SPHERE, NONE = bd.Sphere(7e-7), {"hydrodynamics": "none"}
RADIUS, DIFFUSION = 3.5e-7, KT / (3 * np.pi * VISCOSITY * 7e-7)
SALTY = settling(3e-7, 3e-9, strength=300)
HIGH = {"height": 1e-6, "orientation": [1, 0, 0]}


def own_layer(position, orientation):
    return 300 * KT * np.exp((RADIUS - position[2]) / 3e-9)


def ripple(position, orientation):
    return KT * np.sin(position[0] / 1e-8)


def steps_at(system, height, c=0.0):
    frame = Frame.of((np.sqrt(1 - np.square(c)), 0.0, c))
    return system.long_steps.length(system.walls, system.shape, np.asarray(height), frame)


@pytest.mark.parametrize(
    ("forces", "options", "adaptive", "advice"),
    [
        (SALTY, {}, True, None),
        (SALTY, {"adaptive": False}, False, "would be about"),
        (SALTY, {"time_step": 1e-7}, False, "would be about"),
        (SALTY, {"time_step": 1e-7, "adaptive": True}, True, None),
        (SALTY, {"save_every": 1}, False, None),
        (SALTY, {"save_every": 2, "adaptive": True}, False, "save_every"),
        (SALTY | {"propulsion": {"force": 1e-15}}, {"start": HIGH}, False, "would be about"),
        (settling(3e-7) | {"potential": own_layer}, {}, False, "would be about"),
        (settling(3e-7) | {"potential": own_layer}, {"adaptive": True}, True, None),
        (SALTY | {"potential": ripple}, {"start": HIGH, "adaptive": True}, False, "along the wall"),
        (settling(9e-7), {}, False, None),
        (settling(9e-7), {"adaptive": True}, False, "rotational diffusion"),
        (settling(5e-9), {"adaptive": True}, False, "forces are steep"),
        (settling(9e-7), {"temperature": 0, "start": HIGH, "adaptive": True}, False, "temperature"),
    ],
)
def test_when_steps_are_adaptive(forces, options, adaptive, advice):
    system = system_of(SPHERE, forces, wall=NONE, steps=10**6, **options)
    assert system.adaptive == adaptive == System(system.resolved_spec()).adaptive
    found = system.adaptive_advice()
    assert found is None if advice is None else advice in found


def test_every_step_shrinks_with_a_time_step_below_the_automatic_one():
    automatic = system_of(SPHERE, SALTY)
    finer, coarser = (
        system_of(SPHERE, SALTY, time_step=factor * automatic.time_step, adaptive=True)
        for factor in (0.25, 4)
    )
    assert np.array_equal(finer.long_steps.table, automatic.long_steps.table)
    longest = [system.long_steps.longest * system.time_step for system in (automatic, coarser)]
    assert longest == pytest.approx([1e-3 * 7e-7**2 / (3 * DIFFUSION)] * 2, rel=0.1)


@given(st.floats(0, 3e-6), st.floats(-1, 1))
def test_a_state_reads_the_cell_that_holds_it(salty_rod, gap, c):
    table = salty_rod.long_steps
    edges = gap_edges(table.gap_scale, 1e-3), tilt_edges()
    cells = {
        table.table[0, row, column]
        for slack in (-1e-9, 1e-9)
        for row in [max(np.searchsorted(edges[0], gap + slack * 1e-6) - 1, 0)]
        for column in [np.clip(np.searchsorted(edges[1], abs(c) + slack) - 1, 0, 31)]
    }
    assert steps_at(salty_rod, ROD.contact_height(c) + gap, c) in cells


@pytest.fixture(scope="module")
def salty_rod():
    return system_of(ROD, SALTY)


@pytest.fixture(scope="module")
def whole_run(salty_rod):
    start, frames = salty_rod.start(0, 300), 2003 * np.arange(1, 21)
    assert frames[-1] > salty_rod.pause_every
    return start, frames, salty_rod.advance(*start, frames, threads=1)


@pytest.mark.slow
@given(st.integers(0, 299), st.integers(1, 300), st.integers(0, 19), st.integers(1, 4))
def test_no_split_of_particles_frames_or_threads_changes_a_bit(
    salty_rod, whole_run, first, count, split, threads
):
    start, frames, whole = whole_run
    stop = frames[split - 1] if split else salty_rod.pause_every
    some, options = slice(first, first + count), {"first_particle": first, "threads": threads}
    before = [*frames[frames < stop], stop]
    position, axis = salty_rod.advance(start[0][some], start[1][some], before, **options)
    after = frames[frames > stop] - stop
    end = salty_rod.advance(position[-1], axis[-1], after, first_step=stop, **options)
    for found, expected in zip(end, whole, strict=True):
        assert np.array_equal(found[-1], expected[-1, some])


@pytest.mark.slow
def test_a_run_is_free_of_its_pace_and_of_a_resume(tmp_path, monkeypatch):
    def run(steps, particles, *arguments, **options):
        spec = spec_of(ROD, SALTY, steps=steps, save_every=50_001, particles=particles)
        return bd.simulate(spec, *arguments, **options)

    whole = run(200_004, 40, threads=1)
    assert whole.spec.run.adaptive
    assert np.diff(whole.time) == pytest.approx(50_001 * whole.spec.run.time_step)
    monkeypatch.setattr("bd.driver.plan._LEAST_CALL", 1000)
    monkeypatch.setattr("bd.driver.plan._CALL_SECONDS", 0.0)
    run(100_002, 3, tmp_path / "run.zarr")
    resumed = run(200_004, 3, tmp_path / "run.zarr", resume=True)
    assert np.array_equal(resumed.position, np.asarray(whole.position)[:, :3])


@pytest.mark.slow
@pytest.mark.parametrize("trial", [None, "coarse", "fine"])
def test_far_from_the_wall_a_particle_diffuses_and_drifts_for_just_the_time_that_passes(trial):
    forces = SALTY | {"gravity": {"weight": 2e-13, "direction": [1, 0, 0]}}
    spec = spec_of(SPHERE, forces, wall=NONE, start=HIGH, adaptive=True)
    system, count = System(spec | {"flow": {"shear_rate": 0.3, "direction": [0, 1, 0]}}), 8192
    steps = np.array([3, 2 * system.long_steps.longest + 5, 3 * system.long_steps.longest + 50])
    start = np.tile([0, 0, 1e-4], (count, 1)), np.tile([1.0, 0, 0], (count, 1))
    ends = system.advance(*start, steps * (2 if trial == "fine" else 1), trial=trial)[0]
    time = np.diff(steps, prepend=0)[:, None] * system.time_step
    velocity = np.array([2e-13 * DIFFUSION / KT, 0.3 * 1e-4, 0])
    moves = np.diff(ends, axis=0, prepend=start[0][None]).swapaxes(0, 1)
    normals = (moves - velocity * time) / np.sqrt(2 * DIFFUSION * time)
    for samples, exact in ((normals, 0), (normals**2, 1), (normals[:, 1:] * normals[:, :-1], 0)):
        found, error = mean_and_error(samples)
        assert np.all(np.abs(found - exact) < 4 * error)


@pytest.mark.slow
def test_the_two_trials_follow_one_brownian_path(salty_rod):
    start, steps = salty_rod.start(0, 256), 20 * salty_rod.long_steps.longest + 1
    (coarse,), _ = salty_rod.advance(*start, [steps], trial="coarse")
    (fine,), _ = salty_rod.advance(*start, [2 * steps], trial="fine")
    assert np.median(abs(coarse - fine)) < 0.03 * np.median(abs(coarse - start[0]))


@pytest.mark.slow
def test_they_stay_together_while_a_resolved_rod_rocks_through_flat():
    system = system_of(ROD, settling(3e-8, 1e-8), wall={"hydrodynamics": "resolved"})
    start = system.start(0, 256)
    (coarse,), _ = system.advance(*start, [2000], trial="coarse")
    (fine,), _ = system.advance(*start, [4000], trial="fine")
    assert np.median(abs(coarse - fine)[:, :2]) < 0.1 * np.median(abs(coarse - start[0])[:, :2])


def layer_errors(system, particles=1024, seconds=0.5):
    """The errors of a sphere's mean gap and of its share within 20 nm of each wall."""
    widest = (system.walls.separation or 2e-6) - 2 * RADIUS
    gap = (np.arange(40_000) + 0.5) / 40_000 * widest
    weight = np.exp(-system.energy(np.outer(gap + RADIUS, [0, 0, 1]), [1, 0, 0]) / KT)

    def observables(gap):
        upper = [widest - gap < 2e-8] if system.walls.separation else []
        return np.stack([gap, gap < 2e-8, *upper], axis=-1)

    frames = int(seconds / system.time_step / 400) * np.arange(40, 401)
    position, _ = system.advance(*system.start(0, particles), frames)
    found = observables(position[..., 2] - RADIUS).mean(axis=0)
    return mean_and_error(found / np.average(observables(gap), 0, weight) - 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("height", "wall"),
    [(5e-8, {"hydrodynamics": "resolved"}), (2e-7, {"separation": 8.5e-7})],
    ids=["resolved", "slit"],
)
def test_the_share_in_the_repulsive_layer_is_boltzmanns(height, wall):
    system = system_of(SPHERE, settling(height, 3e-9, strength=100), wall=wall, adaptive=True)
    assert system.adaptive
    bias, error = layer_errors(system)
    assert np.all(np.abs(bias) < 0.005 + 3 * error)
    assert np.all(error < 0.015)


@pytest.mark.slow
def test_it_is_not_with_lax_rules(monkeypatch):
    for name in ("_REACH", "_SAFE_REACH"):
        monkeypatch.setattr(adaptive_table, name, 0.3)
    monkeypatch.setattr(adaptive_table, "_RELAXATION", 10.0)
    monkeypatch.setattr(adaptive_table, "_LAYERING", 10.0)
    system = system_of(SPHERE, settling(5e-8, 3e-9, strength=100), wall=NONE)
    bias, error = layer_errors(system, particles=256)
    assert np.any(np.abs(bias) > 0.005 + 3 * error)


@pytest.mark.slow
def test_a_step_is_short_where_the_mobility_changes():
    system = system_of(bd.Sphere(6 * RADIUS), SALTY, wall={"hydrodynamics": "resolved"})
    gap = np.geomspace(3e-8, 3e-7, 30)
    diffusion = KT * system.mobility(3 * RADIUS + gap, [1, 0, 0])[:, 2, 2]
    change = np.gradient(diffusion, gap) ** 2 / diffusion
    assert 0.0005 < np.max(change * steps_at(system, 3 * RADIUS + gap) * system.time_step) < 0.0009


def test_a_step_falls_three_deviations_short_of_a_layer_that_starts_abruptly():
    def ramp(position, orientation):
        return KT * (np.maximum(1e-6 - position[2], 0) / 1e-9) ** 2

    system = system_of(SPHERE, settling(3e-7) | {"potential": ramp}, wall=NONE, adaptive=True)
    distance = np.geomspace(1e-9, 3e-7, 200)
    steps = steps_at(system, 1e-6 + distance)
    assert steps.max() > 100
    assert np.all((steps == 1) | (3 * np.sqrt(2 * DIFFUSION * steps * system.time_step) < distance))


@pytest.mark.parametrize("shape", [ROD, OBLATE], ids=["rod", "oblate"])
def test_no_step_can_reach_either_wall_from_outside_the_layer(shape):
    separation = 1.2 * shape.size
    system = system_of(shape, SALTY, wall=NONE | {"separation": separation})
    gap, c = np.meshgrid(np.geomspace(2e-8, 1e-7, 40), np.linspace(-1, 1, 41))
    slowest = KT / VISCOSITY / shape.bulk_friction().translation_perpendicular
    slowest = min(slowest, KT / VISCOSITY / shape.bulk_friction().translation_parallel)
    for height in (shape.contact_height(c) + gap, separation - shape.contact_height(c) - gap):
        steps = steps_at(system, height, c)
        assert steps.max() > 10
        assert np.all(6.8 * np.sqrt(2 * slowest * steps * system.time_step) < gap)


def test_a_narrow_barrier_of_the_users_own_is_not_stepped_over():
    def fence(position, orientation):
        return 20 * KT * np.exp(-(((position[2] - 2.777e-6) / 3e-9) ** 2))

    system = system_of(SPHERE, SALTY | {"potential": fence}, wall=NONE, adaptive=True)
    assert np.all(steps_at(system, 2.777e-6 + np.array([-1e-8, 0, 1e-8])) == 1)
    assert steps_at(system, 1.5e-6) > 10


def test_a_stiff_trap_along_the_wall_limits_every_step():
    trap = {"trap": {"stiffness": [0, 2e-6, 0], "center": [0, 0, 0]}}
    system = system_of(SPHERE, SALTY | trap, wall=NONE)
    assert 1e-3 < system.long_steps.longest * system.time_step * 2e-6 * DIFFUSION / KT <= 2e-3
