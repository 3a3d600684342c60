"""Continuous piecewise polynomials of one variable, at the nodes of a quadrature."""

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from particles.quadrature import gauss
from particles.types import Array


class Elements:
    """Lagrange polynomials on `intervals` (element, 2). Intervals that touch share a function.

    The quadrature has a panel between each two `breaks`, which resolve the weight, so that the
    elements need to resolve only the solution.
    """

    def __init__(self, intervals: Array, degree: int, breaks: Array) -> None:
        self.intervals, self.degree = intervals, degree
        rules = [_rule(low, high, degree, breaks) for low, high in intervals]
        within, weights = (np.concatenate(part) for part in zip(*rules, strict=True))
        self.owner = np.repeat(np.arange(len(rules)), [len(rule[0]) for rule in rules])
        widths = np.diff(intervals)[self.owner, 0]
        self.points, self.weights = intervals[self.owner, 0] + widths * within, widths * weights

        series, slope_series = _lagrange(degree)
        powers = legendre.legvander(2 * within - 1, degree)
        # Values, then slopes, of the functions of each point's own element: (2, point, degree + 1).
        self.local = np.stack([powers @ series, powers @ slope_series * 2 / widths[:, None]])
        apart = np.r_[0, np.cumsum(intervals[1:, 0] > intervals[:-1, 1])]
        self.functions = (degree * np.arange(len(rules)) + apart)[:, None] + np.arange(degree + 1)
        self.size = int(self.functions[-1, -1]) + 1
        # The same for all functions: (2, point, size).
        self.dense = np.zeros((2, len(within), self.size))
        self.dense[:, np.arange(len(within))[:, None], self.functions[self.owner]] = self.local

    def at(self, points: Array) -> Array:
        """All functions at the points (...), shape (..., size). Outside, each is level."""
        owner = np.maximum(np.searchsorted(self.intervals[:, 0], points) - 1, 0)
        low, high = np.moveaxis(self.intervals[owner], -1, 0)
        within = np.clip(2 * (points - low) / (high - low) - 1, -1, 1)
        values = np.zeros((*points.shape, self.size))
        local = legendre.legvander(within, self.degree) @ _lagrange(self.degree)[0]
        np.put_along_axis(values, self.functions[owner], local, axis=-1)
        return values


def _rule(low: float, high: float, degree: int, breaks: Array) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. A panel gets its share of the nodes that the degree needs."""
    inner = (breaks - low) / (high - low)
    edges = np.r_[0.0, inner[(inner > 1e-9) & (inner < 1 - 1e-9)], 1.0]
    nodes, weights = [], []
    for start, end in pairwise(edges):
        # A polynomial's zeros crowd towards the ends of its interval.
        share = (np.arccos(1 - 2 * end) - np.arccos(1 - 2 * start)) / np.pi
        unit_nodes, unit_weights = gauss(min(int(4.3 + 1.6 * degree * share), degree + 5))
        nodes.append(start + (end - start) * unit_nodes)
        weights.append((end - start) * unit_weights)
    return np.concatenate(nodes), np.concatenate(weights)


@cache
def _lagrange(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The Legendre series, as columns, of the Lagrange polynomials and of their slopes."""
    series = np.linalg.inv(legendre.legvander(-np.cos(np.linspace(0, np.pi, degree + 1)), degree))
    slopes = np.zeros_like(series)
    slopes[:degree] = legendre.legder(series)[:degree]
    return series, slopes
