"""The friction of the thin film under a body, from Reynolds's equation.

In a film of thickness h, whose roof moves at (U, W), the pressure obeys

    ∫ h³/12 ∇p·∇q = ∫ h/2 U·∇q − ∫ (W − U·∇h) q        for every q,

and the dissipation is ∫ |U|²/h + h³/12 |∇p|². Linear elements on the body's underside give the
leading singularity of every kind of contact: a point, several points, a line or a face.

At a fluid interface the film's floor slips. With β the film's thickness over the slip length, the
factors h³/12, h/2 and 1/h are multiplied by (4 + β)/(1 + β), (2 + β)/(1 + β) and β/(1 + β).
"""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.sparse import csc_array

from particles.meridian import Arc, Meridian
from particles.resolved.outline import contact_height, lowest_parameter
from particles.stokes.runs import Polyline, smooth_runs
from particles.types import Array

# A perfectly sharp edge would reach the wall against a finite friction. No real one is, so the
# film of an edge rounded to about a hundredth of the thickness is added at gaps below its reach.
_EDGE_FRICTION = 0.02  # times 1/gap
_EDGE_REACH = 0.002

_STEP = 0.6  # of the coarser mesh, as a share of the distance from the contact
_RICHARDSON = 1 / 3
_GRIP = 2.2  # the far fluid's stress, in λ × speed / the film's width; matched for a sphere


def film_friction(
    meridian: Meridian, angle: float, gaps: Array, viscosity_ratio: float | None = None
) -> Array:
    """The blocks (Vt, Ω1, Vz) and (V1, Ω2, Ω0), shape (gaps, 2, 3, 3), for unit thickness."""
    c, s = np.cos(angle), np.sin(angle)
    contact = float(contact_height(meridian, angle))
    x, r = _rings(meridian, c, s, contact, gaps.min())
    azimuth = _azimuths(gaps.min() / (r.max() * s + 1e-12))
    inward, sideways = np.outer(r, np.cos(azimuth)), np.outer(r, np.sin(azimuth))
    nodes = np.stack([x[:, None] * s + inward * c, sideways, x[:, None] * c - inward * s], axis=-1)
    fine, coarse = (
        _reynolds(nodes[::step, ::step], c, s, contact + gaps, viscosity_ratio) for step in (1, 2)
    )
    friction = fine + _RICHARDSON * (fine - coarse)

    if not any(isinstance(piece, Arc) for piece in meridian):
        for half in (nodes[x <= 0, 0], nodes[x >= 0, 0]):
            offset, _, depth = half[half[:, 2].argmin()]
            under = gaps + max(contact + depth, 0.0)
            edge = _EDGE_FRICTION / (under * (1 + under / _EDGE_REACH))
            friction[:, 0] += edge[:, None, None] * np.outer([0, -offset, 1], [0, -offset, 1])
    return friction


def _rings(
    meridian: Meridian, c: Array, s: Array, contact: float, gap: float
) -> tuple[Array, Array]:
    """(x, r) along the outline, so close that the film changes little from one to the next."""
    rings: list[Array] = []
    for piece in smooth_runs(meridian):
        x, r = piece.point(np.array([0.0, 0.5, 1.0]))
        is_short = np.ptp(x) + np.ptp(r) < 0.2
        even = (1 - np.cos(np.linspace(0, np.pi, 2 if is_short else 9))) / 2
        lowest = np.atleast_1d(lowest_parameter(piece, c, s))
        if isinstance(piece, Polyline):  # a waist gives it a second low point
            slopes = np.diff(piece.vertices @ np.array([c, -s]))
            is_dip = (slopes[:-1] < -1e-12) & (slopes[1:] > -1e-12)
            lowest = np.append(lowest, piece.along[1:-1][is_dip])
        t = np.union1d(even[np.abs(even[:, None] - lowest).min(axis=1) > 1e-6], lowest)
        while True:
            x, r = piece.point(t)
            rise = np.maximum(contact + x * c - r * s, 0.0)
            is_coarse = np.abs(np.diff(np.arcsinh(np.sqrt(2 * rise / gap)))) > 1.4 * _STEP
            if not is_coarse.any():
                break
            t = np.union1d(t, _halved(t)[1::2][is_coarse])
        rings.append(np.array(piece.point(_halved(t)))[:, 1 if rings else 0 :])
    x, r = np.concatenate(rings, axis=1)
    return x, r


def _azimuths(gap_over_drop: float) -> Array:
    """From the lowest generator to the highest, spaced as the film's width allows."""
    width = min(np.sqrt(gap_over_drop), 1.0)
    azimuths = [0.0]
    while azimuths[-1] < np.pi:
        azimuths.append(azimuths[-1] + min(_STEP * np.hypot(width, azimuths[-1]), 0.4))
    return _halved(np.array(azimuths) * np.pi / azimuths[-1])


def _halved(points: Array) -> Array:
    return np.interp(np.arange(2 * len(points) - 1) / 2, np.arange(len(points)), points)


