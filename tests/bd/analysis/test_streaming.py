"""A store in blocks, through a temporary file, on threads and on a cluster."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

from bd import analysis
from bd.analysis import correlation, lags, spill, streaming
from tests.bd.analysis.runs import command, run

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")]
ANALYSES = [
    partial(analysis.msd, body_frame=True, non_gaussian=True, start_heights=(0, 4e-7)),
    analysis.orientation_correlation,
    analysis.height_distribution,
    analysis.inclination_distribution,
    partial(analysis.diffusion_profile, bins=[1e-7, 3e-7, 5e-7]),
    partial(analysis.velocity_profile, bins=[1e-7, 3e-7, 5e-7], direction=(1, 1)),
]
SIZE = {"particles": 70, "steps": 2800, "save_every": 1}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    trajectory = run(output=tmp_path_factory.mktemp("streaming") / "run.zarr", **SIZE)
    assert trajectory.chunks[0] < trajectory.frames and trajectory.chunks[1] < 70
    return trajectory.path


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(streaming, "_BLOCK_SAMPLES", 2**15)


@pytest.mark.parametrize("analyse", ANALYSES)
def test_a_store_gives_what_memory_gives(store, analyse):
    stored, in_memory = (analyse(source, burn_in="1 ms") for source in (store, run(**SIZE)))
    xr.testing.assert_allclose(stored, in_memory, rtol=1e-9, atol=0)


@pytest.mark.parametrize("analyse", ANALYSES)
def test_threads_spilling_and_workers_change_no_bit(
    store, client, small_blocks, monkeypatch, analyse
):
    analyse = partial(analyse, store, burn_in="1 ms")
    expected = analyse(threads=1)
    assert analyse(threads=3).identical(expected)
    assert analyse(client=client).identical(expected)
    monkeypatch.setattr(spill, "IN_MEMORY_BYTES", 0)
    monkeypatch.setattr(spill, "_PIECE_SAMPLES", 1000)
    assert analyse().identical(expected)


def test_spilled_tracks_longer_than_a_window(store, monkeypatch):
    for module in lags, correlation:
        monkeypatch.setattr(module, "LONGEST_WINDOW", 1024)
    monkeypatch.setattr(lags, "_EVERY_LAG_UP_TO", 64)
    monkeypatch.setattr(streaming, "BATCH_SAMPLES", 1)
    expected = analysis.msd(store)
    monkeypatch.setattr(spill, "IN_MEMORY_BYTES", 0)
    monkeypatch.setattr(spill, "_PIECE_SAMPLES", 500)
    assert analysis.msd(store).identical(expected)


def test_the_workers_do_the_work_also_on_arrays(client, small_blocks):
    def tasks_run():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    position, before = run(**SIZE).position, tasks_run()
    assert analysis.msd(position, client=client).identical(analysis.msd(position))
    assert tasks_run() - before > 2


def test_the_command_takes_a_scheduler(store, client, tmp_path):
    address = client.scheduler.address
    assert command("orientation", store, "--scheduler", address, "-o", tmp_path / "o.csv") == 0
    table = pd.read_csv(tmp_path / "o.csv")
    np.testing.assert_allclose(table.p2, analysis.orientation_correlation(store).p2, atol=1e-14)
