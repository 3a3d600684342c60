"""Solves on spare cores."""

import os
import time
from functools import partial

import numpy as np
import pytest

from particles.crew import Crew
from particles.resolved.solves import Solves, Station
from particles.shapes import Spheroid
from particles.stokes.caching import one_blas_thread


def once_a_worker_has_come(folder, parent, function, item):
    """`function(item)` and who found it. The parent waits, so that the worker gets a share."""
    if os.getpid() != parent:
        (folder / "come").touch()
    deadline = time.monotonic() + 120
    while not (folder / "come").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return function(item), os.getpid()


def fails_in_a_worker(parent, item):
    if os.getpid() != parent:
        os._exit(1)
    return 1 / item


@pytest.fixture
def shared(tmp_path):
    """Maps a function over items, on two processes."""

    def shared(function, items, on_each=lambda: None):
        with Crew("numpy", cores=2) as crew, one_blas_thread():
            waiting = partial(once_a_worker_has_come, tmp_path, os.getpid(), function)
            return zip(*crew.map(waiting, items, on_each), strict=True)

    return shared


@pytest.mark.slow
def test_a_worker_gives_the_same_bits_in_the_same_order_and_then_ends(shared):
    solve = Solves(Spheroid(2, 1).unit_meridian(), 0.3, None).solve
    states, done = [Station(0.3, angle, 2.7) for angle in np.linspace(0, 1.5, 6)], []
    solved, processes = shared(solve, states, lambda: done.append(1))
    with one_blas_thread():
        assert np.array_equal(solved, [solve(state) for state in states])
    assert len(done) == 6
    (worker,) = set(processes) - {os.getpid()}
    if os.name == "posix":
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)


@pytest.mark.slow
def test_what_a_dead_worker_leaves_is_done_here_and_errors_are_raised(shared):
    function = partial(fails_in_a_worker, os.getpid())
    assert next(shared(function, [1, 2, 4, 8])) == (1, 0.5, 0.25, 0.125)
    with pytest.raises(ZeroDivisionError):
        shared(function, [1, 0])
