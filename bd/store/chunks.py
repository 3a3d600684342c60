"""One Zarr array: its metadata, and its chunks as raw little-endian numbers and a CRC-32C.

There is no compression: on random walks it saves 5 to 20 % and doubles the cost of writing.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import google_crc32c
import numpy as np

from bd.errors import StoreError
from bd.store.folder import Folder

_CODECS = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
_CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class ChunkGrid:
    """How the array `name` is cut into chunks. What is not written reads as NaN."""

    name: str
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    dimensions: tuple[str, ...]
    attributes: dict[str, Any] = field(default_factory=dict)

    def metadata(self) -> dict[str, Any]:
        """The array's zarr.json."""
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": list(self.shape),
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self.chunks)}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": "NaN",
            "codecs": _CODECS,
            "dimension_names": list(self.dimensions),
            "attributes": self.attributes,
        }

    @classmethod
    def from_metadata(cls, name: str, metadata: dict[str, Any]) -> "ChunkGrid":
        if metadata["codecs"] != _CODECS:
            raise ValueError(f"{name} was encoded anew by another program")
        return cls(
            name,
            tuple(metadata["shape"]),
            tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"]),
            metadata["data_type"],
            tuple(metadata["dimension_names"]),
            metadata.get("attributes", {}),
        )

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of chunks along each axis."""
        return tuple(-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))

    @property
    def chunk_bytes(self) -> int:
        return math.prod(self.chunks) * np.dtype(self.dtype).itemsize + _CHECKSUM_BYTES

    @property
    def stored_bytes(self) -> int:
        return math.prod(self.counts) * self.chunk_bytes

    def key(self, *index: int) -> str:
        """The file of a chunk. Trailing indices that are 0 may be left out."""
        padded = (*index, *[0] * (len(self.shape) - len(index)))
        return "/".join([self.name, "c", *map(str, padded)])

    def write(self, folder: Folder, index: tuple[int, ...], values: np.ndarray) -> None:
        """Write a chunk that starts with `values`, and is NaN beyond them."""
        chunk = values
        if values.shape != self.chunks:
            chunk = np.full(self.chunks, np.nan, self.dtype)
            chunk[tuple(map(slice, values.shape))] = values
        write_numbers(folder, self.key(*index), chunk, self.dtype)

    def read(self, folder: Folder, index: tuple[int, ...]) -> np.ndarray:
        """A whole chunk, read-only. Raises StoreError if it is missing or damaged."""
        return read_numbers(folder, self.key(*index), self.chunks, self.dtype)


def write_numbers(folder: Folder, key: str, values: np.ndarray, dtype: str) -> None:
    content = np.ascontiguousarray(values, _little_endian(dtype)).reshape(-1).view(np.uint8)
    folder.write(key, content.data, _checksum(content))


def read_numbers(folder: Folder, key: str, shape: tuple[int, ...], dtype: str) -> np.ndarray:
    stored = folder.read(key)
    if stored is None:
        raise missing_chunk(folder, key)
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if len(stored) != size + _CHECKSUM_BYTES:
        raise damaged_chunk(folder, key, f"it has {len(stored)} bytes of {size + _CHECKSUM_BYTES}")
    content = np.frombuffer(stored, np.uint8, size)
    if _checksum(content) != stored[size:]:
        raise damaged_chunk(folder, key, "its checksum does not match")
    return content.view(_little_endian(dtype)).reshape(shape)


def missing_chunk(folder: Folder, key: str) -> StoreError:
    return StoreError(f"chunk {key} of {folder} is missing")


def damaged_chunk(folder: Folder, key: str, reason: str) -> StoreError:
    return StoreError(f"chunk {key} of {folder} is damaged: {reason}")


def _little_endian(dtype: str) -> np.dtype:
    return np.dtype(dtype).newbyteorder("<")


def _checksum(content: np.ndarray) -> bytes:
    return google_crc32c.value(content).to_bytes(_CHECKSUM_BYTES, "little")
