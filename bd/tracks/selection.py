"""Tracks on an even time grid, read a piece at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bd.tracks.ragged import Ragged
from particles.types import Array

Mask = NDArray[np.bool_]

_LENGTH_RATIO = 1.5  # of the longest track of a group to its shortest


class Window(NamedTuple):
    """Some frames of some tracks, as float64 arrays (component, track, frame).

    `present` (track, frame) is False in the gaps, where the arrays hold zeros. None: no gaps.
    """

    position: Any  # None if it was not asked for
    orientation: Any
    present: Mask | None

    @property
    def shape(self) -> tuple[int, int]:
        """(tracks, frames)."""
        return next(field for field in self if field is not None).shape[-2:]

    @property
    def height(self) -> Array:
        return self.position[-1]

    @property
    def presence(self) -> Mask:
        """`present`, as an array also when there are no gaps."""
        return np.ones(self.shape, bool) if self.present is None else self.present


@dataclass(frozen=True)
class Tracks:
    """A selection of frames and particles from arrays (frame, particle, component) in any storage.

    `arrays` holds "position", "orientation" or both. A position has the components (x, y, z),
    (x, y) or (z,). `interval` is the time between frames, in `time_units`. `chunks` are the
    numbers of frames and particles that the storage reads at once. `headless` axes have no
    head or tail, and `warnings` are those of reading the tracks.
    """

    arrays: Mapping[str, Any]
    frames: range
    particles: range
    interval: float
    time_units: str = "s"
    chunks: tuple[int, int] = (1, 1)
    headless: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def dimensions(self) -> int:
        return int(self.arrays["position"].shape[2])

    @property
    def has_height(self) -> bool:
        return "position" in self.arrays and self.dimensions != 2

    @property
    def bytes_per_sample(self) -> int:
        return sum(8 * array.shape[2] for array in self.arrays.values())

    @property
    def samples(self) -> int:
        """The number of frames in all the tracks, without the padding of the shorter ones."""
        lengths = self._lengths()
        return len(self.frames) * len(self.particles) if lengths is None else int(lengths.sum())

    def by_length(self) -> list[Self]:
        """Groups of tracks of like length, each cut to its longest, so that little is padding."""
        lengths = self._lengths()
        if lengths is None:
            return [self]
        groups, first = [], 0
        while first < len(lengths):
            stop = int(np.searchsorted(-lengths, -lengths[first] / _LENGTH_RATIO, side="right"))
            groups.append(self.select(slice(max(1, lengths[first])), slice(first, stop)))
            first = stop
        return groups

    def _lengths(self) -> NDArray[np.int64] | None:
        """How many of the selected frames each track reaches; None if they all reach all."""
        array = next(iter(self.arrays.values()))
        if not isinstance(array, Ragged):
            return None
        beyond_start = array.lengths[_as_slice(self.particles)] - self.frames.start
        return np.clip(-(-beyond_start // self.frames.step), 0, len(self.frames))

    def only(self, *names: str) -> Self:
        """The same tracks, reading only the named arrays."""
        return replace(self, arrays={name: self.arrays[name] for name in names})

    def select(self, frames: slice = slice(None), particles: slice = slice(None)) -> Self:
        return replace(self, frames=self.frames[frames], particles=self.particles[particles])

    def holding(self, arrays: Mapping[str, Any]) -> Self:
        """These tracks, from other arrays that hold the selection and nothing else."""
        frames, particles = range(len(self.frames)), range(len(self.particles))
        return replace(self, arrays=arrays, frames=frames, particles=particles, chunks=(1, 1))

    def raw(self, name: str) -> NDArray[Any]:
        """The selection of one array as it is stored, (frame, particle, component)."""
        return np.asarray(self.arrays[name][_as_slice(self.frames), _as_slice(self.particles)])

    def read(self) -> Window:
        """The whole selection, with orientations normalised and given three components."""
        fields = {
            name: np.array(self.raw(name).transpose(2, 1, 0), dtype=float, order="C")
            for name in self.arrays
        }
        if "orientation" in fields:
            fields["orientation"] = _unit_vectors(fields["orientation"])
        present = np.logical_and.reduce([np.isfinite(f).all(axis=0) for f in fields.values()])
        if present.all():
            present = None
        else:
            for field in fields.values():
                field[:, ~present] = 0.0
        return Window(fields.get("position"), fields.get("orientation"), present)

    def windows(self, origins: int, overlap: int = 0) -> Iterator[Window]:
        """Consecutive windows of `origins` frames, each with up to `overlap` later ones."""
        for first in range(0, len(self.frames), origins):
            yield self.select(slice(first, first + origins + overlap)).read()


def _as_slice(indices: range) -> slice:
    return slice(indices[0], indices[-1] + 1, indices.step)


def _unit_vectors(vectors: Array) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):  # a zero vector becomes a gap
        vectors /= np.sqrt(np.einsum("i...,i...->...", vectors, vectors))
    return vectors if len(vectors) == 3 else np.concatenate([vectors, np.zeros_like(vectors[:1])])
