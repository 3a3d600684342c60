"""What defines a stored run: its run file as an attribute, and its arrays under `inputs`."""

import hashlib
import json
from typing import Any

import numpy as np

from bd.runfile import RunSpec
from bd.store.chunks import ChunkGrid
from bd.store.folder import Folder
from bd.store.header import Header
from particles.types import Array

_MODEL = "inputs/model."
_MOST_INLINE_NUMBERS = 48
_CHUNK_NUMBERS = 1 << 18


def run_record(spec: RunSpec) -> tuple[dict[str, Any], dict[str, Array]]:
    """The run file for the attributes, and by name the long start arrays that it points to."""
    record = spec.model_copy(update={"start": None}).to_dict()
    arrays = {}
    for key, values in spec.start or ():
        if values is None:
            continue
        if values.size <= _MOST_INLINE_NUMBERS:
            entry = values.tolist()
        else:
            name = f"inputs/start.{key}"
            arrays[name] = np.ascontiguousarray(values, "<f8")
            entry = {"stored_in": name, "sha256": hashlib.sha256(arrays[name].data).hexdigest()}
        record.setdefault("start", {})[key] = entry
    return record, arrays


def identify(record: dict[str, Any]) -> str:
    """A fingerprint of a run record, whatever the run's length."""
    timeless = record | {"run": record["run"] | {"steps": None}}
    return hashlib.sha256(json.dumps(timeless, sort_keys=True).encode()).hexdigest()[:16]


def name_model_arrays(arrays: dict[str, Array]) -> dict[str, Array]:
    return {_MODEL + name: np.asarray(values) for name, values in arrays.items()}


def input_grid(name: str, values: Array) -> ChunkGrid:
    """Chunks along the first axis alone."""
    chunks = [max(size, 1) for size in values.shape]
    if chunks:
        chunks[0] = -(-chunks[0] // (values.size // _CHUNK_NUMBERS + 1))
    dimensions = tuple(f"{name.removeprefix('inputs/')}_{axis}" for axis in range(values.ndim))
    return ChunkGrid(name, values.shape, tuple(chunks), "float64", dimensions)


def write_input(folder: Folder, grid: ChunkGrid, values: Array) -> None:
    for index in np.ndindex(grid.counts):
        grid.write(folder, index, values[_region(grid, index)])


def read_spec(folder: Folder, header: Header) -> RunSpec:
    tables = dict(header.run)
    if "start" in tables:
        grids = {grid.name: grid for grid in header.inputs}
        tables["start"] = {
            key: _read_input(folder, grids[entry["stored_in"]]) if type(entry) is dict else entry
            for key, entry in tables["start"].items()
        }
    return RunSpec(**tables)


def read_model_arrays(folder: Folder, header: Header) -> dict[str, Array]:
    """The `Plan.records()` that the run was started with."""
    return {
        grid.name.removeprefix(_MODEL): _read_input(folder, grid)
        for grid in header.inputs
        if grid.name.startswith(_MODEL)
    }


def _read_input(folder: Folder, grid: ChunkGrid) -> Array:
    values = np.empty(grid.shape)
    for index in np.ndindex(grid.counts):
        part = values[_region(grid, index)]
        part[...] = grid.read(folder, index)[tuple(map(slice, part.shape))]
    return values


def _region(grid: ChunkGrid, index: tuple[int, ...]) -> tuple[Any, ...]:
    sizes = zip(index, grid.chunks, strict=True)
    return (*(slice(number * size, (number + 1) * size) for number, size in sizes), ...)
