"""A sample's equilibrium as a microscope sees it: by height, with the tilt and the size hidden."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from bd.physics.equilibrium.landscape import axes_at
from particles.shapes import Sphere
from particles.types import Array

if TYPE_CHECKING:
    from bd.physics.system import System

# Named quantities (...) of one size, at the centre's heights (...) and unit axes (..., 3).
Local: TypeAlias = Callable[["System", Array, Array], Mapping[str, Array]]

SHARE = "share"
_TILTS = 48  # in a quarter turn
_SUBDIVISIONS = 4  # of a cell of the equilibrium's grid
_AZIMUTHS, _STEADY_AZIMUTHS = 8, 36
_NEGLIGIBLE = 1e-10


class Layers:
    """Boltzmann integrals of `local` quantities, and of 1 under SHARE, up to any height.

    sizes: (number weight, system) of each size.
    gap: whether a height is that of the particle's lowest point, and not of its centre.
    steady: take the steady state in the sample's flow, and average `local` over the azimuth.

    Without `steady`, `local` is taken at the azimuth 0. The integrals are then quick, and smooth in
    the sample's parameters, as a fit needs.
    """

    def __init__(
        self, sizes: Sequence[tuple[float, "System"]], gap: bool, local: Local, steady: bool = False
    ) -> None:
        total = sum(weight for weight, _ in sizes)
        self._sizes = [
            _Columns(system, weight / total, gap, local, steady) for weight, system in sizes
        ]
        self.names = self._sizes[0].names

    def below(self, heights: Array) -> dict[str, Array]:
        """The integrals over the states below each of the `heights` (...), in m."""
        sums = sum(size.below(np.ravel(heights)) for size in self._sizes)
        return dict(
            zip(self.names, np.reshape(sums, (len(self.names), *np.shape(heights))), strict=True)
        )

    def between(self, edges: Array) -> dict[str, Array]:
        """SHARE of each bin, and the mean of each quantity there: NaN where there are no states."""
        sums = {name: np.diff(values) for name, values in self.below(edges).items()}
        share = np.maximum(sums.pop(SHARE), 0.0)
        known = np.where(share > _NEGLIGIBLE, share, np.nan)
        return {SHARE: share} | {name: values / known for name, values in sums.items()}

    def means(self) -> dict[str, float]:
        """Over all states."""
        return {name: float(total) for name, total in self.below(np.array(np.inf)).items()}

    def cos_cdf(self, cosines: Array) -> Array:
        """The share of the states with cos θ below each value."""
        return np.sum([size.cos_cdf(cosines) for size in self._sizes], axis=0)

    def quantiles(self, shares: Array) -> Array:
        """The heights below which these shares of the states lie."""
        if not len(shares):
            return shares
        heights = np.concatenate([size.heights.ravel() for size in self._sizes])
        masses = np.concatenate([size.masses.ravel() for size in self._sizes])
        order = np.argsort(heights)
        rough = np.interp(np.linspace(0, 1, 201), np.cumsum(masses[order]), heights[order])
        return np.interp(shares, np.maximum.accumulate(self.below(rough)[SHARE]), rough)


class _Columns:
    """The running integrals over height of one size, at each of a fixed set of tilts."""

    def __init__(
        self, system: "System", weight: float, gap: bool, local: Local, steady: bool
    ) -> None:
        from scipy.integrate import cumulative_simpson

        equilibrium = system.equilibrium()
        landscape, grid = equilibrium.landscape, equilibrium.grid
        used = np.flatnonzero(grid.share.sum(axis=(1, 2)) > _NEGLIGIBLE)
        cells = np.arange(used[0], used[-1] + 1 + 1e-9, 1 / _SUBDIVISIONS)
        level = np.interp(cells, np.arange(len(grid.edges[0])), grid.edges[0])
        self._cosines, tilt = _tilts(system, landscape.region.tilt_ranges, steady)
        turns = _STEADY_AZIMUTHS if steady else 1 if equilibrium.is_axisymmetric else _AZIMUTHS
        azimuth = np.arange(turns) * 2 * np.pi / turns
        height, stretch = np.broadcast_arrays(*landscape.height(level, tilt[:, None]))
        log_weight = landscape.log_weight(level[:, None], tilt[:, None, None], azimuth)
        density = np.exp(log_weight - log_weight.max()) * abs(np.diff(self._cosines))[..., None]
        if steady and system.flow is not None:
            from bd.physics.smoluchowski import steady_ratio

            density *= steady_ratio(system, equilibrium)(height.T, tilt, azimuth).swapaxes(0, 1)
        if not steady:
            density = density.sum(axis=-1, keepdims=True)

        integrands = {SHARE: density.sum(axis=-1)}
        matters = integrands[SHARE] > _NEGLIGIBLE * integrands[SHARE].max()
        for turn, weights in zip(azimuth, density[matters].T, strict=False):
            axis = axes_at(tilt, turn)[np.nonzero(matters)[0]]
            for name, values in local(system, height[matters], axis).items():
                integrands.setdefault(name, np.zeros(height.shape))[matters] += weights * values
        self.names, stacked = list(integrands), np.array(list(integrands.values()))
        running = cumulative_simpson(stacked, x=level, initial=0)
        scale = weight / running[0, :, -1].sum()
        self.heights = height - gap * system.shape.contact_height(np.cos(tilt))[:, None]
        self._running, self._slopes = running * scale, stacked * scale / (stretch + 1e-300)
        self.masses = np.maximum(np.diff(self._running[0], prepend=0), 0.0)

    def below(self, heights: Array) -> Array:
        """(quantity, height), by cubic interpolation along each column."""
        known = self.heights
        right = np.array([np.searchsorted(column, heights) for column in known])
        right, column = np.clip(right, 1, known.shape[1] - 1), np.arange(len(known))[:, None]
        width = known[column, right] - known[column, right - 1] + 1e-300
        t = np.clip(heights - known[column, right - 1], 0, width) / width
        start, end = (self._running[:, column, side] for side in (right - 1, right))
        first, last = (self._slopes[:, column, side] * width for side in (right - 1, right))
        bend = (1 - t) * (first - (end - start)) - t * (last - (end - start))
        return np.sum(start + t * (end - start) + t * (1 - t) * bend, axis=1)

    def cos_cdf(self, cosines: Array) -> Array:
        high, low = self._cosines.T[..., None]
        return self._running[0, :, -1] @ np.clip((cosines - low) / (high - low + 1e-300), 0, 1)


def _tilts(
    system: "System", ranges: list[tuple[float, float]], resolved: bool
) -> tuple[Array, Array]:
    """cos θ at both edges of cells (cell, 2), and θ in their middles.

    The cells narrow towards lying flat, standing up and the last tilt that fits a slit.
    """
    if isinstance(system.shape, Sphere) and not resolved:
        return np.array([[1.0, -1.0]]), np.array([np.pi / 2])
    graded = (1 - np.cos(np.linspace(0, np.pi, _TILTS + 1))) / 2
    cells: list[tuple[float, float]] = []
    for low, high in ranges:
        for start, end in pairwise(np.unique([low, np.clip(np.pi / 2, low, high), high])):
            cells += pairwise(start + (end - start) * graded)
    cosines = np.cos(cells)
    return cosines, np.arccos(cosines.mean(axis=1))
