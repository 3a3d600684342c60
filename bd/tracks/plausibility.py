"""Signs that tracks were read in the wrong unit, or that several were joined into one."""

import math

import numpy as np
from numpy.typing import NDArray

from particles.types import Array

# In m²/s. Water's own molecules have 2e-9, and a grain of sand in honey has 1e-19.
_FASTEST, _SLOWEST = 1e-8, 1e-21
_LONGEST_STEP = 1e-4  # m, where the time between frames is not known
_JUMP = 30  # in typical steps
_ADVICE = (
    "was a unit forgotten? A bare number is taken as metres and seconds. Give length_unit or "
    'pixel_size to read_tracks (--length-unit, --pixel-size), or a heading such as "x [um]"'
)


def unit_warnings(steps: Array, interval: float | None) -> list[str]:
    """`steps` (n, d) are the displacements in m between neighbouring frames."""
    steps = steps[np.isfinite(steps).all(axis=1)]
    if len(steps) < 2:
        return []
    directions = {"along the wall": steps[:, :2]} if steps.shape[1] > 1 else {}
    if steps.shape[1] != 2:
        directions["in z"] = steps[:, -1:]
    for name, part in directions.items():
        with np.errstate(over="ignore", invalid="ignore"):
            variance, largest = float(part.var(axis=0).mean()), np.abs(part).max() ** 2
        if interval is None:
            if not variance <= _LONGEST_STEP**2:
                return [f"the steps {name} are {math.sqrt(variance):.2g} m long: {_ADVICE}"]
        elif not variance <= 1e-12 * largest < math.inf:  # equal steps are no diffusion at all
            diffusion = variance / (2 * interval)
            if not _SLOWEST <= diffusion <= _FASTEST:
                return [
                    f"the steps {name} give a diffusion coefficient of {diffusion:.2g} m²/s, which "
                    f"no colloid has: {_ADVICE}"
                ]
    return []


def jump_warnings(steps: Array, frames: NDArray[np.int64]) -> list[str]:
    """`frames` (n,) are those in which the steps end."""
    size = np.abs(steps[:, :2]).max(axis=1, initial=0)
    seen = np.isfinite(size)
    if seen.sum() < 20 or not (typical := np.quantile(size[seen], 0.9)):
        return []
    jumps = np.flatnonzero(size > _JUMP * typical)
    if not jumps.size:
        return []
    return [
        f"{len(jumps)} of the steps, the first into frame {frames[jumps[0]]}, are over {_JUMP} "
        "times the usual length, and will dominate a mean square. Are several particles joined "
        "into one track, or is a lost particle written as a number? Write nan for it"
    ]


def angle_warnings(
    heading: str, angle: Array, particle: NDArray[np.int64], frame: Array
) -> list[str]:
    """An angle with no unit is in radians, which can pass 2π only by winding there."""
    order = np.lexsort((frame, particle))
    order = order[np.isfinite(angle[order])]
    angle, particle, frame = angle[order], particle[order], frame[order]
    if not np.any(abs(angle) > 2.01 * math.pi):
        return []
    starts = np.diff(particle, prepend=-1) != 0
    turns = abs(np.diff(angle))[~starts[1:] & (np.diff(frame) == 1)]
    if np.all(abs(angle[starts]) < 2.01 * math.pi) and np.all(turns < math.pi):
        return []
    return [
        f"the column {heading!r} reaches {angle[abs(angle).argmax()]:.4g} and is read in radians. "
        'Was a unit forgotten? Give angle_unit="deg" or "rad" (--angle-unit)'
    ]
