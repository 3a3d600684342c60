"""Other systems' disks, by injection: no flock, Windows's open files, and macOS's fsync."""

import errno
import json
import os
import socket
import subprocess
import sys
import time

import pytest

import bd.store.lock
from bd.driver import simulate
from bd.errors import StoreError
from bd.store.folder import open_folder
from bd.store.lock import WRITER, sole_writer
from tests.bd.driver.runs import assert_same_frames, rod

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK])
def store(request, tmp_path, monkeypatch):
    """An unfinished store on a disk without flock."""

    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(bd.store.lock, "_LEASE_SECONDS", 0.2)
    return simulate(rod(steps=30), tmp_path / "a.zarr").path


def leave_lease(store, host, pid):
    lease = {"token": "dead", "host": host, "pid": pid, "time": time.time() + 3600}
    (store / WRITER).write_text(json.dumps(lease))


@pytest.mark.parametrize("option", ["resume", "overwrite"])
def test_a_writer_killed_on_another_node_is_outwaited(store, capsys, option):
    leave_lease(store, "node17", 4321)
    assert_same_frames(simulate(rod(), store, **{option: True}), simulate(rod()))
    assert "to see whether process 4321 on node17 still writes" in capsys.readouterr().err


def test_a_writer_killed_on_this_node_is_not_waited_for(store, capsys):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    leave_lease(store, socket.gethostname(), ended.pid)
    assert simulate(rod(), store, resume=True).complete
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("option", ["resume", "overwrite"])
def test_a_living_writer_on_another_node_is_left_alone(store, monkeypatch, option):
    monkeypatch.setattr(bd.store.lock, "_LEASE_SECONDS", 30)
    with sole_writer(folder := open_folder(store)) as token:
        monkeypatch.setattr(socket, "gethostname", lambda: "another")
        monkeypatch.setattr(time, "sleep", lambda _: bd.store.lock._sign(folder, token))
        with pytest.raises(StoreError, match="another run is writing"):
            simulate(rod(), store, **{option: True})


def test_a_reader_that_holds_a_file_only_delays_the_run(tmp_path, monkeypatch):
    replace, refusals = os.replace, []

    def held(draft, target):
        if str(target).endswith("a.zarr/zarr.json") and len(refusals) < 4:
            refusals.append(target)
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(os, "replace", held)
    assert_same_frames(simulate(rod(), tmp_path / "a.zarr"), simulate(rod()))
    assert len(refusals) == 4


@pytest.mark.parametrize("supported", [True, False])
def test_macos_is_asked_to_empty_the_drives_cache(tmp_path, monkeypatch, supported):
    full, plain = [], []

    def control(descriptor, command):
        full.append(command)
        if not supported:
            raise OSError(errno.ENOTSUP, "not on this disk")

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", plain.append)
    open_folder(tmp_path).write("a", b"a")
    assert set(full) == {51}
    assert len(plain) == (0 if supported else len(full))


def test_file_urls(tmp_path, monkeypatch):
    assert (
        open_folder((tmp_path / "my µ runs/a.zarr").as_uri()).path == tmp_path / "my µ runs/a.zarr"
    )
    assert open_folder(f"file://localhost{tmp_path}").path == tmp_path
    (tmp_path / "5%20").mkdir()
    assert open_folder(f"file://{tmp_path}/5%20/a.zarr").path == tmp_path / "5%20/a.zarr"
    monkeypatch.setattr(sys, "platform", "win32")
    assert open_folder("file:///C:/runs/a.zarr").path == open_folder("C:/runs/a.zarr").path
