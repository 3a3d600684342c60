"""Chunks, commit intervals and blocks at any size."""

import itertools

from hypothesis import given, settings
from hypothesis import strategies as st

from bd.driver.segments import commit_intervals, most_columns
from bd.store.layout import Layout

sizes = st.floats(0, 8).map(lambda power: int(10**power))
quickly = settings(derandomize=True, deadline=None, database=None)


@quickly
@given(frames=sizes, particles=sizes)
def test_chunks_and_blocks_are_small_and_waste_little(frames, particles):
    layout = Layout.choose(frames, particles, "float64")
    assert layout.grids(frames)["position"].chunk_bytes < 1.6e6
    assert layout.stored_bytes(frames) < 1.25 * frames * (48 * particles + 8) + 3e5
    blocks = layout.blocks(most_columns(layout))
    assert [block.start for block in blocks[1:]] == [block.stop for block in blocks[:-1]]
    assert (blocks[0].start, layout.particles_of(blocks[-1]).stop) == (0, particles)
    assert max(len(layout.particles_of(b)) for b in blocks) * layout.chunk_frames * 48 < 51e6


@quickly
@given(sizes, sizes, sizes, st.floats(0, 1), st.sampled_from([1, 2, 500]))
def test_commit_intervals_follow_on_and_end_with_the_run(
    frames, particles, save_every, done, cores
):
    layout = Layout.choose(frames, particles, "float64")
    reached = int(done * frames)
    remaining = commit_intervals(layout, range(reached, frames), save_every, cores)
    for interval in itertools.islice(remaining, 50):
        assert reached == interval.start < interval.stop <= frames
        assert cores > 1 or list(layout.rows(interval)) == [interval]
        reached = interval.stop
    assert reached == frames or next(remaining).start == reached
