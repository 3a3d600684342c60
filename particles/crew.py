"""Spare cores for a table's solves.

They hold Python's lock too long for threads to help. And `multiprocessing` would run a user's
script again in each worker, or fork a process that has threads. So the workers are plain
interpreters, which end when their pipe closes. This process works too, and does whatever a worker
leaves undone, so a worker that fails costs only time.
"""

import contextlib
import importlib
import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeAlias

_MOST_WORKERS = 7
_MOST_BYTES = 500e6  # of a function's copies in all the workers but the first
_START = (
    "import pickle, sys; sys.path[:], module = pickle.load(sys.stdin.buffer); "
    "from particles.crew import serve; serve(module)"
)

_Waiting: TypeAlias = deque[tuple[Any, Future]]


def available_cores() -> int:
    """The cores that this process may use, which a batch scheduler may have limited."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Crew:
    """This process, and a worker on each other core, which imports `module` as it starts."""

    def __init__(self, module: str, cores: int | None = None) -> None:
        self._workers: list[_Worker] = []
        if sys.executable and not getattr(sys, "frozen", False):
            with contextlib.suppress(OSError):
                for _ in range(min((cores or available_cores()) - 1, _MOST_WORKERS)):
                    self._workers.append(_Worker(module))

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.close()

    def map(
        self, function: Callable[[Any], Any], items: Iterable[Any], on_each: Callable[[], object]
    ) -> list[Any]:
        """`function` of each item. It must be picklable, and depend on nothing but its item."""
        tasks: list[tuple[Any, Future]] = [(item, Future()) for item in items]
        for _, future in tasks:
            future.add_done_callback(lambda _: on_each())
        waiting = deque(tasks)
        if self._workers:
            pickled = pickle.dumps(function)
            for worker in self._workers[: 1 + int(_MOST_BYTES / len(pickled))]:
                worker.feeder.submit(worker.work, pickled, waiting)
        for item, future in _taken(waiting):
            future.set_result(function(item))
        return [function(item) if future.exception() else future.result() for item, future in tasks]


class _Worker:
    def __init__(self, module: str) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self.feeder = ThreadPoolExecutor(1)
        self.feeder.submit(self._ask, pickle.dumps((sys.path, module)))

    def work(self, function: bytes, waiting: _Waiting) -> None:
        self._ask(function)  # takes no task until it is ready, so that nobody waits for its start
        for item, future in _taken(waiting):
            try:
                future.set_result(self._ask(pickle.dumps([item])))
            except Exception as error:
                future.set_exception(error)
                return

    def close(self) -> None:
        self._process.kill()
        self.feeder.shutdown(cancel_futures=True)
        with contextlib.suppress(OSError), self._process:
            pass  # closes the pipes
        self._process.wait()

    def _ask(self, message: bytes) -> Any:
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(message)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


def _taken(waiting: _Waiting) -> Iterator[tuple[Any, Future]]:
    with contextlib.suppress(IndexError):
        while True:
            yield waiting.popleft()


def serve(module: str) -> None:
    """A worker's life: answer each message, which is a function to keep or [an item] for it."""
    from particles.stokes.caching import one_blas_thread

    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    importlib.import_module(module)
    answer = None
    with one_blas_thread(), contextlib.suppress(EOFError):
        while True:
            pickle.dump(answer, answers)
            answers.flush()
            message = pickle.load(sys.stdin.buffer)
            if callable(message):
                function, answer = message, None
            else:
                answer = function(*message)
