"""What an analysis looks at: the tracks, the model to lay beside them, and their warnings."""

import contextlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from bd.analysis.layers import Layers, Local
from bd.errors import InputError, NoEquilibriumError
from bd.tracks.inputs import as_tracks, opened
from bd.tracks.selection import Tracks
from bd.trajectory import Trajectory
from particles.shapes import Sphere

if TYPE_CHECKING:
    from bd.physics.system import System


@dataclass(frozen=True)
class Subject:
    """`tracks` of a run or of a measurement. The model is that of `spec`, or else the run's."""

    tracks: Tracks
    run: Trajectory | None
    spec: Any
    gap: bool  # whether z is the height of the particle's lowest point, and not of its centre

    @classmethod
    def of(
        cls,
        source: Any,
        role: str,
        time: Any,
        burn_in: Any,
        spec: Any = None,
        heights: str = "centre",
        **other: Any,
    ) -> Self:
        """`source`, `role`, `time`, `burn_in` and `other` are the arguments of `as_tracks`."""
        if heights not in ("centre", "gap"):
            raise InputError(f'heights must be "centre" or "gap", not {heights!r}')
        source = opened(source)
        run = source if isinstance(source, Trajectory) else None
        if run is not None and heights != "centre":
            raise InputError("a run's heights are those of the centre: leave out `heights`")
        return cls(as_tracks(source, role, time, burn_in, **other), run, spec, heights == "gap")

    @cached_property
    def system(self) -> "System | None":
        if self.spec is None:
            return None if self.run is None else self.run.system
        from bd.physics.system import System

        return System(self.spec)

    @property
    def is_own_model(self) -> bool:
        """Whether the tracks were made by the model, so that each particle's size is known."""
        return self.run is not None and self.spec is None

    def sizes(self) -> list[tuple[float, "System"]]:
        """(share of the particles, system) of each size of the model; none without a model."""
        if self.run is not None and self.spec is None:
            return [(len(c.particles) / self.run.particles, c.system) for c in self.run.classes]
        sizes = [] if self.system is None else self.system.sizes()
        return [(weight / sum(w for w, _ in sizes), system) for weight, system in sizes]

    def settled_sizes(self) -> tuple[list[tuple[float, "System"]], str]:
        """`sizes` if they have an equilibrium, and what a reader should be told of it."""
        if self.system is None:
            return [], "Give a run file to see its theory beside these tracks."
        try:
            sizes = self.sizes()
            for _, system in sizes:
                system.equilibrium()
        except NoEquilibriumError as error:
            return [], f"No equilibrium theory is drawn ({error})."
        return sizes, settling_note(self.system) if self.is_own_model else ""

    @property
    def is_swept(self) -> bool:
        """Whether the model has a flow that changes the distribution of states."""
        return self.system is not None and _is_swept(self.system)

    def layers(
        self, local: Local = lambda *_: {}, by_azimuth: bool = False
    ) -> tuple[Layers | None, str]:
        """The model's steady state with the means of `local`, or None, and a note on it."""
        from bd.physics.smoluchowski import OutOfReach

        sizes, note = self.settled_sizes()
        try:
            steady = by_azimuth or self.is_swept
            return Layers(sizes, self.gap, local, steady) if sizes else None, note
        except OutOfReach as error:
            return None, f"No theory is drawn, since the solver cannot afford it: {error}."

    def warnings(self) -> list[str]:
        """Those of the run or of reading the tracks, and those of the model."""
        from bd.physics.validity import completed

        found = [*(() if self.run is None else self.run.warnings), *self.tracks.warnings]
        burn_in = math.inf if self.run is None else self.tracks.frames.start * self.tracks.interval
        if self.run is not None:
            with contextlib.suppress(InputError):  # its potential was a Python function
                found = completed(found, self.run.system, burn_in)
        if self.spec is not None and self.system is not None:
            found = completed(found, self.system, burn_in)
        return found


def settling_note(system: "System") -> str:
    """Why a run of this system meets its theory only after a while, if so."""
    if _is_swept(system):
        return "The theory is that of the steady flow, which holds after a burn-in."
    if system.spec.start is not None:
        return "The run did not start in equilibrium: theory holds after a burn-in."
    return ""


def _is_swept(system: "System") -> bool:
    return system.flow is not None and not isinstance(system.shape, Sphere)
