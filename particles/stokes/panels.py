"""The outline cut into polynomial panels, small where the surface force varies quickly."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from particles.meridian import Arc, Line, Meridian
from particles.quadrature import polynomials
from particles.stokes.runs import CORNER, Polyline, smooth_runs
from particles.types import Array

_DEGREE = 12
_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2
_CURVE_TOLERANCE = 2e-3  # of a sampled curve's fit, in thicknesses; the mean deviation is far less

# Fluid deep in the crevice between two beads moves with them: filling it up to this angle from
# the axis changes the friction by under 1e-4, and removes a cusp.
_CREVICE = math.radians(24)


class Points(NamedTuple):
    """Points of the outline, and its direction there. (−dr, dx) points out of the body."""

    x: Array
    r: Array
    dx: Array
    dr: Array


@dataclass(frozen=True, eq=False)
class Panel:
    """The curve (x, r)(τ), τ in [0, 1], as Legendre `series` (terms, 2).

    It is traversed by t in [0, 1], with τ = t + crowding · t (1 − t). A crowding of −1 or +1
    stalls τ at the start or the end, where a polynomial in t then holds an edge's singularity.
    """

    series: Array
    crowding: int = 0

    @classmethod
    def through(cls, curve: Callable[[Array], tuple[Array, ...]]) -> "Panel":
        values = np.stack(curve(_SAMPLES)[:2], axis=-1)
        return cls(np.linalg.solve(polynomials(_SAMPLES, _DEGREE + 1), values).astype(float))

    @cached_property
    def _with_derivative(self) -> Array:
        derivative = np.vstack([2 * legendre.legder(self.series), [0.0, 0.0]])
        return np.hstack([self.series, derivative])

    def at(self, t: Array) -> Points:
        """The points at t, with derivatives in τ."""
        tau = t + self.crowding * t * (1 - t)
        values = polynomials(tau, _DEGREE + 1) @ self._with_derivative
        x, r, dx, dr = np.moveaxis(values, -1, 0)
        return Points(x, np.maximum(r, 0.0), dx, dr)

    def pace(self, t: Array) -> Array:
        """dτ/dt."""
        return 1 + self.crowding * (1 - 2 * t)

    @cached_property
    def samples(self) -> Points:
        return self.at(_SAMPLES)

    @cached_property
    def length(self) -> float:
        return float(np.hypot(np.diff(self.samples.x), np.diff(self.samples.r)).sum())

    @cached_property
    def turn(self) -> float:
        """The angle through which the direction swings, in rad."""
        return float(np.ptp(np.unwrap(np.arctan2(self.samples.dr, self.samples.dx))))

    def split(self, tau: float) -> tuple["Panel", "Panel"]:
        return (
            Panel.through(lambda t: self.at(tau * t)),
            Panel.through(lambda t: self.at(tau + (1 - tau) * t)),
        )


def cut(meridian: Meridian, least_gap: float = math.inf) -> list[Panel]:
    """The panels of an outline of unit thickness, fine enough for a wall `least_gap` away."""
    stretches = list(_stretches(_fill_crevices(meridian)))
    # At a tip the outline meets its own mirror image.
    leaving = [math.pi - _heading(stretches[0], 0), *(_heading(s, -1) for s in stretches)]
    entering = [*(_heading(s, 0) for s in stretches), -math.pi - _heading(stretches[-1], -1)]
    bends = np.subtract(leaving, entering)  # positive where convex
    sharp = bends > CORNER
    sizes = np.where(sharp, min(0.25, 4 * least_gap), 1.2)
    panels = []
    for k, stretch in enumerate(stretches):
        pieces = list(_refine(stretch, sizes[k], sizes[k + 1], least_gap))
        if len(pieces) == 1 and sharp[k] and sharp[k + 1]:
            pieces = list(stretch.split(0.5))
        if sharp[k]:
            pieces[0] = replace(pieces[0], crowding=-1)
        if sharp[k + 1]:
            pieces[-1] = replace(pieces[-1], crowding=1)
        panels += pieces
    return panels


def _heading(panel: Panel, end: int) -> float:
    return math.atan2(panel.samples.dr[end], panel.samples.dx[end])


def _refine(panel: Panel, at_start: float, at_end: float, least_gap: float) -> Iterator[Panel]:
    """Split until smooth, and no longer than the sizes allowed at its two ends."""
    speed = np.hypot(panel.samples.dx, panel.samples.dr)
    is_uneven = speed.max() > 4 * speed.min() or panel.turn > 2.35
    is_bulging = panel.length * panel.turn / 8 > 4 * least_gap
    is_long = (panel.length > 1.001 * at_start, panel.length > 1.001 * at_end)
    if not (is_uneven or is_bulging or any(is_long)):
        yield panel
        return
    first, second = panel.split(0.5 + 0.2 * (int(is_long[1]) - int(is_long[0])))
    between = min(at_start + 2.5 * first.length, at_end + 2.5 * second.length)
    yield from _refine(first, at_start, between, least_gap)
    yield from _refine(second, between, at_end, least_gap)


def _fill_crevices(meridian: Meridian) -> Meridian:
    pieces = [meridian[0]]
    for piece in meridian[1:]:
        last = pieces[-1]
        if isinstance(last, Arc) and isinstance(piece, Arc) and piece.start == 0:
            last, piece = replace(last, end=np.pi - _CREVICE), replace(piece, start=_CREVICE)
            (x0, r0), (x1, r1) = last.point(np.array(1.0)), piece.point(np.array(0.0))
            pieces[-1:] = last, Line((float(x0), float(r0)), (float(x1), float(r1)))
        pieces.append(piece)
    return tuple(pieces)


def _stretches(meridian: Meridian) -> Iterator[Panel]:
    """One panel for each arc, and as few as will do for each run of lines."""
    for run in smooth_runs(meridian):
        yield from [Panel.through(run.point)] if isinstance(run, Arc) else _fit_curve(run.vertices)


def _fit_curve(vertices: Array) -> Iterator[Panel]:
    """Least-squares quintics along a polyline, each exact at its ends."""
    along = Polyline(vertices).along
    chord = vertices[-1] - vertices[0]
    offsets = vertices - vertices[0] - along[:, None] * chord

    def bumps(t: Array) -> Array:
        return (t * (1 - t))[:, None] * polynomials(t, 4)

    dense = np.linspace(0, 1, 8 * len(vertices) + 32)
    target = np.stack([np.interp(dense, along, offset) for offset in offsets.T], axis=-1)
    weights = np.linalg.lstsq(bumps(dense), target)[0]
    panel = Panel.through(
        lambda t: tuple((vertices[0] + t[:, None] * chord + bumps(t) @ weights).T)
    )
    deviation = np.abs(bumps(along) @ weights - offsets).max()
    if len(vertices) == 2 or (deviation < _CURVE_TOLERANCE and panel.turn < 1.6):
        yield panel
        return
    furthest = 1 + int(np.argmax(np.hypot(*offsets[1:-1].T)))
    yield from _fit_curve(vertices[: furthest + 1])
    yield from _fit_curve(vertices[furthest:])


def most_modes(panels: list[Panel], gap: float, refinement: int = 0) -> int:
    """The modes that the widest ring needs, standing on edge `gap` above the wall."""
    widest = max(panel.samples.r.max() for panel in panels)
    return int(modes_for(np.arccosh(1 + gap / widest), refinement))


def modes_for(decay: Array, refinement: int) -> np.ndarray:
    """The modes to keep where the wall's effect on mode m falls as exp(−decay · m)."""
    return 2 + np.round((5.4 + refinement) / decay).astype(int)
