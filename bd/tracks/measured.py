"""Measured tracks, as one row for each sighting of a particle."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bd.errors import InputError
from bd.tracks import axes, drift, plausibility
from bd.tracks.headings import COMPONENTS
from bd.tracks.ragged import Ragged
from bd.tracks.selection import Tracks
from particles.types import Array

Indices: TypeAlias = NDArray[np.int64]

# Gaps are filled with NaN, so beyond a few million frames they may not outnumber the rows by far.
_GREATEST_DILUTION, _AFFORDABLE_FRAMES = 20, 2**22


@dataclass(frozen=True, repr=False, eq=False)
class MeasuredTracks:
    """Tracks from `read_tracks`, with the rows sorted by particle and then by frame.

    particle: (rows,), counted from 0. `labels[particle]` is what the file calls it.
    frame: (rows,), whole numbers. The time is `frame * interval`.
    position: (rows, d) in m, with the columns (x, y, z), (x, y) or (z,); or None.
    orientation: unit vectors (rows, 3), or (rows, 2) in the wall's plane; or None.
    interval: the time between frames, in `time_units`: "s", or "frame" if it is not known.
    headless: the axis has no head or tail. Its sign is then chosen to make each turn acute.
    warnings: what the reading warned of. Every analysis keeps them in its result.

    >>> x = [[0.0, 0.0], [1e-7, 0.0], [1e-7, 2e-7]]
    >>> bd.MeasuredTracks.of_rows([7, 7, 7], [0, 1, 3], x, interval=0.01)
    <MeasuredTracks: 1 particle, 3 rows, 4 frames 0.01 s apart; x, y>
    """

    particle: Indices
    frame: Indices
    position: Any
    orientation: Any
    interval: float
    labels: NDArray[Any]
    time_units: str = "s"
    headless: bool = False
    source: str = ""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of_rows(
        cls,
        particle: Any,
        frame: Any,
        position: Any = None,
        orientation: Any = None,
        interval: float | None = None,
        *,
        headless: bool | None = None,
        where: Callable[[int], str] = "row {}".format,
        labels: Any = None,
    ) -> Self:
        """From rows in any order. Flips of the axis are looked for unless `headless` is given.

        `where` names a row in a message. With `labels`, `particle` counts through them from 0.
        """
        if labels is None:
            labels, particle = np.unique(particle, return_inverse=True)
        if not len(labels):
            raise InputError("the tracks have no rows")
        frame = np.asarray(frame, np.int64)
        order = np.lexsort((frame, particle))
        particle, frame = particle[order], frame[order]
        doubled = np.flatnonzero((np.diff(particle) == 0) & (np.diff(frame) == 0))
        if doubled.size:
            first = doubled[np.argmin(order[doubled + 1])]
            who = f"particle {labels[particle[first]]}" if len(labels) > 1 else "the particle"
            advice = (
                ""
                if len(labels) > 1
                else (
                    ". If there are several particles, link them into tracks, and name the column "
                    'that tells them apart "particle"'
                )
            )
            raise InputError(
                f"{where(order[first + 1])} repeats {where(order[first])}: {who} is in frame "
                f"{frame[first]} twice{advice}"
            )
        # Where only every tenth frame was kept, say, those are the frames.
        stride = int(np.gcd.reduce(np.diff(frame)[np.diff(particle) == 0])) or 1
        tracks = cls(
            particle,
            frame // stride,
            None if position is None else np.asarray(position, float)[order],
            None if orientation is None else axes.normalised(np.asarray(orientation, float)[order]),
            stride * (1.0 if interval is None else interval),
            labels,
            "frame" if interval is None else "s",
        )
        return tracks if orientation is None else tracks._with_signed_axes(headless)

    @property
    def particles(self) -> int:
        return len(self.labels)

    @property
    def frames(self) -> int:
        """The number of frames from the first sighting to the last."""
        return int(np.ptp(self.frame)) + 1

    def steps(self, lag: int = 1) -> tuple[Indices, Indices]:
        """The earlier and the later row of each pair that is `lag` frames apart in one track."""
        advance = np.minimum(np.diff(self.frame, prepend=self.frame[0]), lag + 1)
        clock = np.cumsum(np.where(np.diff(self.particle, prepend=0), lag + 1, advance))
        later = np.minimum(np.searchsorted(clock, clock + lag), len(clock) - 1)
        earlier = np.flatnonzero(clock[later] == clock + lag)
        return earlier, later[earlier]

    def rows(self, kept: NDArray[np.bool_]) -> Self:
        """Only the rows where `kept` (rows,) is true."""
        left, particle = np.unique(self.particle[kept], return_inverse=True)
        if not left.size:
            raise InputError("no row of the tracks is left")
        arrays: dict[str, Any] = {name: values[kept] for name, values in self._arrays.items()}
        frame, labels = self.frame[kept], self.labels[left]
        return replace(self, particle=particle, frame=frame, labels=labels, **arrays)

    def without_drift(self, steady: bool = False) -> Self:
        """These tracks with the motion that all particles share taken out of x and y.

        The drift is the mean step in each frame, or with `steady` one constant velocity. Heights
        are kept, since they are measured from the wall.
        """
        if self.position is None or self.position.shape[1] == 1:
            raise InputError("removing a drift needs the columns x and y")
        position = self.position.copy()
        position[:, :2], notes = drift.without_drift(
            position[:, :2], self.particle, self.frame, self.steps(), steady
        )
        return replace(self, position=position, warnings=(*self.warnings, *notes))

    def with_step_warnings(self) -> Self:
        """These tracks, with warnings of steps that no diffusing particle takes."""
        if self.position is None:
            return self
        earlier, later = self.steps()
        steps = self.position[later] - self.position[earlier]
        notes = plausibility.unit_warnings(steps, self.interval if self.time_units == "s" else None)
        notes += plausibility.jump_warnings(steps, self.frame[later])
        # A message may be there already, under the file's name.
        new = [note for note in notes if not any(w.endswith(note[-100:]) for w in self.warnings)]
        return replace(self, warnings=(*self.warnings, *new))

    def to_dataframe(self, units: bool = False) -> Any:
        """A pandas table in SI, which `read_tracks` reads back; `units` go into its headings."""
        import pandas as pd

        table = {"particle": self.labels[self.particle], "frame": self.frame}
        if self.time_units == "s":
            table["time"] = self.frame * self.interval
        headings = {name: f"{name} [m]" for name in "xyz"} | {"time": "time [s]"}
        return pd.DataFrame(table | self._columns).rename(columns=headings if units else {})

    def view(self) -> Tracks:
        """The tracks as the analyses read them: longest first, each from its own first frame."""
        first = np.searchsorted(self.particle, np.arange(self.particles))
        age = self.frame - self.frame[first][self.particle]
        lengths = np.maximum.reduceat(age, first) + 1
        total = lengths.sum(dtype=float)
        if total > max(_GREATEST_DILUTION * len(age), _AFFORDABLE_FRAMES):
            raise InputError(
                f"the tracks span {total:.3g} frames but have {len(age)} rows, and particle "
                f"{self.labels[lengths.argmax()]} alone spans {lengths.max()}: is a frame number "
                "wrong? At least 1 frame in 20 must be present"
            )
        starts, order = np.cumsum(lengths) - lengths, np.argsort(-lengths, kind="stable")
        arrays = {}
        for name, values in self._arrays.items():
            filled = np.full((int(total) + 1, values.shape[1]), np.nan)
            filled[starts[self.particle] + age] = values
            arrays[name] = Ragged(filled, starts[order], lengths[order])
        return Tracks(
            arrays,
            range(lengths.max()),
            range(self.particles),
            self.interval,
            self.time_units,
            headless=self.headless,
            warnings=self.warnings,
        )

    def __repr__(self) -> str:
        apart = f" {self.interval:g} s apart" if self.time_units == "s" else ""
        return (
            f"<MeasuredTracks: {self.particles} particle{'s' * (self.particles != 1)}, "
            f"{len(self.frame)} rows, {self.frames} frames{apart}; {', '.join(self._columns)}"
            f"{' (headless)' * self.headless}>"
        )

    @property
    def _arrays(self) -> dict[str, Array]:
        both = {"position": self.position, "orientation": self.orientation}
        return {name: values for name, values in both.items() if values is not None}

    @property
    def _columns(self) -> dict[str, Array]:
        return {
            "u" * (name == "orientation") + component: column
            for name, values in self._arrays.items()
            for component, column in zip(COMPONENTS[values.shape[1]], values.T, strict=True)
        }

    def _with_signed_axes(self, headless: bool | None) -> Self:
        u = self.orientation
        if headless is None:
            earlier, later = self.steps()
            headless = axes.has_flips(np.einsum("ij,ij->i", u[earlier], u[later]), u.shape[1])
        if not headless:
            return self
        return replace(self, orientation=axes.without_flips(u, self.particle), headless=True)
