"""What `simulate` returns, and what it refuses."""

import json
import multiprocessing
import pickle
import shutil
import warnings

import numpy as np
import pytest
import xarray as xr
import zarr

import bd
import bd.driver.memory
import bd.driver.plan
import bd.driver.segments
import bd.driver.stream
from bd.driver import simulate
from bd.errors import InputError, PhysicsWarning, StoreError
from bd.physics.system import System
from bd.trajectory import open_trajectory
from tests.bd.driver.runs import assert_same_frames, files_of, rod

pytestmark = pytest.mark.usefixtures("small_chunks")


def test_frames_are_the_start_and_then_one_call_of_the_kernel():
    system = System(rod())
    start = system.start(0, 70)
    later = system.advance(*start, np.arange(3, 121, 3))
    run = simulate(rod())
    np.testing.assert_array_equal(run.position, [start[0], *later[0]])
    np.testing.assert_array_equal(run.orientation, [start[1], *later[1]])
    np.testing.assert_allclose(run.time, 21e-6 * np.arange(41), rtol=1e-15)
    assert (run.frames, run.particles, run.path, run.complete) == (41, 70, None, True)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("steps_a_call", [1, 2, 7])
def test_no_way_of_cutting_up_the_work_changes_a_bit(store, monkeypatch, dtype, steps_a_call):
    exact = simulate(rod())
    expected = simulate(rod(dtype=dtype))
    np.testing.assert_array_equal(expected.position, exact.position.astype(dtype), strict=True)
    monkeypatch.setattr(bd.driver.plan, "_LEAST_CALL", 24 * steps_a_call)
    monkeypatch.setattr(bd.driver.plan, "_CALL_SECONDS", 0.0)
    monkeypatch.setattr(bd.driver.memory, "_WIDEST_BLOCK", 24)
    monkeypatch.setattr(bd.driver.segments, "_BLOCK_STATES", 1)
    monkeypatch.setattr(bd.driver.segments, "_SHORTEST_INTERVAL", 1)
    monkeypatch.setattr(bd.driver.segments, "_STEPS_TO_REWRITE", 1)
    monkeypatch.setattr(bd.driver.stream, "_MOST_REMEMBERED", 70 * (steps_a_call == 2))
    assert_same_frames(simulate(rod(dtype=dtype), threads=2), expected)
    assert_same_frames(simulate(rod(dtype=dtype), store, threads=1), expected)


def test_zarr_and_xarray_read_the_store_without_a_warning(store):
    run = simulate(rod(), store)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", PhysicsWarning)
        for consolidated in (None, False):
            dataset = xr.open_zarr(store, consolidated=consolidated)
            assert_same_frames(dataset, simulate(rod()))
        group = zarr.open(store, mode="r")
        np.testing.assert_array_equal(group["position"][:], run.position)
    assert set(dataset.variables) == {"time", "position", "orientation"}
    assert dataset.position.dims == ("frame", "particle", "xyz")
    assert (dataset.time.units, dataset.position.units) == ("s", "m")
    assert (group.attrs["format_version"], group.attrs["package_version"]) == (1, bd.__version__)
    assert bd.runfile.load_spec(group.attrs["run"]) == rod() == open_trajectory(store).spec


def test_the_stored_run_file_repeats_a_run_that_left_everything_open(store):
    first = simulate(rod(seed=None, time_step=None, save_every=None), store)
    assert first.chosen == ("time_step", "save_every", "seed")
    assert_same_frames(simulate(open_trajectory(store).spec), first)


def test_long_start_arrays_stay_out_of_the_attributes(store):
    random = np.random.default_rng(1)
    start = {"height": random.uniform(1e-6, 2e-6, 600), "orientation": random.normal(size=(600, 3))}
    spec = rod({"start": start}, particles=600, steps=3, dtype="float32")
    simulate(spec, store)
    assert len(json.dumps(xr.open_zarr(store).attrs)) < 2000
    assert open_trajectory(store).spec == spec
    np.testing.assert_array_equal(zarr.open(store)["inputs/start.height"][:], start["height"])
    with pytest.raises(InputError, match=r"start\.height is an array"):
        simulate(spec.replace({"start.height": start["height"][::-1]}), store, resume=True)


@pytest.mark.parametrize("output", [False, True])
@pytest.mark.slow
def test_steps_left_over_are_dropped_with_a_warning(store, output):
    with pytest.warns(PhysicsWarning, match="ends at step 120"):
        run = simulate(rod(steps=122), store if output else None)
    assert_same_frames(run, simulate(rod()))
    assert "not a multiple" in run.warnings[-1]


