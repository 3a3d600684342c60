"""An outline as smooth runs, so that a finely sampled curve costs no more than an arc."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from particles.meridian import Arc, Line, Meridian
from particles.types import Array

CORNER = math.radians(20)  # a smaller turn between two lines is taken for a sampled curve


@dataclass(frozen=True, eq=False)
class Polyline:
    """Straight lines through `vertices`, which are rows (x, r)."""

    vertices: Array

    @cached_property
    def along(self) -> Array:
        """The t of each vertex: its share of the whole length."""
        along = np.append(0.0, np.cumsum(np.hypot(*np.diff(self.vertices, axis=0).T)))
        return along / along[-1]

    def point(self, t: Array) -> tuple[Array, Array]:
        """(x, r) at t in [0, 1]."""
        x, r = self.vertices.T
        return np.interp(t, self.along, x), np.interp(t, self.along, r)


@lru_cache(maxsize=8)
def smooth_runs(meridian: Meridian) -> tuple[Arc | Polyline, ...]:
    """The arcs as they are, and the lines joined from one corner to the next."""
    runs: list[Arc | Polyline] = []
    for kind, pieces in itertools.groupby(meridian, type):
        if kind is Arc:
            runs += [arc for arc in pieces if isinstance(arc, Arc)]
            continue
        lines = [line for line in pieces if isinstance(line, Line)]
        vertices = np.array([lines[0].start, *(line.end for line in lines)])
        dx, dr = np.diff(vertices, axis=0).T
        corners = 1 + np.flatnonzero(np.abs(np.diff(np.arctan2(dr, dx))) > CORNER)
        ends = itertools.pairwise([0, *corners, len(lines)])
        runs += [Polyline(vertices[first : last + 1]) for first, last in ends]
    return tuple(runs)
