"""Tracks of unequal length, stored end to end and read as if they were one padded array."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from particles.types import Array


@dataclass(frozen=True)
class Ragged:
    """An array (frame, particle, component) that is NaN beyond the end of each track.

    Track p is `values[starts[p] : starts[p] + lengths[p]]`. The last row of `values` is NaN.
    """

    values: Array
    starts: NDArray[np.int64]
    lengths: NDArray[np.int64]  # longest first

    @property
    def shape(self) -> tuple[int, int, int]:
        return int(self.lengths[0]), len(self.lengths), self.values.shape[1]

    @property
    def dtype(self) -> np.dtype:
        return self.values.dtype

    def __getitem__(self, key: tuple[slice, slice]) -> Array:
        frames = np.arange(*key[0].indices(self.shape[0]))[:, None]
        inside = frames < self.lengths[key[1]]
        return self.values[np.where(inside, self.starts[key[1]] + frames, -1)]
