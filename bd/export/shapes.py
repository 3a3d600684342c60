"""A shape in the terms of GSD's `type_shapes`, with its axis along the body's z."""

from itertools import pairwise
from typing import Any

import numpy as np

from particles.meridian import Line
from particles.shapes import BeadRod, CustomParticle, Shape, Sphere, Spherocylinder, Spheroid

_SIDES = 32
_ARC_POINTS = 12


def type_shape(shape: Shape, metres: float) -> dict[str, Any]:
    """The description of `shape`, in a length unit of so many `metres`."""
    length, diameter = shape.length / metres, shape.diameter / metres
    if isinstance(shape, CustomParticle):
        return type_shape(shape.contact_shape, metres)
    if isinstance(shape, Sphere | Spherocylinder) and length == diameter:
        return {"type": "Sphere", "diameter": diameter}
    if isinstance(shape, Spheroid):
        return {"type": "Ellipsoid", "a": diameter / 2, "b": diameter / 2, "c": length / 2}
    reach = (length - diameter) / 2
    if isinstance(shape, Spherocylinder):
        ends = [[0.0, 0.0, -reach], [0.0, 0.0, reach]]
        return {"type": "ConvexPolyhedron", "rounding_radius": diameter / 2, "vertices": ends}
    if isinstance(shape, BeadRod):
        centres = [[0.0, 0.0, z] for z in np.linspace(-reach, reach, shape.beads).tolist()]
        return {"type": "SphereUnion", "centers": centres, "diameters": [diameter] * shape.beads}
    return _mesh(shape, metres)


def _mesh(shape: Shape, metres: float) -> dict[str, Any]:
    """The outline turned about the axis, as triangles that face outwards."""
    meridian = shape.meridian()
    outline = [meridian[0].point(np.zeros(1))]
    for piece in meridian:
        outline.append(
            piece.point(np.linspace(0, 1, 2 if isinstance(piece, Line) else _ARC_POINTS)[1:])
        )
    turn = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
    vertices: list[list[float]] = []
    rings = []
    for z, r in np.hstack(outline).T / metres:
        angles = turn if r > 1e-9 * shape.diameter / metres else turn[:1]  # a tip is one vertex
        rings.append(len(vertices) + np.arange(_SIDES) % len(angles))
        vertices += [[float(r * np.cos(a)), float(r * np.sin(a)), float(z)] for a in angles]
    triangles = []
    for below, above in pairwise(rings):
        triangles += np.c_[below, np.roll(below, -1), np.roll(above, -1)].tolist()
        triangles += np.c_[below, np.roll(above, -1), above].tolist()
    faces = [corners for corners in triangles if len(set(corners)) == 3]
    return {"type": "Mesh", "vertices": vertices, "indices": faces}
