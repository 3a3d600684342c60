"""Stores at URLs, in memory and behind a stand-in for an object store."""

import time

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

import bd.store.lock
from bd.driver import simulate
from bd.errors import StoreError
from bd.store.folder import open_folder
from bd.store.lock import WRITER, sole_writer
from bd.trajectory import open_trajectory
from tests.bd.driver.runs import assert_same_frames, rod


class EndpointError(Exception):
    """As botocore's errors, it is no OSError."""


@pytest.fixture
def cloud():
    class Cloud(MemoryFileSystem):
        protocol, cachable = "cloud", False
        store, pseudo_dirs = {}, ["", "/lab"]
        down = ()

        @classmethod
        def _strip_protocol(cls, path):
            return super()._strip_protocol(path.removeprefix("cloud://"))

        def __getattribute__(self, name):
            if name in Cloud.down:
                raise EndpointError("could not connect to the endpoint")
            return super().__getattribute__(name)

    fsspec.register_implementation("cloud", Cloud, clobber=True)
    return Cloud


@pytest.mark.parametrize("name", ["r[1].zarr", "r*.zarr", "r?.zarr"])
def test_a_name_like_a_pattern_means_only_itself(tmp_path, name):
    first, second = (f"memory://{tmp_path.name}/{name}" for name in ("r1.zarr", name))
    simulate(rod(dtype="float32"), first)
    files = fsspec.filesystem("memory")
    before = files.find(first)
    simulate(rod(seed=5, dtype="float32"), second)
    run = simulate(short := rod(seed=6, steps=9), second, overwrite=True)
    assert files.find(first) == before
    assert_same_frames(open_trajectory(first), simulate(rod(dtype="float32")))
    assert_same_frames(run, simulate(short))
    assert not [path for path in files.find(second) if "/work/" in path and "json" not in path]


def test_a_mistyped_bucket_is_not_created(cloud):
    with pytest.raises(StoreError, match="no bucket or top folder lba"):
        simulate(rod(), "cloud://lba/runs/a.zarr")
    assert (cloud.store, cloud.pseudo_dirs) == ({}, ["", "/lab"])
    assert simulate(rod(), "cloud://lab/runs/a.zarr").complete


def test_a_store_is_not_put_inside_another(cloud, tmp_path):
    for outer in ("cloud://lab/a.zarr", tmp_path / "a.zarr"):
        simulate(rod(), outer)
        with pytest.raises(StoreError, match="inside the store"):
            simulate(rod(), f"{outer}/position/b.zarr")


@pytest.mark.parametrize("down", [("info",), ("info", "cat_file", "ls", "pipe_file")])
def test_a_dead_endpoint_is_named_and_not_taken_for_an_absent_store(cloud, down):
    simulate(rod(), url := "cloud://lab/a.zarr")
    before, cloud.down = dict(cloud.store), down
    with pytest.raises(StoreError, match=r"cloud://lab/a\.zarr.*could not connect"):
        simulate(rod(steps=240), url, resume=True)
    assert cloud.store == before


def test_the_lease_is_renewed_after_an_outage(cloud, monkeypatch):
    monkeypatch.setattr(bd.store.lock, "_LEASE_SECONDS", 0.04)
    with sole_writer(folder := open_folder("cloud://lab/a.zarr")):
        cloud.down = ("cat_file", "pipe_file")
        time.sleep(0.1)
        cloud.down = ()
        lease, deadline = folder.read(WRITER), time.monotonic() + 20
        while folder.read(WRITER) == lease:
            assert time.monotonic() < deadline
            time.sleep(0.01)
