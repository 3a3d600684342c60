"""Gauss rules, and the polynomials that they integrate."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from particles.types import Array


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def composite_gauss(edges: ArrayLike, count: int) -> tuple[Array, Array]:
    """`count` nodes and weights between each two of the increasing `edges`."""
    nodes, weights = gauss(count)
    starts, widths = np.asarray(edges)[:-1, None], np.diff(edges)[:, None]
    return (starts + widths * nodes).ravel(), (widths * weights).ravel()


def polynomials(t: Array, count: int) -> Array:
    """The first `count` Legendre polynomials of [0, 1] at t, along a new last axis."""
    return np.asarray(legendre.legvander(2 * t - 1, count - 1), dtype=float)
