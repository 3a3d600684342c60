"""Reading a block of tracks from storage once, however long they are."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from bd.tracks.selection import Tracks
from particles.types import Array

IN_MEMORY_BYTES = 96 * 2**20
_PIECE_SAMPLES = 2**19


@contextmanager
def loaded(tracks: Tracks) -> Iterator[Tracks]:
    """The same tracks in a form from which any single one is quick to read.

    A store's chunk holds many particles, so reading long tracks one by one would decode each chunk
    again and again. What does not fit in memory is transposed into a temporary file instead.
    """
    size = len(tracks.frames) * len(tracks.particles) * tracks.bytes_per_sample
    if size <= IN_MEMORY_BYTES or all(isinstance(a, np.ndarray) for a in tracks.arrays.values()):
        yield tracks.holding({name: tracks.raw(name) for name in tracks.arrays})
    elif len(tracks.particles) == 1:
        yield tracks
    else:
        with ExitStack() as stack:
            files = {name: stack.enter_context(tempfile.TemporaryFile()) for name in tracks.arrays}
            yield tracks.holding({name: _Spilled(tracks, name, files[name]) for name in files})


class _Spilled:
    """An array (frame, particle, component), kept in a file track by track.

    The file is not memory-mapped, because mapped pages count towards a job's memory limit.
    """

    def __init__(self, tracks: Tracks, name: str, file: Any) -> None:
        self.shape = (len(tracks.frames), len(tracks.particles), tracks.arrays[name].shape[2])
        self._file = file
        chunk = tracks.chunks[0]
        length = chunk * max(1, _PIECE_SAMPLES // (chunk * self.shape[1]))
        for edge in range(-(tracks.frames.start % chunk), self.shape[0], length):
            first = max(edge, 0)
            piece = tracks.select(slice(first, edge + length)).raw(name)
            for particle in range(self.shape[1]):
                self._seek(first, particle)
                file.write(np.ascontiguousarray(piece[:, particle], dtype=float))

    def __getitem__(self, key: tuple[slice, slice]) -> Array:
        frames, particles = range(self.shape[0])[key[0]], range(self.shape[1])[key[1]]
        values = np.empty((len(particles), len(frames), self.shape[2]))
        count = max(1, _PIECE_SAMPLES // frames.step)
        for track, particle in zip(values, particles, strict=True):
            for first in range(0, len(frames), count):
                part = frames[first : first + count]
                span = np.empty((part[-1] + 1 - part[0], self.shape[2]))
                self._seek(part[0], particle)
                self._file.readinto(span)
                track[first : first + count] = span[:: frames.step]
        return values.transpose(1, 0, 2)

    def _seek(self, frame: int, particle: int) -> None:
        self._file.seek(8 * self.shape[2] * (particle * self.shape[0] + frame))
