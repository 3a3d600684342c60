"""Kills, Ctrl-C, a full disk and a power cut lose no committed frame."""

import errno
import itertools
import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bd.driver.segments
from bd.driver import simulate
from bd.errors import StoreError
from bd.physics.system import System
from bd.trajectory import open_trajectory
from tests.bd.driver.runs import assert_same_frames, files_of, forked, rod

pytestmark = [pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"), pytest.mark.slow]
both_types = pytest.mark.parametrize("dtype", ["float64", "float32"])


@pytest.fixture(autouse=True)
def short_intervals(small_chunks, monkeypatch):
    """Commits fall within rows of chunks as well as at their ends."""
    monkeypatch.setattr(bd.driver.segments, "_SHORTEST_INTERVAL", 1)
    monkeypatch.setattr(bd.driver.segments, "_STEPS_TO_REWRITE", 1)


def short_rod(dtype, steps=57):
    return rod(particles=40, steps=steps, dtype=dtype)


def watch_files(patch, action):
    """Call `action(count)` before each operation that changes or syncs the disk."""
    counter = itertools.count()

    def watched(operation):
        return lambda *given, **named: action(next(counter)) or operation(*given, **named)

    for name in ("fsync", "replace", "rename", "mkdir", "unlink", "rmdir"):
        patch.setattr(os, name, watched(getattr(os, name)))
    return counter


def operations_of(spec, store, **options):
    with pytest.MonkeyPatch.context() as patch:
        counter = watch_files(patch, lambda count: None)
        simulate(spec, store, **options)
    return next(counter)


def run_until_killed(spec, store, fatal, options):
    watch_files(
        pytest.MonkeyPatch(), lambda count: count == fatal and os.kill(os.getpid(), signal.SIGKILL)
    )
    simulate(spec, store, **options)


def kill_at(operation, spec, store, **options):
    child = forked(run_until_killed, spec, store, operation, options)
    child.join(60)
    return child.exitcode == -signal.SIGKILL


def committed_frames(store, expected):
    """Check that every reader sees true frames only, and count them."""
    if not store.exists():
        return 0
    run = open_trajectory(store)
    assert_same_frames(run, expected, run.frames)
    assert_same_frames(xr.open_zarr(store, chunks=None), expected, run.frames)
    return run.frames


@both_types
def test_sigkill_at_random_file_operations(tmp_path, dtype):
    spec, unbroken = short_rod(dtype), tmp_path / "unbroken.zarr"
    operations = operations_of(spec, unbroken)
    expected, random = simulate(spec), np.random.default_rng(len(dtype) + operations)
    while_created = random.choice(45, 6, replace=False)
    later = random.choice(np.arange(45, operations - 10), 22, replace=False)
    survived = set()
    for operation in (*while_created, *later):
        store = tmp_path / str(operation) / "out.zarr"
        assert kill_at(operation, spec, store)
        frames = committed_frames(store, expected)
        survived.add(frames)
        if store.exists():  # each array's own metadata shows more, but nothing false
            shown = xr.open_zarr(store, consolidated=False, chunks=None).position.values
            assert np.all(np.isnan(shown) | (shown == expected.position))
        if operation % 3 == 0:
            kill_at(random.integers(operations // 2), spec, store, resume=True)
            assert committed_frames(store, expected) >= frames
        simulate(spec, store, resume=True)
        assert files_of(store) == files_of(unbroken)
        assert os.listdir(store.parent) == ["out.zarr"]
    assert len(survived) >= 4


def test_sigkill_at_random_times(tmp_path):
    spec = short_rod("float32")
    expected, began = simulate(spec), time.perf_counter()
    simulate(spec, tmp_path / "unbroken.zarr")
    for delay in np.random.default_rng(5).uniform(0, time.perf_counter() - began, 10):
        child = forked(simulate, spec, store := tmp_path / f"{delay}.zarr")
        time.sleep(delay)
        child.kill()
        child.join()
        committed_frames(store, expected)
        simulate(spec, store, resume=True)
        assert files_of(store) == files_of(tmp_path / "unbroken.zarr")


@pytest.mark.parametrize("option", ["resume", "overwrite"])
def test_sigkill_while_extending_or_overwriting(tmp_path, option):
    spec = short_rod("float32")
    expected = simulate(spec)
    for operation in np.random.default_rng(6).choice(80, 6, replace=False):
        store = simulate(short_rod("float32", steps=12), tmp_path / f"{operation}.zarr").path
        assert kill_at(operation, spec, store, **{option: True})
        assert committed_frames(store, expected) >= (5 if option == "resume" else 0)
        assert_same_frames(simulate(spec, store, resume=True), expected)


@both_types
def test_a_disk_that_fills_up(tmp_path, dtype):
    spec, unbroken = short_rod(dtype), tmp_path / "unbroken.zarr"
    expected, sync = simulate(spec, unbroken), os.fsync
    for failing in np.random.default_rng(7).choice(100, 8, replace=False):
        store, counter = tmp_path / f"{failing}.zarr", itertools.count()

        def sync_or_fail(file, failing=failing, counter=counter):
            # Only once, so a commit that followed a failed chunk would succeed, and be caught.
            if next(counter) == failing:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            sync(file)

        with pytest.MonkeyPatch.context() as patch, pytest.raises(StoreError, match="No space"):
            patch.setattr(os, "fsync", sync_or_fail)
            simulate(spec, store)
        committed_frames(store, expected)
        simulate(spec, store, resume=True)
        assert files_of(store) == files_of(unbroken)


@both_types
def test_ctrl_c_keeps_what_was_computed(store, dtype):
    spec, advance = short_rod(dtype), System.advance

    def interrupted(*given, first_step=0, **named):
        if first_step >= 30:
            raise KeyboardInterrupt
        return advance(*given, first_step=first_step, **named)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(System, "advance", interrupted)
        simulate(spec, store)
    assert 10 < committed_frames(store, simulate(spec)) < 20
    assert not open_trajectory(store).complete
    assert_same_frames(simulate(spec, store, resume=True), simulate(spec))


def test_a_store_can_be_read_while_it_is_written(store):
    spec = rod(steps=600)
    expected, seen = simulate(spec), [0]
    child = forked(simulate, spec, store)
    while child.is_alive():
        if store.exists():
            run = open_trajectory(store)
            assert_same_frames(run, expected, run.frames)
            seen.append(run.frames)
        time.sleep(0.005)
    assert child.exitcode == 0
    assert seen == sorted(seen)
    assert any(0 < frames < 201 for frames in seen)


@both_types
def test_data_and_names_are_on_the_disk_before_each_commit(store, monkeypatch, dtype):
    """A power cut keeps a file only if it was synced, and then each folder that leads to it."""
    sync, replace, mkdir = os.fsync, os.replace, os.mkdir
    synced, unsynced_folders, commits = set(), set(), []

    def note_sync(file):
        sync(file)
        synced.add(os.fstat(file).st_ino)
        unsynced_folders.discard(os.fstat(file).st_ino)

    def note_replace(draft, target):
        synced.remove(os.stat(draft).st_ino)
        if Path(target) == store / "zarr.json":
            commits.append(set(unsynced_folders))
        replace(draft, target)
        unsynced_folders.add(Path(target).parent.stat().st_ino)

    def note_mkdir(path, *mode):
        mkdir(path, *mode)
        unsynced_folders.add(Path(path).parent.stat().st_ino)

    for name, spy in (("fsync", note_sync), ("replace", note_replace), ("mkdir", note_mkdir)):
        monkeypatch.setattr(os, name, spy)
    simulate(short_rod(dtype), store)
    assert len(commits) >= 4
    assert not any(commits)
    assert not unsynced_folders
