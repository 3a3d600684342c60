"""Computing frames on this machine while other threads put the earlier ones on the disk."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from bd.driver.plan import Plan
from bd.driver.progress import Progress
from bd.driver.segments import commit_intervals, most_columns
from bd.store.layout import Vectors
from bd.store.writer import StoreWriter
from particles.crew import available_cores

_PARTICLES_A_THREAD = 1024
_MOST_REMEMBERED = 1 << 19  # the states of more particles are read back from the store
_FILES_AT_ONCE = 4  # a disk syncs several in the time of one


class _InOrder:
    """Does jobs one after another in the background, and none after one that failed."""

    def __init__(self, thread: ThreadPoolExecutor) -> None:
        self._thread = thread
        self._pending: deque[Future[None]] = deque()
        self._failed = False

    def submit(self, job: Callable[..., None], *arguments: Any) -> None:
        self._pending.append(self._thread.submit(self._do, job, *arguments))

    def wait(self, leaving: int = 0) -> None:
        """Wait until only so many jobs are left, and raise the error of one that failed."""
        while self._pending and (len(self._pending) > leaving or self._pending[0].done()):
            self._pending.popleft().result()

    def _do(self, job: Callable[..., None], *arguments: Any) -> None:
        if not self._failed:
            self._failed = True
            job(*arguments)
            self._failed = False


def stream(plan: Plan, writer: StoreWriter, threads: int | None, progress: Progress) -> None:
    """Write and commit all the frames that the store still lacks."""
    layout, chunks = writer.header.layout, writer.chunks
    remaining = range(writer.header.frames_committed, plan.frames)
    width = _PARTICLES_A_THREAD * (threads or available_cores())
    blocks = layout.blocks(min(-(-width // layout.chunk_particles), most_columns(layout)))
    states: dict[range, Vectors] = {}

    def write(frames: range, columns: range, vectors: Vectors, state: Vectors) -> None:
        chunks.write(frames, columns, vectors, files.map)
        chunks.keep_state(frames[-1], columns, state, files.map)
        if columns == blocks[-1]:
            writer.commit(frames.stop, plan.times)

    def report(steps: int) -> None:
        progress.add(steps)
        background.wait(leaving=2)

    # Leaving the block waits for the jobs, so Ctrl-C too commits all that was computed.
    with ThreadPoolExecutor(_FILES_AT_ONCE) as files, ThreadPoolExecutor(1) as thread:
        background = _InOrder(thread)
        for frames in commit_intervals(layout, remaining, plan.frame_cost):
            if not states:
                background.wait()
            for columns in blocks:
                particles = layout.particles_of(columns)
                state = states.get(columns)
                if state is None and frames.start > 0:
                    state = chunks.read_state(frames.start - 1, columns)
                background.wait(leaving=2)
                vectors = plan.empty(len(frames), len(particles))
                state = plan.fill(vectors, frames, particles, state, threads, report)
                background.submit(write, frames, columns, vectors, state)
                if plan.particles <= _MOST_REMEMBERED:
                    states[columns] = state
        background.wait()
