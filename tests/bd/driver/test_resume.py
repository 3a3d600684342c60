"""Finishing and extending a stored run."""

import numpy as np
import pytest
import xarray as xr
import zarr

import bd.driver.plan
import bd.physics.system
import bd.store.lock
import integrators.trace.machine
from bd.driver import simulate
from bd.errors import InputError, PhysicsWarning, StoreError
from bd.physics.system import System
from bd.report.summary import summary
from bd.store.folder import open_folder
from bd.store.lock import sole_writer
from bd.trajectory import open_trajectory
from integrators.walls import Walls
from tests.bd.driver.kinds import KINDS, run_of
from tests.bd.driver.runs import assert_same_frames, files_of, rod

pytestmark = pytest.mark.usefixtures("small_chunks")


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_an_extended_run_equals_an_unbroken_one(store, dtype):
    simulate(rod(steps=33, dtype=dtype), store)
    with pytest.warns(PhysicsWarning, match="ends at step 60"):
        simulate(rod(steps=62, dtype=dtype), store, resume=True)
    run = simulate(rod(steps=None, duration="840 us", dtype=dtype), store, resume=True)
    expected = simulate(rod(dtype=dtype))
    assert_same_frames(run, expected)
    for consolidated in (True, False):
        assert_same_frames(xr.open_zarr(store, consolidated=consolidated), expected)
    assert (run.spec, run.warnings, run.complete) == (expected.spec, expected.warnings, True)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_run_resumes_and_pauses_without_changing_a_bit(store, monkeypatch, kind):
    expected = simulate(run_of(kind), threads=1)
    assert bool(expected.spec.run.adaptive) == ("adaptive" in kind)
    simulate(run_of(kind, share=1 / 4), store)
    # The kernel's calls now end between frames, at steps that mean nothing to the run.
    work = 70 * expected.spec.run.save_every * 0.37
    monkeypatch.setattr(bd.driver.plan.Plan, "_least_call", work)
    monkeypatch.setattr(bd.driver.plan.Plan, "_pace", lambda *_: None)
    assert_same_frames(simulate(run_of(kind), store, resume=True, threads=2), expected)


@pytest.mark.slow
def test_a_run_with_fixed_steps_stays_so(store):
    simulate(run_of("adaptive", share=1 / 12).replace({"run.adaptive": False}), store)
    with pytest.raises(InputError, match=r"run\.adaptive is True"):
        simulate(run_of("adaptive").replace({"run.adaptive": True}), store, resume=True)
    assert simulate(run_of("adaptive", share=1 / 6), store, resume=True).spec.run.adaptive is False


def test_what_the_file_leaves_open_is_taken_from_the_store(store):
    spec = rod(seed=None, time_step=None, save_every=None, steps=None, duration="3 ms")
    first = simulate(spec, store)
    longer = simulate(spec.replace({"run.duration": "6 ms"}), store, resume=True)
    assert longer.spec == first.spec.replace({"run.steps": 2 * first.spec.run.steps})
    assert longer.chosen == first.chosen
    assert_same_frames(longer, simulate(longer.spec))


def test_a_resumed_run_uses_the_stored_hydrodynamics(store, monkeypatch):
    arrays = {"table": np.arange(24.0).reshape(2, 3, 4), "one": np.array(2.5), "none": np.empty(0)}
    received, model = [], Walls.model

    def record(walls, shape, given, flow):
        received.append(given)
        return model(walls, shape, None, flow)

    monkeypatch.setattr(Walls, "model", record)
    monkeypatch.setattr(System, "arrays", lambda self: arrays)
    simulate(rod(steps=30), store)
    simulate(rod(), store, resume=True)
    open_trajectory(store).system.mobility(1e-6, [1, 0, 0])
    np.testing.assert_equal(received, [None, arrays, arrays])
    np.testing.assert_array_equal(zarr.open(store)["inputs/model.table"][:], arrays["table"])


@pytest.mark.slow
def test_a_python_potential_is_resumed_only_with_the_same_function(store):
    def spring(stiffness, steps):
        return rod({"forces.potential": lambda r, u: stiffness * r[2] ** 2}, steps=steps)

    simulate(spring(2e-9, 30), store)
    with pytest.raises(InputError, match=r"forces\.potential\.fingerprint"):
        simulate(spring(3e-9, 120), store, resume=True)
    assert_same_frames(simulate(spring(2e-9, 120), store, resume=True), simulate(spring(2e-9, 120)))
    assert "Boltzmann" not in summary(open_trajectory(store))


