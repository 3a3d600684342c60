"""The friction of the thin film under a body, from Reynolds's equation.

In a film of thickness h, whose roof moves at (U, W), the pressure obeys

    ∫ h³/12 ∇p·∇q = ∫ h/2 U·∇q − ∫ (W − U·∇h) q        for every q,

and the dissipation is ∫ |U|²/h + h³/12 |∇p|². Linear elements on the body's underside give the
leading singularity of every kind of contact: a point, several points, a line or a face.
"""

import numpy as np
from scipy.linalg import solveh_banded

from particles.meridian import Arc, Meridian
from particles.resolved.outline import contact_height, lowest_parameter
from particles.types import Array

# A perfectly sharp edge would reach the wall against a finite friction. No real one is, so the
# film of an edge rounded to about a hundredth of the thickness is added at gaps below its reach.
_EDGE_FRICTION = 0.02  # times 1/gap
_EDGE_REACH = 0.002


def film_friction(meridian: Meridian, angle: float, gaps: Array) -> Array:
    """The blocks (Vt, Ω1, Vz) and (V1, Ω2, Ω0), shape (gaps, 2, 3, 3), for unit thickness."""
    c, s = np.cos(angle), np.sin(angle)
    contact = float(contact_height(meridian, angle))
    x, r = _rings(meridian, c, s, contact + gaps.min())
    azimuth = _azimuths(gaps.min() / (r.max() * s + 1e-12))
    inward, sideways = np.outer(r, np.cos(azimuth)), np.outer(r, np.sin(azimuth))
    nodes = np.stack([x[:, None] * s + inward * c, sideways, x[:, None] * c - inward * s], axis=-1)
    film = _Film(nodes, c, s)
    friction = np.array([film.friction(contact + gap) for gap in gaps])

    if not any(isinstance(piece, Arc) for piece in meridian):
        for half in (nodes[x <= 0, 0], nodes[x >= 0, 0]):
            offset, _, depth = half[half[:, 2].argmin()]
            under = gaps + max(contact + depth, 0.0)
            edge = _EDGE_FRICTION / (under * (1 + under / _EDGE_REACH))
            friction[:, 0] += edge[:, None, None] * np.outer([0, -offset, 1], [0, -offset, 1])
    return friction


def _rings(meridian: Meridian, c: Array, s: Array, height: float) -> tuple[Array, Array]:
    """(x, r) along the outline, so close that the film changes little from one to the next."""
    rings = []
    for piece in meridian:
        x, r = piece.point(np.array([0.0, 0.5, 1.0]))
        is_short = np.ptp(x) + np.ptp(r) < 0.1
        even = (1 - np.cos(np.linspace(0, np.pi, 3 if is_short else 21))) / 2
        lowest = lowest_parameter(piece, c, s)
        t = np.union1d(even[(np.abs(even - lowest) > 1e-6)], lowest)
        while True:
            x, r = piece.point(t)
            is_coarse = np.abs(np.diff(np.log(height + x * c - r * s))) > 0.4
            if not is_coarse.any():
                break
            t = np.union1d(t, ((t[1:] + t[:-1]) / 2)[is_coarse])
        rings.append(np.array([x, r])[:, 1 if rings else 0 :])
    x, r = np.concatenate(rings, axis=1)
    return x, r


def _azimuths(gap_over_drop: float) -> Array:
    """From the lowest generator to the highest, spaced as the film's width allows."""
    width = min(np.sqrt(gap_over_drop), 1.0)
    azimuths = [0.0]
    while azimuths[-1] < np.pi:
        azimuths.append(azimuths[-1] + min(0.22 * np.hypot(width, azimuths[-1]), 0.2))
    return np.array(azimuths) * np.pi / azimuths[-1]


class _Film:
    """Triangles on the downward side of half a body, with `nodes` (rings, azimuths, 3) in the lab
    frame about its centre."""

    def __init__(self, nodes: Array, c: Array, s: Array) -> None:
        index = np.arange(nodes[..., 0].size).reshape(nodes.shape[:2])
        quad = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
        triangles = np.concatenate(
            [np.stack([quad[k] for k in corners], -1) for corners in ((0, 1, 2), (0, 2, 3))]
        ).reshape(-1, 3)
        corners = nodes.reshape(-1, 3)[triangles]
        opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        normal = np.cross(opposite[:, 0], opposite[:, 1]) / 2
        size = np.linalg.norm(normal, axis=-1)
        is_real = size > 1e-9 * np.square(opposite).sum(axis=-1).max(axis=-1)
        is_under = is_real & (normal[:, 2] > 1e-3 * size)

        is_free = np.zeros(index.size, dtype=bool)
        is_free[triangles[is_under]] = True
        is_free[triangles[is_real & ~is_under]] = False
        off_mirror = np.ones(index.shape, dtype=bool)
        off_mirror[:, [0, -1]] = False
        self._is_free = is_free, is_free & off_mirror.ravel()

        self._triangles, self._area = triangles[is_under], normal[is_under, 2]
        corners, opposite = corners[is_under], opposite[is_under]
        gradient = opposite[..., [1, 0]] * (-1, 1) / (2 * self._area[:, None, None])
        centre = corners.mean(axis=1)
        self._depth = centre[:, 2]
        shift = np.array([[[1, 0, 0], [0, 0, 0], [0, 0, 1]], [[0, 1, 0], [0, 0, 0], [0, 0, 0]]])
        turn = np.array([[[0, 0, 0], [0, 1, 0], [0, 0, 0]], [[0, 0, 0], [-c, 0, s], [s, 0, c]]])
        velocity = shift[:, :, None] + np.cross(turn[:, :, None], centre)
        self._sliding = velocity[..., :2]
        self._squeezing = (velocity * normal[is_under]).sum(axis=-1)[..., None] / 3
        self._dragging = np.einsum("pmtk,tnk,t->pmtn", self._sliding, gradient, self._area / 2)
        self._stiffness = gradient @ gradient.swapaxes(1, 2) * self._area[:, None, None] / 12
        self._band = index.shape[1] + 2

    def friction(self, height: float) -> Array:
        film = height + self._depth
        weighted = self._sliding * (self._area / film)[:, None]
        friction = weighted.reshape(2, 3, -1) @ self._sliding.reshape(2, 3, -1).swapaxes(1, 2)
        rows, columns = self._triangles[:, :, None], self._triangles[:, None, :]
        stiffness = self._stiffness * film[:, None, None] ** 3
        sources = self._dragging * film[:, None] - self._squeezing
        for parity, is_free in enumerate(self._is_free):
            count = len(is_free)
            kept = is_free[rows] & is_free[columns] & (rows >= columns)
            places = ((rows - columns) * count + columns)[kept]
            bands = np.bincount(places, stiffness[kept], self._band * count).reshape(-1, count)
            bands[0, ~is_free] = 1.0
            loads = is_free * np.array(
                [
                    np.bincount(self._triangles.ravel(), row.ravel(), count)
                    for row in sources[parity]
                ]
            )
            friction[parity] += loads @ solveh_banded(bands, loads.T, lower=True)
        return 2 * friction
