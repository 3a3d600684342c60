"""Runs of many sizes."""

import pickle

import numpy as np
import pytest
import xarray as xr

import bd
import bd.physics.population
from bd.driver import simulate
from bd.physics.system import System
from tests.bd.driver.runs import assert_same_frames, rod
from tests.systems import KT, STRAIGHT_ROD, VISCOSITY, mean_and_error, spec_of

pytestmark = [pytest.mark.usefixtures("small_chunks"), pytest.mark.slow]
SPREAD = {"polydispersity": {"length": 0.15, "diameter": 0.05}}


def test_each_sphere_diffuses_and_settles_as_its_own_size():
    forces = {"gravity": {"weight": KT / 0.7e-6}}
    spec = spec_of(bd.Sphere(0.9e-6), forces, wall={"hydrodynamics": "none"}, particles=6000)
    spec = bd.load_spec(spec | {"polydispersity": {"size": 0.2}})
    run = simulate(spec.replace({"run.steps": 400, "run.save_every": 200}))
    gap = run.position[-1, :, 2] - run.diameter / 2
    stokes = KT / (3 * np.pi * VISCOSITY * run.diameter)
    squares = np.sum((run.position[-1] - run.position[0])[:, :2] ** 2, axis=1) / 4 / run.time[-1]
    for ratio in (gap / (0.7e-6 * (0.9e-6 / run.diameter) ** 3), squares / stokes):
        for third in np.split(ratio, 3):
            mean, error = mean_and_error(third)
            assert abs(mean - 1) < 3.5 * error
    assert gap.min() >= 0


def test_a_class_steps_as_a_run_of_that_size_alone():
    run = simulate(rod(SPREAD))
    assert len(run.classes) == 4
    for members, size in run.classes:
        weight = 9e-15 * size.shape.volume / run.spec.particle.volume
        alone = simulate(rod({"particle": size.shape, "forces.gravity.weight": weight}))
        np.testing.assert_allclose(run.position[:, members], alone.position[:, members], atol=1e-15)
        assert set(run.length[members]) == {size.shape.length}


def test_no_split_changes_a_bit_and_the_store_keeps_the_sizes(store, monkeypatch):
    spec = rod(SPREAD, time_step=None, dtype="float32")
    expected = simulate(spec, threads=1)
    assert_same_frames(simulate(spec, threads=3), expected)
    simulate(spec.replace({"run.steps": 33}), store)
    monkeypatch.setattr(bd.physics.population, "class_rule", None)
    monkeypatch.setattr(bd.Spheroid, "bulk_friction", None)
    assert_same_frames(simulate(spec, store, resume=True), expected)
    stored = pickle.loads(pickle.dumps(bd.open_trajectory(store)))
    for name in ("length", "diameter"):
        np.testing.assert_array_equal(getattr(stored, name), getattr(expected, name))
        kept = xr.open_zarr(store, group="inputs")[f"size.{name}"]
        np.testing.assert_array_equal(kept, getattr(expected, name))
    assert stored.length.std() / 1.3e-6 == pytest.approx(0.15)


def test_the_sizes_of_one_shape_share_one_stored_table(store):
    changes = {
        "particle": STRAIGHT_ROD,
        "wall.hydrodynamics": "resolved",
        "polydispersity.size": 0.1,
    }
    simulate(rod(changes, steps=30), store)
    assert [path.name for path in store.glob("inputs/*table")] == ["model.table"]
    run = simulate(rod(changes), store, resume=True)
    assert_same_frames(run, simulate(rod(changes)))
    for _, size in bd.open_trajectory(store).classes:
        exact = bd.mobility(size.shape, 2e-7, [1, 0, 0], 0.89e-3, "resolved")
        np.testing.assert_allclose(size.mobility(2e-7, [1, 0, 0]), exact, rtol=1e-9)


def test_the_step_suits_every_class_and_costs_little():
    alone = System(rod(time_step=None)).time_step
    for spread, least in (0.1, 0.8), (0.4, 0.0):
        run = simulate(
            rod({"polydispersity.size": spread}, time_step=None, particles=1000, steps=3)
        )
        step = run.spec.run.time_step
        assert least * alone < step < alone
        assert all(step <= 2.5 * size.step_limit.time_step for _, size in run.classes)
    with pytest.warns(bd.PhysicsWarning, match="too coarse"):
        simulate(run.spec.replace({"run.time_step": alone}))


def test_a_start_must_suit_the_largest():
    upright = {"start": {"height": "0.7 um", "orientation": [0, 0, 1]}}
    with pytest.raises(bd.InputError, match=r"a length of 1.5e-06 m .* inside the wall"):
        simulate(rod(SPREAD | upright))


def test_too_few_particles_for_a_spread_are_warned_of():
    with pytest.warns(bd.PhysicsWarning, match="too few to have the spread"):
        simulate(rod(SPREAD, particles=1))


def test_exports_give_each_particle_its_size(tmp_path):
    hoomd = pytest.importorskip("gsd.hoomd")
    run, chosen = simulate(rod(SPREAD)), [0, 17, 18, 40, 69]
    bd.export.write_gsd(run, tmp_path / "a.gsd", particles=chosen)
    with hoomd.open(tmp_path / "a.gsd") as file:
        particles = file[-1].particles
    shapes = [particles.type_shapes[number] for number in particles.typeid]
    np.testing.assert_allclose([2e-6 * shape["c"] for shape in shapes], run.length[chosen])
    np.testing.assert_allclose([2e-6 * shape["a"] for shape in shapes], run.diameter[chosen])
    table = bd.export.to_table(run, particles=chosen, length_unit="nm")
    np.testing.assert_allclose(table.length * 1e-9, run.length[table.particle])


def test_a_notebook_shows_the_set_up_and_the_warnings(tmp_path):
    page = simulate(rod(SPREAD, steps=121), tmp_path / "<b>.zarr")._repr_html_()
    for text in ("70 × spheroid", "1.3 µm, with a spread of 15 %", "41, one every 2.1e-05 s"):
        assert text in page
    assert "&lt;b&gt;.zarr" in page
    assert "is not a multiple" in page
