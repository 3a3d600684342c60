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


def slices(meridian: Meridian, order: int) -> tuple[Array, Array, Array]:
    """The body as thin discs: position x, radius r and thickness dx.

    A piece gets `order` Gauss nodes, or fewer if it is one short line of many.
    """
    extent = np.abs([piece.point(np.linspace(0, 1, 3)) for piece in meridian]).max(axis=(0, 2))
    discs = []
    for piece in meridian:
        share = 1.0
        if isinstance(piece, Line):
            share = min(1.0, 2 * np.max(np.abs(np.subtract(piece.end, piece.start)) / extent))
        t, weights = gauss(max(3, math.ceil(order * share)))
        discs.append([*piece.point(t), piece.tangent(t)[0] * weights])
    x, r, dx = np.concatenate(discs, axis=1)
    return x[dx != 0], r[dx != 0], dx[dx != 0]
