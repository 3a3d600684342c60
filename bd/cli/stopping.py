"""Ending a command tidily on Ctrl-C or SIGTERM."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class _Terminated(SystemExit):
    pass


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Let SIGTERM unwind the stack as Ctrl-C does, so that drafts are removed and locks freed."""

    def terminate(*_: Any) -> None:
        raise _Terminated(128 + signal.SIGTERM)

    may_listen = threading.current_thread() is threading.main_thread()
    earlier = signal.signal(signal.SIGTERM, terminate) if may_listen else None
    try:
        yield
    finally:
        if earlier is not None:
            signal.signal(signal.SIGTERM, earlier)


@contextmanager
def stoppable(advice: Callable[[], str]) -> Iterator[None]:
    """On either signal, print `advice()` and exit with 128 + the signal's number."""
    try:
        yield
    except (KeyboardInterrupt, _Terminated) as stop:
        print(f"interrupted: {advice()}", file=sys.stderr)
        sys.exit(getattr(stop, "code", 128 + signal.SIGINT))
