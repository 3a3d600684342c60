"""The outline of a body of revolution in the half-plane (x along the axis, r ≥ 0)."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from particles.quadrature import gauss
from particles.types import Array


@dataclass(frozen=True)
class Line:
    """A straight piece between two points (x, r)."""

    start: tuple[float, float]
    end: tuple[float, float]

    def point(self, t: Array) -> tuple[Array, Array]:
        """(x, r) at t in [0, 1]."""
        dx, dr = self.tangent(t)
        return self.start[0] + dx * t, self.start[1] + dr * t

    def tangent(self, t: Array) -> tuple[Array, Array]:
        """(dx/dt, dr/dt)."""
        ones = np.ones_like(t)
        return (self.end[0] - self.start[0]) * ones, (self.end[1] - self.start[1]) * ones


@dataclass(frozen=True)
class Arc:
    """Part of the ellipse x = centre − axial cos ψ, r = radial sin ψ, for ψ from start to end."""

    centre: float
    axial: float
    radial: float
    start: float = 0.0
    end: float = np.pi

    def point(self, t: Array) -> tuple[Array, Array]:
        """(x, r) at t in [0, 1]."""
        angle = self.start + (self.end - self.start) * t
        return self.centre - self.axial * np.cos(angle), self.radial * np.sin(angle)

    def tangent(self, t: Array) -> tuple[Array, Array]:
        """(dx/dt, dr/dt)."""
        span = self.end - self.start
        angle = self.start + span * t
        return span * self.axial * np.sin(angle), span * self.radial * np.cos(angle)


# Smooth pieces, in order from the tip at x = −length/2 to the one at +length/2.
Meridian: TypeAlias = tuple[Line | Arc, ...]


def slices(
    meridian: Meridian, q_axial: float = 0.0, q_radial: float = 0.0
) -> tuple[Array, Array, Array]:
    """The body as thin discs at Gauss nodes: position x, radius r and thickness dx.

    There are enough to integrate waves of up to these wave numbers, along and across the axis.
    """
    discs = []
    for piece in meridian:
        travel = np.abs(np.diff(piece.point(np.linspace(0, 1, 5)))).sum(axis=1)
        phase = travel @ (q_axial, q_radial)
        t, weights = gauss((12 if isinstance(piece, Arc) else 4) + math.ceil(0.6 * phase))
        discs.append([*piece.point(t), piece.tangent(t)[0] * weights])
    x, r, dx = np.concatenate(discs, axis=1)
    return x[dx != 0], r[dx != 0], dx[dx != 0]


def rounded(ratio: float) -> float:
    """A ratio of two lengths, rounded so that all sizes of a shape agree on it."""
    return float(f"{ratio:.11g}") + 0.0


def in_units(meridian: Meridian, length: float) -> Meridian:
    """The outline in units of `length`."""

    def unit(value: float) -> float:
        return rounded(value / length)

    return tuple(
        Arc(unit(piece.centre), unit(piece.axial), unit(piece.radial), piece.start, piece.end)
        if isinstance(piece, Arc)
        else Line(*((unit(x), unit(r)) for x, r in (piece.start, piece.end)))
        for piece in meridian
    )