def _reynolds(
    nodes: Array, c: Array, s: Array, heights: Array, viscosity_ratio: float | None
) -> Array:
    """The film's friction at each height of the centre. `nodes` (rings, azimuths, 3) cover half
    the body, in the lab frame about its centre."""
    triangles, normal, is_inside = _underside(nodes)
    corners, area, count = nodes.reshape(-1, 3)[triangles], normal[:, 2], is_inside.size
    opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    gradient = opposite[..., [1, 0]] * (-1, 1) / (2 * area[:, None, None])
    stiffness = gradient @ gradient.swapaxes(1, 2) * area[:, None, None] / 12
    centre = corners.mean(axis=1)
    film = centre[:, 2:] + heights
    slip = 0.0 if viscosity_ratio is None else _slip(centre, area, film, viscosity_ratio)
    shearing, dragged, pumped = (1 - slip) / film, (1 + slip) * film, (1 + 3 * slip) * film**3

    def gather(places: np.ndarray, weights: Array, size: int, values: Array) -> Array:
        """Σ weights · values over the triangles, into `size` places, for each height."""
        starts = np.arange(len(area) + 1) * weights[0].size
        return csc_array((weights.ravel(), places.ravel(), starts), (size, len(area))) @ values

    motions = np.array(
        [
            [((1, 0, 0), (0, 0, 0)), ((0, 0, 0), (0, 1, 0)), ((0, 0, 1), (0, 0, 0))],
            [((0, 1, 0), (0, 0, 0)), ((0, 0, 0), (-c, 0, s)), ((0, 0, 0), (s, 0, c))],
        ]
    )
    friction = np.empty((len(heights), 2, 3, 3))
    for parity in (0, 1):
        if parity:  # an odd pressure vanishes on the mirror plane
            is_inside[:, [0, -1]] = False
        is_free = is_inside.ravel()[triangles]
        velocity = np.array([np.add(v, np.cross(omega, centre)) for v, omega in motions[parity]])
        sliding = velocity[..., :2]
        friction[:, parity] = (np.einsum("mtk,ntk->mnt", sliding, sliding) * area @ shearing).T

        dragging = np.einsum("mtk,tnk,t->mtn", sliding, gradient, area / 2) * is_free
        squeezing = (velocity * normal).sum(axis=-1)[..., None] / 3 * is_free
        loads = np.array(
            [
                gather(triangles, drag, count, dragged) - gather(triangles, squeeze, count, film**0)
                for drag, squeeze in zip(dragging, squeezing, strict=True)
            ]
        )
        rows, columns = triangles[:, :, None], triangles[:, None, :]
        kept = is_free[:, :, None] & is_free[:, None, :] & (rows >= columns)
        width = nodes.shape[1] + 2
        bands = gather(
            columns * width + kept * (rows - columns), kept * stiffness, count * width, pumped
        ).T.reshape(len(heights), count, width)
        bands[:, ~is_inside.ravel(), 0] = 1.0
        for k, load in enumerate(np.moveaxis(loads, -1, 0)):
            friction[k, parity] += load @ solveh_banded(
                bands[k].T, load.T, lower=True, check_finite=False
            )
    return 2 * friction


def _slip(centre: Array, area: Array, film: Array, viscosity_ratio: float) -> Array:
    """1/(1 + β) on each triangle, for each height. The far fluid is sheared over the film's
    narrower width, and further out over a distance that grows as √h."""
    weights = area[:, None] * (film.min(axis=0) / film) ** 3
    weights /= weights.sum(axis=0)
    along = (weights * (centre[:, :1] - centre[:, 0] @ weights) ** 2).sum(axis=0)
    width_squared = np.minimum(along, centre[:, 1] ** 2 @ weights) + 1e-30
    return 1 / (
        1 + _GRIP * min(viscosity_ratio, 1e30) * np.sqrt(film * film.min(axis=0) / width_squared)
    )


def _underside(nodes: Array) -> tuple[np.ndarray, Array, np.ndarray]:
    """The triangles that face the wall, their inward normals times their areas, and which nodes
    lie inside them, away from the silhouette where the pressure is zero."""
    index = np.arange(nodes[..., 0].size).reshape(nodes.shape[:2])
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    triangles = quads[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    corners = nodes.reshape(-1, 3)[triangles]
    sides = corners[:, 1:] - corners[:, :1]
    normal = np.cross(sides[:, 0], sides[:, 1]) / 2
    area = np.linalg.norm(normal, axis=-1)
    has_area = area > 1e-9 * np.square(sides).sum(axis=(1, 2))
    is_under = has_area & (normal[:, 2] > 1e-3 * area)
    is_inside = np.zeros(index.size, dtype=bool)
    is_inside[triangles[is_under]] = True
    is_inside[triangles[has_area & ~is_under]] = False
    return triangles[is_under], normal[is_under], is_inside.reshape(index.shape)
