"""How an outline of unit thickness meets the wall, at inclinations θ from the normal."""

import itertools
from typing import NamedTuple

import numpy as np

from particles.meridian import Arc, Line, Meridian
from particles.stokes.runs import Polyline, smooth_runs
from particles.types import Array


def is_sphere(meridian: Meridian) -> bool:
    first = meridian[0]
    return len(meridian) == 1 and isinstance(first, Arc) and first.axial == first.radial


def lowest_parameter(run: Arc | Polyline, c: Array, s: Array) -> Array:
    """The t at which `run` is nearest the wall, for c = cos θ ≥ 0 and s = sin θ ≥ 0."""
    if isinstance(run, Polyline):
        return run.along[np.argmin(np.stack([c, -s], axis=-1) @ run.vertices.T, axis=-1)]
    angle = np.arctan2(run.radial * s, run.axial * c)
    return np.clip((angle - run.start) / (run.end - run.start), 0.0, 1.0)


def contact_height(meridian: Meridian, angle: Array | float) -> Array:
    """The centre's height at contact. Taking it from the outline, and not from one particle of
    that shape, makes the table the same to the last bit whichever size asks first."""
    c, s = np.abs(np.cos(angle)), np.abs(np.sin(angle))
    points = (run.point(lowest_parameter(run, c, s)) for run in smooth_runs(meridian))
    return np.max([r * s - x * c for x, r in points], axis=0)


def reach(meridian: Meridian) -> float:
    """Half the body's size: the gap beyond which the wall counts as far."""
    return float(contact_height(meridian, np.array([0, np.pi / 2])).max())


def rocking_angle(meridian: Meridian, angle: float, rise: float) -> float:
    """How far the body tilts from `angle` before the side that it rests on lifts by `rise`: the
    angular scale of the mobility at gaps near `rise`. At most 1."""
    tilts = np.geomspace(1e-6, 1.0, 200)
    lift = contact_height(meridian, angle + tilts) + contact_height(meridian, angle - tilts)
    lift -= 2 * contact_height(meridian, angle) * np.cos(tilts)
    return float(np.min(tilts[lift > rise], initial=1.0))


def rests_flat(meridian: Meridian, angle: float) -> bool:
    """Whether the body touches at more than one point, so that its contact height has a kink."""
    return rocking_angle(meridian, angle, 1e-8) < 1.1e-6


class Sides(NamedTuple):
    """The straight sides of the convex hull that lie on the wall at 0 < θ < π/2."""

    angles: Array  # increasing
    lengths: Array

    @property
    def is_distinct(self) -> np.ndarray:
        """Whether a side stands well clear of its neighbours, unlike one of a sampled curve."""
        spacing = np.diff([0.0, *self.angles, np.pi / 2])
        return self.lengths * (spacing[1:] + spacing[:-1]) > 0.12


def sloping_sides(meridian: Meridian) -> Sides:
    if not all(isinstance(piece, Line) for piece in meridian):
        return Sides(np.empty(0), np.empty(0))
    from scipy.spatial import ConvexHull

    points = np.array([piece.point(np.array([0.0, 1.0])) for piece in meridian])
    points = np.concatenate(points.swapaxes(1, 2))
    corners = points[ConvexHull(points).vertices]
    sides = [b - a for a, b in itertools.pairwise([*corners, corners[0]])]
    found = sorted(
        (np.arctan2(-dx, -dr), np.hypot(dx, dr)) for dx, dr in sides if max(dx, dr) < -1e-9
    )
    return Sides(*np.reshape(found, (-1, 2)).T)
