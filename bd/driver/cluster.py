"""Spreading blocks of particles over the workers of a dask.distributed client.

A task reads its particles' state from the store and writes its own chunks, so one that is lost
with its worker can be run again anywhere. Only the process that started the run commits.
"""

import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from bd.driver.plan import Plan
from bd.driver.progress import Progress
from bd.driver.segments import commit_intervals, most_columns
from bd.errors import SimulationError
from bd.parallel import WorkerWatch
from bd.store.layout import Vectors
from bd.store.writer import ChunkWriter, StoreWriter

_TASKS_A_CORE = 2  # so that a slow worker does not hold up the rest for long
_MOST_RETURNED_STATES = 1 << 21


def stream_on_cluster(
    plan: Plan, writer: StoreWriter, threads: int | None, client: Any, progress: Progress
) -> None:
    """Write and commit all the frames that the store still lacks."""
    layout = writer.header.layout
    shared = _share(client, plan)
    while not writer.header.complete:
        cores = _cores(client)  # anew for each commit, as workers come and go
        remaining = range(writer.header.frames_committed, plan.frames)
        frames = next(commit_intervals(layout, remaining, plan.frame_cost, max(sum(cores), 2)))
        wanted = layout.columns // (_TASKS_A_CORE * sum(cores))
        blocks = layout.blocks(min(wanted, most_columns(layout)))
        arguments = (shared, writer.chunks, frames, threads or _threads(cores, len(blocks)))
        for columns, engine in _each(client, _write_block, blocks, arguments, progress):
            progress.warn(writer.note_engine(engine))
            progress.add(plan.work(frames, len(layout.particles_of(columns))))
        writer.commit(frames.stop, plan.times)


def fill_on_cluster(
    plan: Plan, out: Vectors, threads: int | None, client: Any, progress: Progress
) -> None:
    """Compute all the frames, and gather them into `out`."""
    cores = _cores(client)
    width = -(-plan.particles // (_TASKS_A_CORE * sum(cores)))
    width = max(min(width, _MOST_RETURNED_STATES // plan.frames), 8)
    blocks = [range(plan.particles)[first:][:width] for first in range(0, plan.particles, width)]
    arguments = (_share(client, plan), threads or _threads(cores, len(blocks)))
    for particles, vectors in _each(client, _compute_block, blocks, arguments, progress):
        for whole, part in zip(out, vectors, strict=True):
            whole[:, particles.start : particles.stop] = part
        progress.add(plan.work(range(plan.frames), len(particles)))


def _write_block(
    columns: range, plan: Plan, chunks: ChunkWriter, interval: range, threads: int
) -> dict[str, str]:
    chunks.check_token()
    particles = chunks.layout.particles_of(columns)
    state = chunks.read_state(interval.start - 1, columns) if interval.start else None
    for frames in chunks.layout.rows(interval):
        vectors = plan.empty(len(frames), len(particles))
        state = plan.fill(vectors, frames, particles, state, threads)
        chunks.write(frames, columns, vectors)
    assert state is not None
    chunks.keep_state(interval[-1], columns, state)
    return plan.engine


def _compute_block(particles: range, plan: Plan, threads: int) -> Vectors:
    vectors = plan.empty(plan.frames, len(particles))
    plan.fill(vectors, range(plan.frames), particles, None, threads)
    return vectors


def _share(client: Any, plan: Plan) -> Any:
    """A future of the plan. Unlike scattered data, it is made again if its worker dies."""
    import cloudpickle

    return client.submit(cloudpickle.loads, cloudpickle.dumps(plan), pure=False)


def _cores(client: Any) -> list[int]:
    """The threads of each worker. While all wait in a batch queue, a guess."""
    return list(client.nthreads().values()) or [1]


def _threads(cores: list[int], tasks: int) -> int:
    """With fewer tasks than cores, each task takes several of its worker's."""
    return max(min(cores) // -(-tasks // len(cores)), 1)


def _each(
    client: Any,
    task: Callable[..., Any],
    blocks: Sequence[range],
    arguments: tuple[Any, ...],
    progress: Progress,
) -> Iterator[tuple[range, Any]]:
    """Each block with the result of its task, as they finish."""
    pending = {client.submit(task, block, *arguments, pure=False): block for block in blocks}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    watch = WorkerWatch(client)
    try:
        for future in pending:
            future.add_done_callback(finished.put)
        while pending:
            try:
                future = finished.get(timeout=1)
            except queue.Empty:
                progress.add(0)  # which is also where a sweep stops its runs
                watch.check()
            else:
                yield pending.pop(future), _result(future)
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))


def _result(future: Any) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except (KilledWorker, CancelledError) as error:
        raise SimulationError(f"the cluster gave up on a block of particles: {error}") from None
