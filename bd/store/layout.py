"""The three arrays of a trajectory, and the choice of their chunks."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bd.store.chunks import ChunkGrid

# Positions and orientations, with the particles along the last axis but one.
Vectors: TypeAlias = tuple[np.ndarray, np.ndarray]

_CHUNK_STATES = 65536  # frames × particles in a chunk: 1.5 MB in float64
_FEWEST_STATES = 1024  # so that a tiny run, once extended, is not a heap of tiny files
_NARROWEST, _WIDEST = 32, 4096  # particles in a chunk
_LANES = 8  # a chunk's width is a multiple of this, to fill the processor's vectors
_TIME_CHUNK = 16384


@dataclass(frozen=True)
class Layout:
    """A row of chunks holds `chunk_frames` frames, and a column `chunk_particles` particles."""

    particles: int
    chunk_frames: int
    chunk_particles: int
    chunk_times: int
    dtype: str

    @classmethod
    def choose(cls, frames: int, particles: int, dtype: str) -> "Layout":
        """Chunks for which a column (what an analysis reads) is a quarter of a row (an export)."""
        width = math.sqrt(_CHUNK_STATES * particles / frames) / 2
        width = _even_part(particles, min(max(round(width), _NARROWEST), _WIDEST))
        width = min(particles, -(-width // _LANES) * _LANES)
        length = max(_even_part(frames, _CHUNK_STATES // width), _FEWEST_STATES // width)
        times = min(max(frames, _FEWEST_STATES), _TIME_CHUNK)
        return cls(particles, length, width, times, dtype)

    @property
    def columns(self) -> int:
        return -(-self.particles // self.chunk_particles)

    def particles_of(self, columns: range) -> range:
        width = self.chunk_particles
        return range(columns.start * width, min(columns.stop * width, self.particles))

    def grids(self, frames: int) -> dict[str, ChunkGrid]:
        """`time`, `position` and `orientation`, each `frames` long."""

        def vectors(name: str, units: str, meaning: str) -> ChunkGrid:
            return ChunkGrid(
                name,
                (frames, self.particles, 3),
                (self.chunk_frames, self.chunk_particles, 3),
                self.dtype,
                ("frame", "particle", "xyz"),
                {"units": units, "long_name": meaning, "coordinates": "time"},
            )

        seconds = {"units": "s", "long_name": "time"}
        return {
            "time": ChunkGrid(
                "time", (frames,), (self.chunk_times,), "float64", ("frame",), seconds
            ),
            "position": vectors("position", "m", "centre of the particle"),
            "orientation": vectors("orientation", "1", "unit vector along the axis"),
        }

    def stored_bytes(self, frames: int) -> int:
        return sum(grid.stored_bytes for grid in self.grids(frames).values())

    def rows(self, frames: range) -> Iterator[range]:
        """`frames`, cut where a row of chunks ends."""
        first = frames.start
        while first < frames.stop:
            stop = min((first // self.chunk_frames + 1) * self.chunk_frames, frames.stop)
            yield range(first, stop)
            first = stop

    def blocks(self, most_columns: int) -> list[range]:
        """All the columns, in blocks of nearly equal width."""
        count = -(-self.columns // max(most_columns, 1))
        edges = [self.columns * block // count for block in range(count + 1)]
        return [range(*pair) for pair in itertools.pairwise(edges)]


def _even_part(total: int, largest: int) -> int:
    """The size of the fewest equal parts of `total`, so that the last is not mostly padding."""
    return -(-total // -(-total // largest))
