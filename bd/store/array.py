"""A stored array that is indexed like a numpy array, and reads only the chunks it needs."""

import itertools
import math
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from bd.errors import StoreError
from bd.store.chunks import ChunkGrid, damaged_chunk, missing_chunk
from bd.store.folder import Folder
from bd.store.header import Header

_Selection = range | np.ndarray  # increasing indices along one axis


class StoredArray(NDArrayOperatorsMixin):
    """Read-only. Indexing returns a numpy array; a missing or damaged chunk raises StoreError."""

    def __init__(self, folder: Folder, grid: ChunkGrid, run_id: str) -> None:
        self._folder, self._grid, self._run_id = folder, grid, run_id
        self.shape = grid.shape
        self.chunks = grid.chunks
        self.dtype = np.dtype(grid.dtype)
        self.ndim = len(grid.shape)
        self.size = math.prod(grid.shape)
        self.nbytes = self.size * self.dtype.itemsize

    def __repr__(self) -> str:
        return f"<{self._grid.name} {self.shape} {self.dtype} of {self._folder}>"

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        for first in range(0, len(self), self.chunks[0]):
            yield from self[first : first + self.chunks[0]]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if copy is False:
            raise ValueError("a stored array cannot be read without making a copy")
        return np.asarray(self[...], dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, StoredArray) for target in options.get("out", ())):
            raise TypeError("a stored array is read-only")
        loaded = [value[...] if isinstance(value, StoredArray) else value for value in inputs]
        return getattr(ufunc, method)(*loaded, **options)

    def __getitem__(self, key: Any) -> Any:
        selections, remainder = _split_key(key, self.shape)
        block = np.empty([len(selection) for selection in selections], self.dtype)
        for pieces in itertools.product(*map(_pieces, selections, self.chunks)):
            index, sources, targets = zip(*pieces, strict=True)
            values = self._chunk(index)
            for axis, source in enumerate(sources):
                values = values[(slice(None),) * axis + (source,)]
            block[targets] = values
        # Checked afterwards, so that what was read is known to be from the run that was opened.
        if Header.read(self._folder).run_id != self._run_id:
            raise StoreError(f"{self._folder} was overwritten by another run: open it again")
        return block[remainder]

    def verify(self, checksums: bool = True) -> None:
        """Raise StoreError for the first chunk that is missing or, with `checksums`, damaged."""
        for index in np.ndindex(self._grid.counts):
            if checksums:
                self._chunk(index)
            elif not self._folder.has(self._grid.key(*index)):
                raise missing_chunk(self._folder, self._grid.key(*index))

    def _chunk(self, index: tuple[int, ...]) -> np.ndarray:
        values = self._grid.read(self._folder, index)
        # A copy made while the run went on can pair an early chunk with a later commit record.
        last = min(self.chunks[0], len(self) - index[0] * self.chunks[0]) - 1
        if np.isnan(values[last].flat[0]):
            raise damaged_chunk(self._folder, self._grid.key(*index), "it lacks committed frames")
        return values


def _split_key(key: Any, shape: tuple[int, ...]) -> tuple[list[_Selection], tuple[Any, ...]]:
    """The indices to read along each axis, and the key that numpy then applies to that block."""
    items = list(key) if isinstance(key, tuple) else [key]
    np.broadcast_to(np.empty((), "V0"), shape)[tuple(items)]  # numpy's errors, at no cost
    selections: list[_Selection] = [range(size) for size in shape]
    remainder: list[Any] = []
    items = [part for item in items for part in _without_masks(item)]
    indexed = sum(map(_takes_an_axis, items))
    axis = 0
    for item in items:
        if _takes_an_axis(item):
            selections[axis], item = _split_index(item, shape[axis])
            axis += 1
        elif item is Ellipsis:
            axis += len(shape) - indexed
        remainder.append(item)
    return selections, tuple(remainder)


def _takes_an_axis(item: Any) -> bool:
    return not (item is None or item is Ellipsis or isinstance(item, bool | np.bool_))


def _without_masks(item: Any) -> tuple[Any, ...]:
    if isinstance(item, slice) or not _takes_an_axis(item):
        return (item,)
    indices = np.asarray(item)
    return indices.nonzero() if indices.dtype == bool else (item,)


def _split_index(item: Any, size: int) -> tuple[_Selection, Any]:
    if isinstance(item, slice):
        indices = range(size)[item]
        return (
            (indices, slice(None)) if indices.step > 0 else (indices[::-1], slice(None, None, -1))
        )
    if np.ndim(item) == 0:
        index = operator.index(item) % size
        return range(index, index + 1), 0
    wanted = np.asarray(item, np.intp) % max(size, 1)
    distinct, places = np.unique(wanted, return_inverse=True)
    return distinct, places.reshape(wanted.shape)


def _pieces(selection: _Selection, chunk: int) -> list[tuple[int, Any, slice]]:
    """For each chunk touched along an axis: its number, the part of it, and where that goes."""
    pieces = []
    first = 0
    while first < len(selection):
        number = int(selection[first]) // chunk
        start, stop = number * chunk, (number + 1) * chunk
        source: Any
        if isinstance(selection, range):
            part = range(selection[first], min(stop, selection.stop), selection.step)
            source, count = slice(part.start - start, part.stop - start, part.step), len(part)
        else:
            source = selection[first : np.searchsorted(selection, stop)] - start
            count = len(source)
        pieces.append((number, source, slice(first, first + count)))
        first += count
    return pieces
