"""Locks that the operating system frees however their holder ends, so none is ever stale."""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

_HELD = (errno.EACCES, errno.EAGAIN)
_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)
_QUIET_SECONDS = 2.0


class LockHeld(Exception):
    """Another process or thread has the lock."""


@contextlib.contextmanager
def system_lock(path: Path) -> Iterator[bool]:
    """Hold the lock at `path`, or raise LockHeld. Yields False on a disk that has no locks.

    There, filelock would fall back to a marker file, which outlives a holder that is killed.
    """
    path.parent.mkdir(exist_ok=True)
    if os.name == "nt":
        import filelock

        try:
            held = filelock.FileLock(path, timeout=0).acquire()
        except filelock.Timeout:
            raise LockHeld from None
        with held:
            yield True
        return
    import fcntl

    with path.open("ab") as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in _HELD:
                raise LockHeld from None
            if error.errno not in _UNSUPPORTED:
                raise
        else:
            try:
                yield True
            finally:  # closing is not enough, if a forked child shares the descriptor
                fcntl.flock(file.fileno(), fcntl.LOCK_UN)
            return
    yield False


@contextlib.contextmanager
def taking_turns(path: Path, task: str) -> Iterator[None]:
    """Wait for a rival that is at the same `task`, and say so, rather than repeat its work.

    It only saves work: where no lock can be had, each process goes ahead on its own.
    """
    tell_at = time.monotonic() + _QUIET_SECONDS
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            while True:
                with contextlib.suppress(LockHeld):
                    stack.enter_context(system_lock(path))
                    break
                if time.monotonic() >= tell_at:
                    print(f"waiting for another process to {task} ({path})", file=sys.stderr)
                    tell_at += 300
                time.sleep(0.05)
        yield
