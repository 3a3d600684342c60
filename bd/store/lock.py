"""One writer at a time.

On a disk the operating system holds the lock, and frees it however the writer ends. A URL has no
locks, nor do some network disks, so there the writer renews a lease. Either way its token is in the
store, and whoever writes for it checks that first: a task that outlives its run, or sees another
folder, writes nothing.
"""

import contextlib
import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from typing import Any

from bd.errors import StoreError
from bd.store.folder import Folder, LocalFolder
from particles.locks import LockHeld, system_lock

WRITER = "work/writer"
LOCK = "work/lock"
_LEASE_SECONDS = 60.0


@contextlib.contextmanager
def sole_writer(folder: Folder) -> Iterator[str]:
    """Yield the token that allows writing. Raises StoreError if another writer is at work."""
    token = uuid.uuid4().hex
    with unrivalled(folder) as is_locked:
        try:
            _sign(folder, token)
            with contextlib.nullcontext() if is_locked else _renewing(folder, token):
                yield token
        finally:
            with contextlib.suppress(OSError):
                if _holder(folder).get("token") == token:
                    folder.remove(WRITER)


@contextlib.contextmanager
def unrivalled(folder: Folder) -> Iterator[bool]:
    """Raise StoreError if a writer is at work. Yields whether a lock keeps others out meanwhile."""
    with contextlib.ExitStack() as stack:
        try:
            is_locked = isinstance(folder, LocalFolder) and stack.enter_context(
                system_lock(folder.path / LOCK)
            )
        except LockHeld:
            raise _in_use(folder) from None
        if not is_locked:
            _outwait_lease(folder)
        yield is_locked


def check_token(folder: Folder, token: str) -> None:
    if _holder(folder).get("token") != token:
        raise StoreError(
            f"{socket.gethostname()} does not see this run as the writer of {folder}: the store "
            "was moved or taken over, or it is not in a place that all workers share"
        )


def _outwait_lease(folder: Folder) -> None:
    """Return once the last writer is known to be dead. Raises StoreError if it is alive."""
    holder = _holder(folder)
    # Its clock may be ahead of ours.
    left = min(holder.get("time", 0) + _LEASE_SECONDS - time.time(), _LEASE_SECONDS)
    if left <= 0:
        return
    if holder.get("host") == socket.gethostname() and os.name == "posix":
        if _is_running(holder["pid"]):
            raise _in_use(folder, f". If that has died, its lease ends in {left:.0f} s")
        return
    print(
        f"waiting up to {left:.0f} s to see whether {_named(holder)} still writes to {folder}",
        file=sys.stderr,
    )
    deadline = time.monotonic() + left
    while time.monotonic() < deadline:
        time.sleep(_LEASE_SECONDS / 60)
        if not (now := _holder(folder)):
            return
        if now != holder:
            raise _in_use(folder)


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)  # sends nothing
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


@contextlib.contextmanager
def _renewing(folder: Folder, token: str) -> Iterator[None]:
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
    who = f" ({_named(holder)})" if holder else ""
    return StoreError(f"{folder} is locked: another run is writing to it{who}{advice}")


def _named(holder: dict[str, Any]) -> str:
    return f"process {holder.get('pid')} on {holder.get('host')}"
