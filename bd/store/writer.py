"""Adding frames to a store: any process may write chunks, and one commits them."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from bd.store.chunks import damaged_chunk, read_numbers, write_numbers
from bd.store.create import remove_drafts, write_members
from bd.store.folder import SCRATCH, Folder
from bd.store.header import Header
from bd.store.layout import Layout, Vectors
from bd.store.lock import check_token

_VECTORS = ("position", "orientation")
_RESTART = "work/restart"


@dataclasses.dataclass(frozen=True)
class ChunkWriter:
    """Writes columns of chunks for the holder of `token`. Writing one twice does no harm."""

    folder: Folder
    layout: Layout
    token: str

    def check_token(self) -> None:
        check_token(self.folder, self.token)

    def write(
        self, frames: range, columns: range, vectors: Vectors, map_: Callable[..., Any] = map
    ) -> None:
        """Write frames that lie in one row of chunks. `map_` may be that of a thread pool."""
        row, earlier = divmod(frames.start, self.layout.chunk_frames)
        grids = self.layout.grids(frames.stop)

        def write_chunk(item: tuple[str, np.ndarray, int]) -> None:
            name, values, column = item
            part = values[:, self._within(columns, column)]
            if earlier:
                kept = grids[name].read(self.folder, (row, column))[:earlier, : part.shape[1]]
                part = np.concatenate([kept, part])
            self.check_token()
            # A worker that was given up for dead may wake, and must not cut a chunk short again.
            is_short = len(part) < self.layout.chunk_frames
            if not (is_short and Header.read(self.folder).frames_committed >= frames.stop):
                grids[name].write(self.folder, (row, column), part)

        pairs = zip(_VECTORS, vectors, strict=True)
        list(map_(write_chunk, [(*pair, column) for pair in pairs for column in columns]))

    def keep_state(
        self, frame: int, columns: range, state: Vectors, map_: Callable[..., Any] = map
    ) -> None:
        """Keep the exact state at a frame about to be committed, if the frame itself rounds it."""

        def write_column(column: int) -> None:
            part = np.stack([values[self._within(columns, column)] for values in state])
            self.check_token()
            write_numbers(self.folder, f"{_RESTART}/{frame}/{column}", part, "float64")

        if self.layout.dtype != "float64":
            list(map_(write_column, columns))

    def read_state(self, frame: int, columns: range) -> Vectors:
        """The exact state at the last committed frame."""
        state = np.empty((2, len(self.layout.particles_of(columns)), 3))
        for column in columns:
            part = state[:, self._within(columns, column)]
            if self.layout.dtype != "float64":
                key = f"{_RESTART}/{frame}/{column}"
                part[...] = read_numbers(self.folder, key, part.shape, "float64")
                continue
            row, place = divmod(frame, self.layout.chunk_frames)
            for name, values in zip(_VECTORS, part, strict=True):
                grid = self.layout.grids(frame + 1)[name]
                values[...] = grid.read(self.folder, (row, column))[place, : len(values)]
                if np.isnan(values).any():
                    reason = "it lacks committed frames"
                    raise damaged_chunk(self.folder, grid.key(row, column), reason)
        return state[0], state[1]

    def _within(self, columns: range, column: int) -> slice:
        first = (column - columns.start) * self.layout.chunk_particles
        return slice(first, first + self.layout.chunk_particles)


class StoreWriter:
    """The sole writer's hold on a store's header."""

    def __init__(self, folder: Folder, token: str) -> None:
        self.folder = folder
        self.header = Header.read(folder)
        self.chunks = ChunkWriter(folder, self.header.layout, token)
        remove_drafts(folder)
        folder.remove(SCRATCH)
        self._drop_old_states()

    def replan(self, header: Header) -> None:
        """Take on a header with another planned length."""
        write_members(self.folder, header)
        header.write(self.folder)
        self.header = header

    def note_engine(self, engine: dict[str, str]) -> list[str]:
        """Note, for the next commit, what computes its frames. Returns any new warning."""
        history = self.header.history
        if any(engine.items() <= entry.items() for entry in history):
            return []
        entry = {"first_frame": self.header.frames_committed, **engine}
        self.header = dataclasses.replace(self.header, history=(*history, entry))
        return self.header.mixed_history()[-1:]

    def commit(self, frames: int, times: Callable[[range], np.ndarray]) -> None:
        """Declare the first `frames` frames whole. Their chunks must all have been written."""
        self.chunks.check_token()
        grid = self.header.layout.grids(frames)["time"]
        (length,) = grid.chunks
        for chunk in range(self.header.frames_committed // length, grid.counts[0]):
            grid.write(self.folder, (chunk,), times(range(frames)[chunk * length :][:length]))
        header = dataclasses.replace(self.header, frames_committed=frames)
        header.write(self.folder)
        self.header = header
        self._drop_old_states()

    def _drop_old_states(self) -> None:
        for name in self.folder.names(_RESTART):
            if name != str(self.header.frames_committed - 1):
                self.folder.remove(f"{_RESTART}/{name}")
