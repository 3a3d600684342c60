"""Quadrature along a particle's outline, fine enough for a force of a given range."""

import math
from typing import NamedTuple

import numpy as np

from particles.meridian import Arc, Line, Meridian
from particles.quadrature import composite_gauss
from particles.types import Array


class Outline(NamedTuple):
    """Nodes (x, r) along a meridian, with the weights dx and dr of each, in m."""

    x: Array
    r: Array
    dx: Array
    dr: Array


def gauss_outline(meridian: Meridian, reach: float) -> Outline:
    """Gauss nodes that resolve a layer of thickness `reach` (m) at any tilt."""
    pieces = []
    for piece, fineness in zip(meridian, _fineness(meridian, reach), strict=True):
        edges = _crowded_at_the_ends(math.ceil(1.5 * fineness + _turn(piece)))
        t, dt = composite_gauss(edges, 8)
        pieces.append([*piece.point(t), *(slope * dt for slope in piece.tangent(t))])
    return Outline(*np.concatenate(pieces, axis=1))


def grown_outline(meridian: Meridian, margin: float) -> Outline:
    """The outline of all points within `margin` (m) of the body, as the midpoints of a polygon."""
    x, r, angle = _samples_with_rounded_corners(meridian, margin)
    far_x, far_r = x - margin * np.sin(angle), r + margin * np.cos(angle)
    # In a hollow the shifted outline crosses itself, and dives into the grown body.
    on_surface = [
        np.min((a - x) ** 2 + np.maximum(b - r, 0.0) ** 2) > margin**2 * (1 - 1e-6)
        for a, b in zip(far_x, far_r, strict=True)
    ]
    x, r = far_x[on_surface], far_r[on_surface]
    return Outline((x[1:] + x[:-1]) / 2, (r[1:] + r[:-1]) / 2, np.diff(x), np.diff(r))


def _samples_with_rounded_corners(meridian: Meridian, margin: float) -> Array:
    """Rows x, r and the tangent's angle. A convex corner is repeated for each angle it spans."""
    pieces = []
    for piece, fineness in zip(meridian, _fineness(meridian, margin), strict=True):
        t = _crowded_at_the_ends(math.ceil(100 * (fineness + _turn(piece))))
        dx, dr = piece.tangent(t)
        pieces.append(np.array([*piece.point(t), np.arctan2(dr, dx)]))
    first_tip = np.array([[pieces[0][0, 0]], [0.0], [np.pi / 2]])
    last_tip = np.array([[pieces[-1][0, -1]], [0.0], [-np.pi / 2]])
    samples = [first_tip]
    for piece_samples in (*pieces, last_tip):
        x, r, before = samples[-1][:, -1]
        fan = np.arange(before, piece_samples[2, 0], -0.01)
        samples += [np.array(np.broadcast_arrays(x, r, fan)), piece_samples]
    return np.concatenate(samples, axis=1)


def _fineness(meridian: Meridian, reach: float) -> list[float]:
    """√(arc length / reach) for each piece: a thin layer cuts a curve along √(reach · size)."""
    t = (np.arange(16) + 0.5) / 16
    return [math.sqrt(np.mean(np.hypot(*piece.tangent(t))) / reach) for piece in meridian]


def _turn(piece: Line | Arc) -> float:
    """The angle through which the tangent turns along a piece."""
    dx, dr = piece.tangent(np.array([0.0, 1.0]))
    return float(np.ptp(np.arctan2(dr, dx)))


def _crowded_at_the_ends(intervals: int) -> Array:
    """Points in [0, 1]. A straight piece always comes nearest to the wall at one of its ends."""
    return (1 - np.cos(np.linspace(0.0, np.pi, intervals + 1))) / 2