def test_resuming_a_finished_run_touches_nothing(store):
    simulate(rod(), store)
    times = {path: path.stat().st_mtime_ns for path in store.rglob("*")}
    assert simulate(rod({"particle.length": "1300 nm"}), store, resume=True).complete
    assert {path: path.stat().st_mtime_ns for path in store.rglob("*")} == times


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("fluid.viscosity", "0.9 mPa s"),
        ("particle.length", "1.31 um"),
        ("forces.gravity.weight", "8 fN"),
        ("forces.repulsion", {"strength_kT": 5, "screening_length": "30 nm"}),
        ("wall.hydrodynamics", "none"),
        ("wall.ceiling", "9 um"),
        ("start", {"height": "1 um", "orientation": [1, 0, 0]}),
        ("run.seed", 12),
        ("run.time_step", "6 us"),
        ("run.save_every", 6),
        ("run.particles", 71),
        ("run.dtype", "float32"),
        ("run.steps", 117),
    ],
)
def test_another_run_is_refused_with_the_key_that_differs(store, key, value):
    simulate(rod(), store)
    before = files_of(store)
    with pytest.raises(InputError, match=rf"{key} is "):
        simulate(rod({key: value}), store, resume=True)
    assert files_of(store) == before


def test_a_second_writer_is_refused(store):
    simulate(rod(steps=30), store)
    for location in (store, simulate(rod(steps=30), f"memory://{store.parent.name}").path):
        with sole_writer(open_folder(location)):
            for option in ("resume", "overwrite"):
                with pytest.raises(StoreError, match="another run is writing"):
                    simulate(rod(), location, **{option: True})
            assert open_trajectory(location).frames == 11
        assert simulate(rod(), location, resume=True).frames == 41


def test_the_lease_of_a_dead_writer_at_a_url_runs_out(tmp_path, monkeypatch):
    url = simulate(rod(steps=30), f"memory://{tmp_path.name}").path
    folder = open_folder(url)
    with sole_writer(folder):
        lease = folder.read(bd.store.lock.WRITER)
    folder.write(bd.store.lock.WRITER, lease)
    with pytest.raises(StoreError, match="lease ends in"):
        simulate(rod(), url, resume=True)
    monkeypatch.setattr(bd.store.lock, "_LEASE_SECONDS", 0.004)
    assert_same_frames(simulate(rod(), url, resume=True), simulate(rod()))


@pytest.mark.parametrize(
    ("dtype", "key"), [("float64", "position/c/0/1/0"), ("float32", "work/restart/20/2")]
)
def test_a_damaged_store_is_not_built_upon(store, dtype, key):
    simulate(rod(steps=60, dtype=dtype), store)
    (store / key).write_bytes(bytes((store / key).stat().st_size))
    with pytest.raises(StoreError, match=f"{key} .* damaged"):
        simulate(rod(dtype=dtype), store, resume=True)


def test_another_processor_is_told_of(store, monkeypatch):
    simulate(rod(steps=30), store)
    monkeypatch.setattr(integrators.trace.machine, "processor", lambda: "abacus")
    with pytest.warns(PhysicsWarning, match="from frame 11 .* abacus.* may not be bit-identical"):
        simulate(rod(), store, resume=True)
    assert "abacus" in open_trajectory(store).warnings[-1]


def test_a_kernel_with_other_bits_is_told_of(store, monkeypatch):
    simulate(rod(steps=30), store)
    advance = System.advance
    monkeypatch.setattr(System, "advance", lambda *given, **named: advance(*given, **named, seed=1))
    with pytest.warns(PhysicsWarning, match="kernel .* is not bit-identical"):
        assert simulate(rod(), store, resume=True).complete


@pytest.mark.slow
@pytest.mark.parametrize("consolidated", [True, False])
def test_an_attribute_added_with_zarr_survives(store, consolidated):
    simulate(rod(steps=30), store)
    zarr.open_group(store, use_consolidated=consolidated).attrs["sample"] = "batch 7"
    assert_same_frames(simulate(rod(), store, resume=True), simulate(rod()))
    assert xr.open_zarr(store).attrs["sample"] == "batch 7"
