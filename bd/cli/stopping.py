"""Ending a long command tidily on Ctrl-C or SIGTERM."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer


@contextmanager
def stoppable(advice: Callable[[], str]) -> Iterator[None]:
    """On either signal, unwind, print `advice()` and exit with 128 + the signal's number."""
    received = signal.SIGINT

    def terminate(*_: Any) -> None:
        nonlocal received
        received = signal.SIGTERM
        raise KeyboardInterrupt

    may_listen = threading.current_thread() is threading.main_thread()
    earlier = signal.signal(signal.SIGTERM, terminate) if may_listen else None
    try:
        yield
    except KeyboardInterrupt:
        print(f"interrupted: {advice()}", file=sys.stderr)
        raise typer.Exit(128 + received) from None
    finally:
        if earlier is not None:
            signal.signal(signal.SIGTERM, earlier)
