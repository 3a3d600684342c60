"""Running independent blocks of work on threads or on a dask cluster."""

import numbers
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from bd.errors import InputError
from particles.crew import available_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

_QUIET_SECONDS = 60.0


class WorkerWatch:
    """Says so when a cluster has had no worker for a minute, and again each time that doubles."""

    def __init__(self, client: Any) -> None:
        self._client, self._last_seen, self._patience = client, time.monotonic(), _QUIET_SECONDS

    def check(self) -> None:
        if self._client.nthreads():
            self._last_seen, self._patience = time.monotonic(), _QUIET_SECONDS
        elif time.monotonic() - self._last_seen >= self._patience:
            warnings.warn(
                f"the cluster has had no worker for {self._patience:g} s, and the work waits for "
                "one. If no job is in the batch queue, none will come: dask-jobqueue replaces jobs "
                "that end only with processes=1 and `cluster.adapt`",
                RuntimeWarning,
                stacklevel=2,
            )
            self._patience *= 2

    def result(self, future: Any) -> Any:
        finished = threading.Event()
        future.add_done_callback(lambda _: finished.set())
        while not finished.wait(1):
            self.check()
        return future.result()


def check_threads(threads: Any) -> None:
    if threads is not None and not (isinstance(threads, numbers.Integral) and int(threads) >= 1):
        raise InputError(f"threads must be a whole number, at least 1, not {threads!r}")


def map_blocks(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    client: Any = None,
    threads: int | None = None,
) -> Iterator[Result]:
    """Yield `function(item)` for each item, in order, with only a few results waiting at a time.

    The work runs on `threads` local threads (default: every core), or on the workers of a
    dask.distributed `client`, for which the function and the items must be picklable.
    """
    check_threads(threads)
    if client is not None:
        ahead = 2 * max(sum(client.nthreads().values()), 8)  # workers may still be in the queue
        submit = partial(client.submit, function, pure=False)
        yield from _in_order(submit, WorkerWatch(client).result, items, ahead)
    elif (threads := threads or available_cores()) == 1:
        yield from map(function, items)
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield from _in_order(
                lambda item: pool.submit(function, item), Future.result, items, threads + 1
            )


def _in_order(
    submit: Callable[[Any], Any], result: Callable[[Any], Any], items: Iterable[Any], ahead: int
) -> Iterator[Any]:
    pending: deque[Any] = deque()
    try:
        for item in items:
            pending.append(submit(item))
            if len(pending) >= ahead:
                yield result(pending.popleft())
        while pending:
            yield result(pending.popleft())
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def connect(scheduler: str | None) -> Iterator[Any]:
    """A dask client of the scheduler at this address, closed afterwards; None for no address."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs dask.distributed: install the package with its `cluster` extra"
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a dask scheduler at {scheduler}: {error}") from None
    with client:
        yield client
