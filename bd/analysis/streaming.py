"""Passing tracks through an analysis a few particles at a time, on threads or on a cluster."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, reduce
from itertools import chain, pairwise
from typing import Any, TypeAlias, TypeVar

import numpy as np

from bd.analysis.averages import Averages
from bd.analysis.lags import LONGEST_WINDOW
from bd.analysis.spill import IN_MEMORY_BYTES, loaded
from bd.parallel import map_blocks
from bd.tracks.ragged import Ragged
from bd.tracks.selection import Tracks
from particles.crew import available_cores
from particles.types import Array

Result = TypeVar("Result")
# Gives the sums (particle, bin) of a few whole tracks, and their counts, for `Averages.of`.
Summer: TypeAlias = Callable[[Tracks], Mapping[str, Array]]

BATCH_SAMPLES = 2**16  # frames × particles worked on at once: about what the cache holds
_BLOCK_SAMPLES = 2**20  # frames × particles read at once, if the chunks allow
_MAX_BATCH = 1024
_THREADS_BYTES = 750e6  # for all threads together, so that an analysis stays under 1 GB
_WORKING_COPIES = 9  # of a window's size, in its spectra and products
TRACK_PARTS = 10


def average(
    tracks: Tracks | Sequence[Tracks],
    summer: Summer,
    together: Sequence[Sequence[str]] = (),
    client: Any = None,
    threads: int | None = None,
    bins: int = 1,
) -> Averages:
    """The averages of `summer`'s sums over all tracks. Threads and workers do not alter a bit.

    `bins` is the number of sums for each track, if that may be greater than its frames.
    """
    work = partial(_average_block, summer, together, bins)
    return reduce(Averages.merge, map_tracks(work, tracks, client, threads))


def map_tracks(
    function: Callable[[Tracks], Result],
    tracks: Tracks | Sequence[Tracks],
    client: Any = None,
    threads: int | None = None,
) -> Iterator[Result]:
    """`function` of each block of whole tracks, in order."""
    sets = tracks.by_length() if isinstance(tracks, Tracks) else tracks
    if threads is None:
        window = min(len(sets[0].frames), LONGEST_WINDOW) * sets[0].bytes_per_sample
        affordable = int(_THREADS_BYTES / (IN_MEMORY_BYTES + _WORKING_COPIES * window))
        threads = min(available_cores(), affordable)
    return map_blocks(function, chain.from_iterable(map(_blocks, sets)), client, threads)


def parts_of(track: Tracks) -> list[Tracks]:
    """Equal, consecutive parts of a lone track, which stand in for independent particles."""
    length = len(track.frames) // TRACK_PARTS
    return [track.select(slice(k * length, (k + 1) * length)) for k in range(TRACK_PARTS)]


def _blocks(tracks: Tracks) -> Iterator[Tracks]:
    """Blocks of particles that start on the edges of chunks."""
    count, chunk = len(tracks.particles), tracks.chunks[1]
    width = chunk * max(1, _BLOCK_SAMPLES // (chunk * len(tracks.frames)))
    if width >= count and count * len(tracks.frames) > 2 * _BLOCK_SAMPLES:
        width = -(-count // 2)  # decoding each chunk twice costs less than an idle core
    for first, stop in pairwise([*range(0, count, width), count]):
        block = tracks.select(particles=slice(first, stop))
        # A worker is sent its share of an array in memory, and only the address of a store.
        if all(isinstance(array, np.ndarray | Ragged) for array in block.arrays.values()):
            block = block.holding({name: block.raw(name) for name in block.arrays})
        yield block


def _average_block(
    summer: Summer, together: Sequence[Sequence[str]], bins: int, block: Tracks
) -> Averages:
    width = min(max(1, BATCH_SAMPLES // max(len(block.frames), bins)), _MAX_BATCH)
    with loaded(block) as tracks:
        batches = (
            tracks.select(particles=slice(first, first + width))
            for first in range(0, len(tracks.particles), width)
        )
        return reduce(Averages.merge, (Averages.of(summer(batch), together) for batch in batches))
