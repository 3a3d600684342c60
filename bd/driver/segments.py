"""How a run is cut up: into intervals of frames that end in a commit, and blocks of particles."""

from collections.abc import Iterator

from bd.store.layout import Layout

# In particle-steps on one core: about half a second and a minute.
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 25_000_000, 4_000_000_000
# An interval that ends within a row of chunks has them written twice. With this many steps for
# each frame of the row, that costs about 2 %.
_STEPS_TO_REWRITE = 100
_BLOCK_STATES = 1 << 20  # 50 MB in float64


def commit_intervals(
    layout: Layout, frames: range, frame_cost: int, cores: int = 1
) -> Iterator[range]:
    """Intervals that grow with the run, so a kill costs about a tenth of it, or at most a minute.

    On one machine each stays within a row of chunks. A cluster's may take in several, since all
    of its `cores` wait for each commit.
    """
    frame_work = frame_cost * max(layout.particles, 8)
    length, first = layout.chunk_frames, frames.start
    while first < frames.stop:
        work = min(
            max(first * frame_work // 10, _SHORTEST_INTERVAL * cores), _LONGEST_INTERVAL * cores
        )
        count = max(work // frame_work, _STEPS_TO_REWRITE * length // frame_cost, 1)
        row_end = min((first // length + 1) * length, frames.stop)
        if first + count < row_end:
            stop = first + (row_end - first) // ((row_end - first) // count)
        else:
            stop = row_end if cores == 1 else max(row_end, (first + count) // length * length)
        yield range(first, min(stop, frames.stop))
        first = stop


def most_columns(layout: Layout) -> int:
    """The widest block whose row of chunks may be held in memory."""
    return max(_BLOCK_STATES // (layout.chunk_frames * layout.chunk_particles), 1)
