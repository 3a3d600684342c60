"""Measured axes: unit vectors from angles, and the flips of an axis that has no head or tail."""

import math

import numpy as np
from numpy.typing import NDArray

from particles.types import Array

_CAP = math.radians(45)  # a turn within this angle of a reversal may be a flip
_SLOW = math.cos(math.radians(20))
_SIGNIFICANCE = 4


def from_angles(azimuth: Array, polar: Array | None = None) -> Array:
    """(rows, 3) from φ about the wall's normal and θ from it, or (rows, 2) from φ alone."""
    in_plane = np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    if polar is None:
        return in_plane
    return np.column_stack([np.sin(polar)[:, None] * in_plane, np.cos(polar)])


def normalised(vectors: Array) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):  # a zero vector becomes a gap
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def has_flips(cosines: Array, components: int) -> bool:
    """Whether an axis jumps end for end, given u·u′ of neighbouring frames.

    However fast an axis diffuses, it turns by 180° no more often than by 90°. So the turns in a cap
    about a reversal are compared with those in a band of the same size about a right angle.
    """
    half_band = (1 - math.cos(_CAP)) / 2 if components == 3 else math.sin(_CAP / 2)
    reversals = np.count_nonzero(cosines < -math.cos(_CAP))
    quarter_turns = np.count_nonzero(abs(cosines) < half_band)
    # An axis that mostly turns little cannot reverse by chance, so one flip is enough.
    slow = np.count_nonzero(abs(cosines) > _SLOW) > max(np.isfinite(cosines).sum() / 2, 5)
    chance = 0 if slow else _SIGNIFICANCE * math.sqrt(reversals + quarter_turns)
    return bool(reversals - quarter_turns > chance)


def without_flips(axes: Array, particle: NDArray[np.int64]) -> Array:
    """The axes (rows, d), signed so that each turns by less than 90° from its track's last one."""
    seen = np.flatnonzero(np.isfinite(axes).all(axis=1))
    reversals = np.einsum("ij,ij->i", axes[seen[:-1]], axes[seen[1:]]) < 0
    count = np.concatenate([[0], np.cumsum(reversals)])[: len(seen)]
    count -= count[np.searchsorted(particle[seen], particle[seen])]  # each track starts as it is
    signed = axes.copy()
    signed[seen[count % 2 == 1]] *= -1
    return signed
