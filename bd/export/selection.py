"""Chosen frames and particles of a trajectory, read a piece at a time."""

import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bd.errors import InputError
from bd.fields.units import parse_quantity
from bd.trajectory import Trajectory, open_trajectory
from particles.shapes import Shape
from particles.types import Array

_PIECE_SAMPLES = 2**18
_PART = re.compile(r"(-?\d{1,18})|(-?\d{1,18})?:(-?\d{1,18})?(?::(\d{1,18})?)?")


class Piece(NamedTuple):
    frames: Any
    time: Array
    position: Array  # (frame, particle, 3), in the chosen unit
    orientation: Array


class Selection:
    """`frames` and `particles` are each None, an index, indices, a slice or text like "0:99:3"."""

    def __init__(self, trajectory: Any, frames: Any, particles: Any, length_unit: str) -> None:
        is_path = isinstance(trajectory, str | os.PathLike)
        self.trajectory = open_trajectory(trajectory) if is_path else trajectory
        if not isinstance(self.trajectory, Trajectory):
            raise InputError("an export needs a simulated trajectory, or a store's path")
        self.frames = _indices(frames, self.trajectory.frames, "frames")
        self.particles = _indices(particles, self.trajectory.particles, "particles")
        if not length_unit.strip()[:1].isalpha():
            raise InputError(f'length_unit must be a unit such as "um", not {length_unit!r}')
        self.metres = parse_quantity(f"1 {length_unit}", "m", "length_unit")
        self.warnings = list(self.trajectory.warnings)

    def size(self, name: str) -> Array:
        """The "length" or the "diameter" of each chosen particle, in the chosen unit."""
        return getattr(self.trajectory, name)[self.particles] / self.metres

    def shapes(self) -> tuple[list[Shape], Any]:
        """The shape of each size class, and the number of each chosen particle's class."""
        classes = self.trajectory.classes
        ends = [members.stop for members, _ in classes]
        return [size.shape for _, size in classes], np.searchsorted(ends, self.particles, "right")

    def pieces(self) -> Iterator[Piece]:
        trajectory = self.trajectory
        length = max(1, _PIECE_SAMPLES // len(self.particles))
        whole = len(self.particles) == trajectory.particles
        columns = slice(None) if whole else self.particles
        for frames in np.split(self.frames, np.flatnonzero(np.diff(self.frames // length)) + 1):
            position, orientation = (
                array[frames if whole else frames[:, None], columns].astype(float)
                for array in (trajectory.position, trajectory.orientation)
            )
            yield Piece(frames, trajectory.time[frames], position / self.metres, orientation)


def _indices(choice: Any, count: int, name: str) -> Any:
    """The chosen indices, in increasing order and each once."""
    parts = [slice(None) if choice is None else choice]
    if isinstance(choice, str):
        parts = [_parsed(part, name) for part in choice.replace(" ", "").split(",")]
    try:
        chosen = np.unique(np.hstack([np.arange(count)[part] for part in parts]))
    except (IndexError, TypeError):
        raise InputError(f"{name} {choice!r} must be whole numbers from 0 to {count - 1}") from None
    if not chosen.size:
        raise InputError(f"{name} {choice!r} selects none of the {count} there are")
    return chosen


def _parsed(text: str, name: str) -> int | slice:
    match = _PART.fullmatch(text)
    if not match or int(match[4] or 1) == 0:
        raise InputError(
            f"cannot read {text!r} in {name}: give indices such as 3,5,8 or START:STOP:STEP, "
            "counted from 0 and leaving STOP out"
        )
    index, *limits = (None if group is None else int(group) for group in match.groups())
    return slice(*limits) if index is None else index
