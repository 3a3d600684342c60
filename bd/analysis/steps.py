"""The steps between nearby frames, and the part of their square that a camera adds.

Along one axis, at the interval τ, exposure t_e and localisation noise σ, a camera adds the offset
2σ² − 2D t_e/3 to the MSD at every lag. That is −2 times the covariance of successive steps. Forces
and flows correlate steps as well, but smoothly: so the covariance with the three steps after the
next is taken away.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bd.analysis.moments import COMPONENTS, directions, dot
from bd.tracks.selection import Mask, Tracks, Window
from particles.types import Array

REACH = 5  # frames after a step's start that its offset needs
OFFSETS = "offsets"  # the name of their count
MEAN_STEPS = {"parallel": ("x", "y"), "normal": ("z",), "rotation": ()}


class Terms(NamedTuple):
    """Values (track, origin) for the first frames of a window, to be summed where they count."""

    count_name: str
    counted: Mask
    values: dict[str, Array]


def freedoms(tracks: Tracks) -> dict[str, int]:
    """The number of degrees of freedom in each motion that the tracks show."""
    names = directions(tracks.dimensions) if "position" in tracks.arrays else []
    found = {name: len(MEAN_STEPS[name]) for name in names}
    if "orientation" in tracks.arrays:
        found["rotation"] = tracks.arrays["orientation"].shape[2] - 1
    return found


def squares(window: Window, lag: int, count: str, ending: str = "") -> Terms:
    """The displacements over `lag` frames and each motion's square, named with `ending`."""
    terms = {}
    for name, path in _paths(window):
        step = path[..., lag:] - path[..., :-lag]
        terms[name] = dot(step, step)
        if name == "rotation":  # from the chord to the angle
            terms[name] = (2 * np.arcsin(np.minimum(np.sqrt(terms[name]) / 2, 1))) ** 2
        terms |= zip(MEAN_STEPS[name], step, strict=False)
    present = window.presence
    named = {name + ending: values for name, values in terms.items()}
    return Terms(count, present[:, lag:] & present[:, :-lag], named)


def offsets(window: Window, body_frame: bool = False) -> Terms:
    """`offset_<motion>`, whose mean is the camera's offset, and `slow_<motion>`, the covariance
    that was taken away. With `body_frame`, also the offsets along and across the axis."""
    origins = max(window.shape[1] - REACH, 0)

    def ends(values: Any) -> list[Any]:
        return [values[..., later : later + origins] for later in (0, 1, 2, REACH)]

    def steps(path: Array) -> tuple[Array, Array, Array]:
        start, second, third, last = ends(path)
        return second - start, third - second, (last - third) / (REACH - 2)

    terms = {}
    for name, path in _paths(window):
        first, second, later = steps(path)
        terms[f"offset_{name}"] = -2 * dot(first, second - later)
        terms[f"slow_{name}"] = dot(first, later)
    if body_frame:
        first, second, later = steps(window.position)
        u = ends(window.orientation[: len(first)])[1]
        terms["offset_along"] = -2 * dot(first, u) * dot(second - later, u)
        terms["offset_across"] = -2 * dot(first, second - later) - terms["offset_along"]
    return Terms(OFFSETS, np.logical_and.reduce(ends(window.presence)), terms)


def _paths(window: Window) -> Iterator[tuple[str, Array]]:
    if window.position is not None:
        for name in directions(len(window.position)):
            yield name, window.position[COMPONENTS[name]]
    if window.orientation is not None:
        yield "rotation", window.orientation
