"""Panels with Gauss nodes on the half of the outline with x < 0."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from particles.meridian import Arc, Line, Meridian
from particles.quadrature import gauss
from particles.types import Array, Integers

_GRADING = 1.3  # ln of the ratio of neighbouring panels' lengths
_TOWARDS_ENDS = np.geomspace(1e-9, 0.05, 80)
_SAMPLES = np.r_[0, _TOWARDS_ENDS, np.linspace(0.06, 0.94, 177), 1 - _TOWARDS_ENDS[::-1], 1]


class MeshPoints(NamedTuple):
    """Points of the outline, with the unit tangent and the length per unit of parameter."""

    x: Array
    r: Array
    tangent_x: Array
    tangent_r: Array
    speed: Array

    def take(self, index: Integers | slice) -> "MeshPoints":
        return MeshPoints(*(part[index] for part in self))


@dataclass(frozen=True)
class Mesh:
    """Panel k is x + i r = origin + slope·ψ − axial cos ψ + i radial sin ψ, for ψ in its span."""

    origin: np.ndarray
    slope: np.ndarray
    axial: Array
    radial: Array
    start: Array
    span: Array
    order: Integers

    def at(self, panel: Integers, t: Array) -> MeshPoints:
        """At t in [0, 1]. Panels from `len(order)` on are the mirror images of those before."""
        side, own = np.divmod(panel, len(self.order))
        angle, mirror = self.start[own] + self.span[own] * t, 1 - 2 * side
        cos, sin, axial, radial = np.cos(angle), np.sin(angle), self.axial[own], self.radial[own]
        place = self.origin[own] + self.slope[own] * angle - axial * cos + 1j * radial * sin
        step = self.slope[own] + axial * sin + 1j * radial * cos
        speed = np.abs(step)
        tangent = step.real / speed, mirror * step.imag / speed
        return MeshPoints(mirror * place.real, place.imag, *tangent, speed * self.span[own])

    @cached_property
    def rule(self) -> tuple[Integers, Array, Array]:
        """Each node's panel, parameter and Gauss weight, mirror images included."""
        orders = np.tile(self.order, 2)
        t, weight = np.concatenate([gauss(int(order)) for order in orders], axis=1)
        return np.repeat(np.arange(len(orders)), orders), t, weight

    @cached_property
    def nodes(self) -> MeshPoints:
        return self.at(*self.rule[:2])

    @property
    def count(self) -> int:
        """The nodes on one half."""
        return int(self.order.sum())


def build_mesh(meridian: Meridian, index: complex, reach: float, level: int) -> Mesh:
    """Each `level` raises the order by two, and grades deeper into edges and points of contact."""
    pieces = _first_half(meridian)
    samples = [_complex(piece.point(_SAMPLES)) for piece in pieces]
    thickness = min(-samples[0][0].real, max(place.imag.max() for place in samples))
    vertices, finest = _vertices(pieces, index**2, thickness, level)
    wavelength = 2 * math.pi / _wave_number(index, reach, thickness)
    contacts = vertices[vertices.imag < 1e-9 * thickness].real
    rows = []
    for piece, place in zip(pieces, samples, strict=True):
        speed = np.abs(_complex(piece.tangent(_SAMPLES)))
        graded = finest + _GRADING * np.abs(place[:, None] - vertices)
        size = np.minimum(graded.min(axis=1, initial=np.inf), wavelength)
        if isinstance(piece, Arc):
            size = np.minimum(size, _arc_limit(piece, speed))
            if index.real < index.imag:
                size = np.minimum(size, _gap_limit(piece, place, contacts, index**2))
        density = speed / size
        running = np.r_[0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(_SAMPLES))]
        panels = math.ceil(running[-1] - 1e-6) or 1
        edges = np.interp(np.linspace(0, running[-1], panels + 1), running, _SAMPLES)
        # A panel that is shorter than it need be, or a tiny part of the body, does with less.
        order = (5 + 2 * level) * math.log(5) / math.log(5 * panels / running[-1])
        depth = np.log10(thickness / (np.diff(edges) * speed.max())).clip(0.5, 2.5) - 0.5
        orders = np.maximum(np.ceil(order * (1 - 0.15 * depth)), 2 + level)
        rows += [
            (*_formula(piece, a, b), n)
            for a, b, n in zip(edges[:-1], edges[1:], orders, strict=True)
        ]
    origin, slope, axial, radial, start, span, counts = map(np.array, zip(*rows, strict=True))
    return Mesh(origin, slope, axial, radial, start, span, counts.astype(int))


