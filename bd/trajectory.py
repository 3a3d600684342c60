"""The result of a run, in memory or in a store."""

from collections.abc import Iterable
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bd.errors import StoreError
from bd.runfile import RunSpec
from bd.runfile.display import html_table
from bd.store.array import StoredArray
from bd.store.folder import Folder, LocalFolder, Location, open_folder
from bd.store.header import Header
from bd.store.inputs import read_model_arrays, read_spec
from bd.store.layout import Layout

if TYPE_CHECKING:
    from bd.physics.size_classes import SizeClass
    from bd.physics.system import System


class Trajectory:
    """The frames of a run, from `bd.simulate` or `bd.open_trajectory`. Frame 0 is the start.

    Attributes:
        time: s, shape (frames,), evenly spaced.
        position: the centres in m, never wrapped, shape (frames, particles, 3).
        orientation: the unit axes, shape (frames, particles, 3).
        warnings: what the run was warned of when it was set up.
        chosen: the keys of [run] that were left open and so chosen, such as "time_step".
        path: the store's path or URL, or None in memory.
        complete: whether it holds every frame that was asked for.

    In memory the arrays are numpy's. Those of a store are indexed in the same way, and read only
    what is asked for. With a spread of sizes, the particles are in order of size.

    >>> run = bd.simulate({"particle": bd.Sphere(1e-6), "start": {"height": "20 um"},
    ...     "fluid": {"viscosity": 1e-3, "temperature": 298}, "run": {"steps": 10, "particles": 4}})
    >>> run.position.shape, float(run.diameter[0])
    ((11, 4, 3), 1e-06)
    """

    path: Path | str | None = None
    complete: bool = True

    def __init__(
        self,
        spec: RunSpec,
        time: Any,
        position: Any,
        orientation: Any,
        *,
        system: "System | None" = None,
        warnings: Iterable[str] = (),
        chosen: Iterable[str] = (),
    ) -> None:
        self._spec, self._system = spec, system
        self.time, self.position, self.orientation = time, position, orientation
        self.warnings, self.chosen = list(warnings), tuple(chosen)

    def __repr__(self) -> str:
        place = "in memory" if self.path is None else f"at {self.path}"
        state = "" if self.complete else ", unfinished"
        return f"<Trajectory of {self.particles} particles and {self.frames} frames {place}{state}>"

    def _repr_html_(self) -> str:
        """For a notebook. It reads no frames, so it is quick for any store."""
        run = self.spec.run
        interval = (run.time_step or 0) * (run.save_every or 1)
        rows = {"particles": f"{self.particles} × {self.spec.particle.name}"}
        for name, sizes in (("length", self.length * 1e6), ("diameter", self.diameter * 1e6)):
            rows[name] = f"{sizes.mean():.4g} µm"
            if np.ptp(sizes):
                rows[name] += f", with a spread of {100 * sizes.std() / sizes.mean():.3g} %"
        rows |= {
            "hydrodynamics": self.spec.wall.hydrodynamics,
            "frames": f"{self.frames}, one every {interval:.4g} s, over "
            f"{max(self.frames - 1, 0) * interval:.4g} s{'' if self.complete else ' (unfinished)'}",
            "time step": f"{run.time_step or 0:.4g} s",
            "seed": str(run.seed),
            "store": str(self.path or "none: in memory"),
        }
        notices = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in self.warnings)
        return f"<div><b>Trajectory</b>{html_table(rows)}{notices}</div>"

    @property
    def spec(self) -> RunSpec:
        """The run file, with the seed, time step, steps and save_every that were used."""
        return self._spec

    @property
    def system(self) -> "System":
        """The run's mobility, energy and equilibrium. With many sizes, the mean particle's."""
        if self._system is None:
            from bd.physics.population import population_of

            self._system = population_of(self.spec, self._model_arrays())
        return self._system

    @cached_property
    def classes(self) -> "tuple[SizeClass, ...]":
        """The runs of consecutive particles that share one size, each with its own system."""
        from bd.physics.population import classes_of

        return classes_of(self.system, self.particles)

    @property
    def length(self) -> np.ndarray:
        """Each particle's length in m, shape (particles,)."""
        return self._sizes("length")

    @property
    def diameter(self) -> np.ndarray:
        """Each particle's diameter in m, shape (particles,)."""
        return self._sizes("diameter")

    def _sizes(self, name: str) -> np.ndarray:
        from bd.physics.size_classes import sizes_of

        return sizes_of(self.classes, name)

    @property
    def frames(self) -> int:
        return self.position.shape[0]

    @property
    def particles(self) -> int:
        return self.position.shape[1]

    @property
    def chunks(self) -> tuple[int, int]:
        """(frames, particles) of the blocks that are quickest to read."""
        layout = Layout.choose(max(self.frames, 1), self.particles, "float64")
        return layout.chunk_frames, layout.chunk_particles

    def _model_arrays(self) -> dict[str, Any] | None:
        return None


class StoredTrajectory(Trajectory):
    """The frames that were committed when the store was opened. It pickles without them."""

    def __init__(self, folder: Folder, header: Header, system: "System | None" = None) -> None:
        self._folder, self._header, self._system = folder, header, system
        self.path = folder.path if isinstance(folder, LocalFolder) else folder.url
        self.complete = header.complete
        self.chosen = header.chosen
        self.time, self.position, self.orientation = (
            StoredArray(folder, grid, header.run_id)
            for grid in header.layout.grids(header.frames_committed).values()
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return StoredTrajectory, (self._folder, self._header)

    @cached_property
    def spec(self) -> RunSpec:
        return read_spec(self._folder, self._header)

    @cached_property
    def warnings(self) -> list[str]:  # type: ignore[override]
        from bd.physics.validity import completed

        return [*completed(self._header.warnings, self.system), *self._header.mixed_history()]

    @property
    def chunks(self) -> tuple[int, int]:
        return self.position.chunks[:2]

    def verify(self, checksums: bool | None = True) -> None:
        """Raise StoreError for the first chunk that is missing or, with `checksums`, damaged.

        With None the checksums are read only if that is quick: up to 1 GB.
        """
        if checksums is None:
            checksums = 2 * self.position.nbytes <= 1e9
        for array in (self.time, self.position, self.orientation):
            array.verify(checksums)

    def _model_arrays(self) -> dict[str, Any] | None:
        return read_model_arrays(self._folder, self._header)


def open_trajectory(path: Location) -> StoredTrajectory:
    """Open the store at a path or an fsspec URL, also while it is written or after a crash.

    The result holds the frames committed so far; open it again for later ones.

    >>> import tempfile
    >>> spec = {"particle": bd.Sphere(1e-6), "fluid": {"viscosity": 1e-3, "temperature": 298},
    ...         "start": {"height": "20 um"}, "run": {"steps": 10}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = bd.simulate(spec, f"{folder}/a.zarr")
    ...     bd.open_trajectory(f"{folder}/a.zarr").position[-1].shape
    (1, 3)
    """
    folder = open_folder(path)
    try:
        return StoredTrajectory(folder, Header.read(folder))
    except OSError as error:
        raise StoreError(f"cannot read {folder}: {error}") from error