def test_a_pickled_store_holds_no_frames_and_reads_the_same(store):
    run = simulate(rod(), store)
    pickled = pickle.dumps(run)
    assert len(pickled) < 3000
    assert_same_frames(pickle.loads(pickled), run)


@pytest.mark.slow
def test_a_url_holds_the_same_frames(tmp_path):
    expected = simulate(rod(dtype="float32"))
    for url in (f"memory://{tmp_path.name}/a.zarr", f"file://{tmp_path}/a.zarr"):
        simulate(rod(seed=1), url)
        with pytest.raises(StoreError, match="already exists"):
            simulate(rod(), url)
        simulate(rod(steps=60, dtype="float32"), url, overwrite=True)
        simulate(rod(dtype="float32"), url, resume=True)
        assert_same_frames(open_trajectory(url), expected)
        assert_same_frames(xr.open_zarr(url), expected)


def test_a_store_is_replaced_only_on_request(store):
    reader = simulate(rod(), store)
    before = files_of(store)
    with pytest.raises(StoreError, match=r"--resume.*--overwrite"):
        simulate(rod(seed=2), store)
    with pytest.raises(InputError, match="start"):  # a run that cannot begin deletes nothing
        simulate(rod({"forces.gravity": None}), store, overwrite=True)
    assert files_of(store) == before
    assert_same_frames(simulate(rod(seed=2), store, overwrite=True), simulate(rod(seed=2)))
    assert [path.name for path in store.parent.iterdir()] == [store.name]
    with pytest.raises(StoreError, match="overwritten by another run"):
        reader.position[0]


@pytest.mark.parametrize("option", ["overwrite", "resume"])
@pytest.mark.parametrize("kind", ["file", "folder", "zarr"])
def test_what_is_not_a_store_is_left_alone(store, kind, option):
    if kind == "file":
        store.write_text("thesis")
    elif kind == "folder":
        (store / "position").mkdir(parents=True)
        (store / "position" / "thesis.tex").write_text("thesis")
    else:
        zarr.create_group(store).create_array("position", data=np.ones(3))
    before = files_of(store.parent)
    with pytest.raises(StoreError, match="not a trajectory store"):
        simulate(rod(), store, **{option: True})
    assert files_of(store.parent) == before


def test_a_store_with_other_files_in_it_is_not_overwritten(store):
    simulate(rod(), store)
    (store / "notes.txt").write_text("keep")
    with pytest.raises(StoreError, match=r"notes\.txt"):
        simulate(rod(), store, overwrite=True)
    assert (store / "notes.txt").exists()


def test_an_empty_folder_or_a_new_parent_will_do(store):
    store.mkdir()
    assert simulate(rod(), store).complete
    assert simulate(rod(), store.parent / "a" / "b" / "c.zarr").complete


def test_a_run_too_large_is_refused_at_once_with_its_size(store, monkeypatch):
    monkeypatch.undo()  # chunks of the usual size
    huge = rod(particles=10**6, steps=10**9, save_every=1)
    with pytest.raises(StoreError, match=r"needs 48(\.\d)? PB of disk"):
        simulate(huge, store)
    assert not list(store.parent.iterdir())
    with pytest.raises(InputError, match=r"needs 48 PB of memory.*give an output"):
        simulate(huge)


def test_an_extension_too_large_leaves_the_store_as_it_was(store, monkeypatch):
    simulate(rod(), store)
    before, usage = files_of(store), shutil.disk_usage(store)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10**6))
    with pytest.raises(StoreError, match="only 1 MB is free"):
        simulate(rod(steps=3000), store, resume=True)
    assert files_of(store) == before


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ({"save_every": 121}, {}, "run.save_every"),
        ({"steps": None}, {}, "run.steps"),
        ({}, {"threads": 0}, "threads"),
        ({}, {"threads": 1.5}, "threads"),
        ({}, {"resume": True}, "needs an output"),
        ({}, {"resume": True, "overwrite": True, "output": "a.zarr"}, "not both"),
        ({}, {"output": 4}, "path or a URL"),
        ({}, {"output": ""}, "empty"),
        ({}, {"output": "nosuchprotocol://a.zarr"}, "nosuchprotocol"),
    ],
)
def test_bad_arguments_are_named(spec, options, message):
    with pytest.raises(InputError, match=message):
        simulate(rod(**spec), **options)


def _positions(store):
    return simulate(rod(), store, threads=2).position[:]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_pool_can_simulate_after_its_parent_has(tmp_path):
    expected = _positions(tmp_path / "parent.zarr")
    with multiprocessing.get_context("fork").Pool(2) as pool:
        results = pool.map_async(_positions, [None, tmp_path / "child.zarr"]).get(timeout=60)
    np.testing.assert_array_equal(results, [expected, expected])
