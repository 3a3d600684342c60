"""Quadrature over the Boltzmann distribution, and exact draws from it."""

import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from bd.errors import PhysicsWarning
from bd.physics.equilibrium.grid import build_grid, cell_volumes
from bd.physics.equilibrium.landscape import Landscape, Lateral, axes_at
from integrators.noise import start_uniforms
from particles.quadrature import composite_gauss
from particles.types import Array

_ORDER = 5  # Gauss nodes in a panel
_SUBDIVISIONS = 64  # of a panel, where a cumulative distribution is tabulated
_NEGLIGIBLE = 1e-14


class Nodes(NamedTuple):
    """A product rule over G levels, C inclinations and A azimuths. The weights sum to 1."""

    gap: Array  # (G, C), m
    height: Array  # (G, C), m
    cos: Array  # (C,)
    orientation: Array  # (C, A, 3)
    weight: Array  # (G, C, A)


class Equilibrium:
    """The distribution ∝ exp(−U/kT − κ·gap) of the states in the landscape's region.

    `lateral` holds, for x and y, None if it is free, or else its Gaussian's centre and width.
    """

    def __init__(self, landscape: Landscape, lateral: Lateral = (None, None)) -> None:
        self.landscape, self.lateral = landscape, lateral
        self.grid = build_grid(landscape)
        used = np.flatnonzero(self.grid.share.sum(axis=(1, 2)) > _NEGLIGIBLE)
        self._levels = self.grid.edges[0][used[0] : used[-1] + 2]

    @property
    def is_axisymmetric(self) -> bool:
        """Whether the weight is the same at every azimuth."""
        return self.landscape.is_axisymmetric

    def nodes(self, max_angle: float = 0.2, max_turn: float | None = None) -> Nodes:
        """A rule with no panel wider than `max_angle` in θ, or `max_turn` (the same) in azimuth."""
        nodes = self._rule(_no_wider(self.grid.edges[1], max_angle), max_turn or max_angle)
        return nodes._replace(weight=nodes.weight / nodes.weight.sum())

    def _rule(self, tilt_edges: Array, max_turn: float) -> Nodes:
        """A rule over the given panels in θ, with weights that are not normalised."""
        level, level_weight = _gauss(self._levels)
        tilt, tilt_weight = _gauss(tilt_edges)
        if self.is_axisymmetric:
            # Even spacing beats Gauss on a periodic function: as exact with half the nodes.
            count = 4 * int(np.ceil(np.pi * _ORDER / 4 / max_turn)) or 1
            azimuth, azimuth_weight = (np.arange(count) + 0.5) * 2 * np.pi / count, np.ones(count)
        else:
            azimuth, azimuth_weight = _gauss(_no_wider(self.grid.edges[2], max_turn))
        distinct = azimuth[:1] if self.is_axisymmetric else azimuth
        log_weight = self.landscape.log_weight(*np.ix_(level, tilt, distinct))
        weight = np.exp(log_weight - self._log_scale)
        weight *= np.outer(level_weight, tilt_weight * np.sin(tilt))[..., None]
        # Between a slit's ranges of tilt the weight is zero, but a node must still be a state.
        fits = self.landscape.region.fits(tilt)
        tilt = np.where(fits, tilt, tilt[np.argmax(fits)])
        height = self.landscape.height(level[:, None], tilt)[0]
        gap = np.maximum(height - self.landscape.shape.contact(np.cos(tilt), np.sin(tilt))[0], 0.0)
        orientation = axes_at(tilt[:, None], azimuth)
        return Nodes(gap, height, np.cos(tilt), orientation, weight * azimuth_weight)

    @cached_property
    def _log_scale(self) -> float:
        return float(self.grid.log_bound[self.grid.share > _NEGLIGIBLE].max())

    @cached_property
    def log_partition(self) -> float:
        """ln ∫ exp(−U/kT − κ·gap) dz du/4π, with z in m."""
        total = self._rule(self.grid.edges[1], np.inf).weight.sum()
        return float(np.log(total / (2 if self.is_axisymmetric else 4 * np.pi))) + self._log_scale

    @cached_property
    def _marginal(self) -> Nodes:
        """The rule with the azimuth summed over."""
        nodes = self.nodes(np.inf)
        return nodes._replace(weight=nodes.weight.sum(axis=2))

    @property
    def mean_height(self) -> float:
        """⟨H⟩, in m."""
        return float(np.sum(self._marginal.weight * self._marginal.height))

    @property
    def mean_cos2(self) -> float:
        """⟨cos²θ⟩."""
        return float(np.sum(self._marginal.weight * self._marginal.cos**2))

    def height_cdf(self, heights: ArrayLike) -> Array:
        """The probability that the centre is below each height, in m."""
        asked = np.asarray(heights, dtype=float)
        below, total = np.zeros(asked.shape), 0.0
        tilt_edges = self.grid.edges[1]
        for panel in np.flatnonzero(self.grid.share.sum(axis=(0, 2)) > _NEGLIGIBLE):
            # Finer in θ than for an average: the wall cuts this integrand off with a kink.
            fine = np.linspace(tilt_edges[panel], tilt_edges[panel + 1], 9)
            levels, running = _cumulative(self._levels, self._rule(fine, np.inf).weight.sum(axis=2))
            tabulated = self.landscape.height(levels[:, None], _gauss(fine)[0])[0]
            for known, share in zip(tabulated.T, running.T, strict=True):
                below += np.interp(asked, known, share)
            total += running[-1].sum()
        return below / total

    def cos_cdf(self, cosines: ArrayLike) -> Array:
        """The probability that cos θ is below each value."""
        tilts, above = _cumulative(self.grid.edges[1], self._marginal.weight.sum(axis=0)[:, None])
        asked = np.asarray(cosines, dtype=float)
        return np.interp(asked, np.cos(tilts[::-1]), 1 - above[::-1, 0])

    @cached_property
    def _envelope(self) -> Array:
        """The running share of the cells under the bound."""
        log_mass = self.grid.log_bound + np.log(cell_volumes(self.grid.edges))
        running = np.cumsum(np.exp(log_mass - log_mass.max()))
        return running / running[-1]

    def draw(self, seed: int, first: int, count: int) -> tuple[Array, Array]:
        """Positions (m) and axes, each (count, 3), of particles `first` onwards.

        Exact, by rejection under the grid's bound; a function of the seed and the particle alone.
        """
        position, axis = np.zeros((count, 3)), np.empty((count, 3))
        waiting, tried = np.arange(count), 0
        while len(waiting):
            # The last few make several attempts at once, and keep the first that is accepted.
            attempts = tried + 1 + np.arange(min(max(1024 // len(waiting), 1), 16))
            uniforms = start_uniforms(seed, first + waiting, attempts[:, None], 5)
            accepted, states = self._attempt(uniforms)
            done = accepted.any(axis=0)
            level, tilt, azimuth = states[:, accepted.argmax(axis=0)[done], done]
            position[waiting[done], 2] = self.landscape.height(level, tilt)[0]
            axis[waiting[done]] = axes_at(tilt, azimuth)
            waiting, tried = waiting[~done], attempts[-1]

        radius, turn = start_uniforms(seed, first + np.arange(count), 0, 2)
        for k, well in enumerate(self.lateral):
            if well is not None:
                normal = np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * (turn - k / 4))
                position[:, k] = well[0] + well[1] * normal
        return position, axis

    def _attempt(self, uniforms: Array) -> tuple[Array, Array]:
        """Whether each proposal is accepted, and its (level, θ, azimuth), from five uniforms."""
        pick, accept, *within = uniforms
        cells = np.unravel_index(np.searchsorted(self._envelope, pick), self.grid.share.shape)
        levels, tilts, azimuths = self.grid.edges
        level, cosine, azimuth = (
            edges[cell] + share * (edges[cell + 1] - edges[cell])
            for edges, cell, share in zip(
                (levels, np.cos(tilts), azimuths), cells, within, strict=True
            )
        )
        states = np.stack([level, np.arccos(cosine), azimuth])
        excess = self.landscape.log_weight(*states) - self.grid.log_bound[cells]
        if excess.max() > 0:
            message = "the energy has features too fine for the equilibrium start to be exact"
            warnings.warn(message, PhysicsWarning, stacklevel=3)
        return np.log(accept) < excess, states


def _gauss(edges: Array) -> tuple[Array, Array]:
    return composite_gauss(edges, _ORDER)


def _no_wider(edges: Array, width: float) -> Array:
    pieces = np.maximum(np.ceil(np.diff(edges) / width), 1)
    marks = np.concatenate([[0], np.cumsum(pieces)])
    return np.interp(np.arange(marks[-1] + 1), marks, edges)


def _cumulative(edges: Array, masses: Array) -> tuple[Array, Array]:
    """Fine points over `edges`, and the integral up to each, from Gauss masses (nodes, columns)."""
    nodes, _ = legendre.leggauss(_ORDER)
    fine = np.linspace(-1, 1, _SUBDIVISIONS + 1)
    coefficients = (np.arange(_ORDER)[:, None] + 0.5) * legendre.legvander(nodes, _ORDER - 1).T
    pieces = np.diff(legendre.legval(fine, legendre.legint(coefficients))).T
    steps = np.maximum(pieces @ masses.reshape(len(edges) - 1, _ORDER, -1), 0.0)
    running = np.cumsum(steps.reshape(-1, masses.shape[1]), axis=0)
    points = np.interp(np.arange(len(running) + 1) / _SUBDIVISIONS, np.arange(len(edges)), edges)
    return points, np.vstack([np.zeros(masses.shape[1]), running])
