"""One writer at a time.

On a disk the operating system holds the lock, and frees it however the writer ends. A URL has no
locks, so there the writer renews a lease. Either way its token is in the store, and whoever writes
for it checks that first: a task that outlives its run, or sees another folder, writes nothing.
"""

import contextlib
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from typing import Any

import filelock

from bd.errors import StoreError
from bd.store.folder import Folder, LocalFolder

WRITER = "work/writer"
LOCK = "work/lock"
_LEASE_SECONDS = 60.0


@contextlib.contextmanager
def sole_writer(folder: Folder) -> Iterator[str]:
    """Yield the token that allows writing. Raises StoreError if another writer is at work."""
    token = uuid.uuid4().hex
    with disk_lock(folder) if isinstance(folder, LocalFolder) else contextlib.nullcontext():
        try:
            with _signed(folder, token):
                yield token
        finally:
            with contextlib.suppress(OSError):
                if _holder(folder).get("token") == token:
                    folder.remove(WRITER)


@contextlib.contextmanager
def disk_lock(folder: LocalFolder) -> Iterator[filelock.BaseFileLock]:
    lock = filelock.FileLock(folder.path / LOCK, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise _in_use(folder) from None
    try:
        yield lock
    finally:
        lock.release()


def check_token(folder: Folder, token: str) -> None:
    if _holder(folder).get("token") != token:
        raise StoreError(
            f"{socket.gethostname()} does not see this run as the writer of {folder}: the store "
            "was moved or taken over, or it is not in a place that all workers share"
        )


@contextlib.contextmanager
def _signed(folder: Folder, token: str) -> Iterator[None]:
    if isinstance(folder, LocalFolder):
        _sign(folder, token)
        yield
        return
    left = _holder(folder).get("time", 0) + _LEASE_SECONDS - time.time()
    if left > 0:
        raise _in_use(folder, f". If that has died, its lease ends in {left:.0f} s")
    _sign(folder, token)
    done = threading.Event()
    renewal = threading.Thread(target=_renew, args=(folder, token, done), daemon=True)
    renewal.start()
    try:
        yield
    finally:
        done.set()
        renewal.join()


def _renew(folder: Folder, token: str, done: threading.Event) -> None:
    while not done.wait(_LEASE_SECONDS / 4):
        with contextlib.suppress(OSError, StoreError):  # the next write will report it
            check_token(folder, token)
            _sign(folder, token)


def _sign(folder: Folder, token: str) -> None:
    holder = {"token": token, "host": socket.gethostname(), "pid": os.getpid(), "time": time.time()}
    folder.write(WRITER, json.dumps(holder).encode())


def _holder(folder: Folder) -> dict[str, Any]:
    try:
        return json.loads(folder.read(WRITER) or b"{}")
    except ValueError:
        return {}


def _in_use(folder: Folder, advice: str = "") -> StoreError:
    holder = _holder(folder)
    who = f" (process {holder['pid']} on {holder['host']})" if holder else ""
    return StoreError(f"{folder} is locked: another run is writing to it{who}{advice}")
