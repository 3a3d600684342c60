"""Runs on a real cluster of worker processes."""

import os
import signal
import threading
import time

import pytest
import xarray as xr

import bd.driver.segments
from bd.cli import main
from bd.driver import simulate
from bd.errors import StoreError
from bd.store.folder import open_folder
from bd.store.lock import sole_writer
from bd.store.writer import StoreWriter
from bd.sweep import run_sweep
from bd.trajectory import open_trajectory
from tests.bd.driver.kinds import run_of
from tests.bd.driver.runs import ROD_FILE, assert_same_frames, files_of, rod

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.usefixtures("small_chunks"), pytest.mark.slow]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    simulate(rod())  # so that the workers find the kernel in the cache
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("dask"),
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_the_store_is_that_of_a_local_run_file_for_file(client, tmp_path, dtype):
    spec = rod(dtype=dtype, seed=None)
    there = simulate(spec, f"file://{tmp_path}/there.zarr", client=client)
    here = simulate(there.spec, tmp_path / "here.zarr")
    assert_same_frames(simulate(there.spec, client=client), here)
    simulate(there.spec, tmp_path / "again.zarr", client=client)
    assert files_of(tmp_path / "again.zarr") == files_of(here.path)
    assert_same_frames(there, here)


@pytest.mark.parametrize("kind", ["slit", "interface", "adaptive sizes", "own force"])
def test_every_kind_of_run_is_the_same_on_a_cluster(client, store, kind):
    expected = simulate(run_of(kind))
    assert_same_frames(simulate(run_of(kind), store, client=client), expected)


def test_a_run_moves_between_a_cluster_and_one_machine(client, store):
    simulate(rod(steps=33, dtype="float32"), store)
    simulate(rod(steps=90, dtype="float32"), store, resume=True, client=client)
    run = simulate(rod(dtype="float32"), store, resume=True)
    assert_same_frames(run, simulate(rod(dtype="float32")))
    assert run.warnings == simulate(rod()).warnings


def test_a_folder_that_the_workers_cannot_see_is_refused(client, tmp_path):
    url = f"memory://{tmp_path.name}"
    with pytest.raises(StoreError, match="all workers share"):
        simulate(rod(), url, client=client)
    assert open_trajectory(url).frames == 0


def test_a_task_that_outlives_its_interval_or_its_run_writes_nothing(store):
    run = simulate(rod(), store)
    before = files_of(store)
    with sole_writer(folder := open_folder(store)) as token:
        chunks = StoreWriter(folder, token).chunks
        chunks.write(range(2), range(1), (run.position[:2], run.position[:2]))
    with pytest.raises(StoreError, match="writer"):
        chunks.write(range(2), range(1), (run.position[:2], run.position[:2]))
    assert files_of(store) == before


def test_the_command_takes_a_scheduler(client, tmp_path, store):
    (run_file := tmp_path / "rod.toml").write_text(ROD_FILE)
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(run_file), "-o", str(store), "--scheduler", client.scheduler.address])
    assert_same_frames(open_trajectory(store), simulate(rod()))


def test_a_sweep_gives_the_same_table(client, tmp_path):
    grid = {"forces.gravity.weight": ["5 fN", "9 fN", "12 fN"]}
    there = run_sweep(rod(), grid, tmp_path / "there", client=client)
    xr.testing.assert_identical(there, run_sweep(rod(), grid, tmp_path / "here"))


def test_a_worker_killed_midway_changes_nothing(client, tmp_path, store, monkeypatch):
    spec = rod(steps=300_000, save_every=5000, dtype="float32")
    monkeypatch.setattr(bd.driver.segments, "_SHORTEST_INTERVAL", 1_000_000)
    victim, killed_at = min(client.run(os.getpid).values()), []

    def kill_once_under_way():
        deadline = time.monotonic() + 60
        while not (store.exists() and open_trajectory(store).frames):
            assert time.monotonic() < deadline
            time.sleep(0.002)
        time.sleep(0.02)
        os.kill(victim, signal.SIGKILL)
        killed_at.append(open_trajectory(store).frames)

    (killer := threading.Thread(target=kill_once_under_way)).start()
    simulate(spec, store, client=client)
    killer.join()
    assert 0 < killed_at[0] < 61
    assert files_of(store) == files_of(simulate(spec, tmp_path / "local.zarr").path)