def _complex(pair: tuple[Array, Array]) -> np.ndarray:
    return pair[0] + 1j * pair[1]


def _first_half(meridian: Meridian) -> list[Line | Arc]:
    pieces = list(meridian[: len(meridian) // 2])
    if len(meridian) % 2:
        middle = meridian[len(pieces)]
        if isinstance(middle, Arc):
            return [*pieces, replace(middle, end=(middle.start + middle.end) / 2)]
        return [*pieces, Line(middle.start, (0.0, middle.start[1]))]
    return pieces


def _formula(piece: Line | Arc, first: float, last: float) -> tuple[complex, ...]:
    if isinstance(piece, Line):
        origin = complex(*piece.start)
        return origin, complex(*piece.end) - origin, 0.0, 0.0, first, last - first
    span = piece.end - piece.start
    angles = piece.start + span * first, span * (last - first)
    return complex(piece.centre), 0j, piece.axial, piece.radial, *angles


def _wave_number(index: complex, reach: float, thickness: float) -> float:
    """The greatest along the surface: of the light outside and inside, and of a metal's plasmons,
    on a flat face and on a thin wire."""
    if index.real >= index.imag:
        return max(reach, abs(index))
    flat = abs(index / cmath.sqrt(1 + index**2))
    return max(reach, flat, 1.7 / (thickness * abs(index)))


def _vertices(
    pieces: list[Line | Arc], permittivity: complex, thickness: float, level: int
) -> tuple[np.ndarray, Array]:
    """Where the surface is not smooth, and the length of the panels there."""
    ends = np.array([0.0, 1.0])
    places = np.array([_complex(piece.point(ends)) for piece in pieces])
    tangents = np.array([_complex(piece.tangent(ends)) for piece in pieces])
    vertices = np.r_[places[:, 0], places[-1, 1]]
    before = np.r_[-tangents[0, 0].conjugate(), tangents[:, 1]]
    after = np.r_[tangents[:, 0], tangents[-1, 1].conjugate()]
    turn = np.abs(np.angle(after / before)) / math.pi
    on_axis = vertices.imag < 1e-9 * thickness
    scale = np.where(on_axis, thickness, np.minimum(vertices.imag, thickness))

    # The field at an edge goes as a power of the distance, and the error as twice that power.
    strength = turn * min(abs((permittivity - 1) / (permittivity + 1)), 2.0)
    power = np.where(on_axis, 3.0, 1.5 if permittivity.real > 0 else 1.0)
    depth = (2e-2 / 8**level / np.maximum(strength, 1e-9) ** 2) ** (1 / power)
    singular = turn > 1e-9
    singular[1:-1] = True  # the curvature may jump
    return vertices[singular], (0.4 * scale * np.minimum(depth, 1.0))[singular]


def _arc_limit(arc: Arc, speed: Array) -> Array:
    """In an ellipse's angle, the field is analytic as far as the foci."""
    angle = arc.start + (arc.end - arc.start) * _SAMPLES
    ratio = min(arc.axial, arc.radial) / max(arc.axial, arc.radial)
    along = np.minimum(angle, np.pi - angle) if arc.axial > arc.radial else angle - np.pi / 2
    distance = np.hypot(along, math.atanh(min(ratio, 0.999)))
    return np.minimum(0.9 * distance, 1.3) * speed / (arc.end - arc.start)


def _gap_limit(bead: Arc, place: np.ndarray, contacts: Array, permittivity: complex) -> Array:
    """Between touching metal beads a plasmon gathers the phase 2a/(|ε| r), until it is absorbed."""
    scale = 2 * bead.radial / abs(permittivity)
    absorbed = scale * max(permittivity.imag / abs(permittivity), 0.01) / 3
    radius = np.abs(place[:, None] - contacts).min(axis=1, initial=np.inf)
    return 3.0 * np.maximum(radius, absorbed**2 / (radius + 1e-3 * absorbed)) ** 2 / scale
