"""Polynomials through solves at Chebyshev nodes."""

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from particles.resolved.layout import AngleAxis
from particles.types import Array


class Sector:
    """Nodes between two inclinations, crowded at each end down to its angular scale."""

    def __init__(self, first: float, last: float, first_scale: float, last_scale: float) -> None:
        self._first, self._span = first, last - first
        stretch = np.pi / 2 / self._span
        axis = AngleAxis(stretch * last_scale, stretch * first_scale, even_weight=1 / stretch)
        self._axis = axis.divided(1.9)
        y = self._axis.end * chebyshev(int(self._axis.end) + 3)[::-1]
        self.nodes = first + self._axis.angle_at(y) / stretch
        self.nodes[-1] = last

    def weights(self, angle: float) -> Array:
        """Those of the nodes, in the polynomial's value at `angle`."""
        stretched = (np.append(self.nodes, angle) - self._first) / self._span * np.pi / 2
        y = self._axis.locate(np.cos(stretched), np.sin(stretched))[0]
        return lagrange(y[:-1], y[-1])


def chebyshev(count: int) -> Array:
    """Nodes on [0, 1], with both ends."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def lagrange(nodes: Array, x: Array) -> Array:
    """The weights (..., nodes) of the polynomial through `nodes`, at x."""
    apart = nodes[:, None] - nodes + np.eye(len(nodes))
    # Given weights keep scipy from shuffling the nodes at random, which moves the last digits.
    return BarycentricInterpolator(nodes, np.eye(len(nodes)), wi=1 / apart.prod(axis=1))(x)
