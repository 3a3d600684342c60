"""A few sizes, and a number of particles for each, that stand for a run's spread of sizes.

Particles of one size share a compiled kernel, so a few classes step as quickly as one.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from bd.physics.system import System
from bd.runfile import Polydispersity
from particles.shapes import Shape
from particles.types import Array, Integers

SIZES = ("length", "diameter")

_MOST_CLASSES = 12
_MOST_ALONG_ONE = 9
_FEWEST_IN_A_CLASS = 8  # fewer would leave much of a vector idle
_FURTHEST = 3.0  # standard deviations


class SizeClass(NamedTuple):
    particles: range
    system: System


def sizes_of(classes: Sequence[SizeClass], name: str) -> Array:
    """One of the `SIZES` of each particle, in m."""
    sizes = [getattr(system.shape, name) for _, system in classes]
    return np.repeat(sizes, [len(members) for members, _ in classes])


def class_rule(spread: Polydispersity, shape: Shape, particles: int) -> tuple[Integers, Array]:
    """Counts (class,), and factors (class, 2) on the length and diameter, by increasing volume.

    Over all the particles, each factor has the mean and the variance of `size_moments`.
    """
    if spread.is_measured:
        measured = spread.measured_factors(shape)
        shares, logs = _clusters(np.log(measured), min(max(particles // 24, 4), _MOST_CLASSES))
        if len(shares) == len(distinct := np.unique(measured, axis=0)):
            # A mixture of a few sizes keeps those very sizes.
            nearest = np.abs(np.log(distinct) - logs[:, None]).sum(axis=-1).argmin(axis=1)
            return _in_order(_whole_numbers(shares, particles), distinct[nearest])
    else:
        shares, logs = _normal_grid(spread.log_deviations(shape), particles)
    counts = _whole_numbers(shares, particles)
    counts, logs = counts[counts > 0], logs[counts > 0]
    columns = zip(logs.T, *size_moments(spread, shape), strict=True)
    return _in_order(counts, np.transpose([_matched(counts, *column) for column in columns]))


def size_moments(spread: Polydispersity, shape: Shape) -> tuple[Array, Array]:
    """The mean, and the standard deviation over it, of the factors on length and diameter."""
    if spread.is_measured:
        factors = spread.measured_factors(shape)
        return factors.mean(axis=0), factors.std(axis=0) / factors.mean(axis=0)
    return np.ones(2), np.sqrt(np.expm1(np.sum(spread.log_deviations(shape) ** 2, axis=0)))


def _normal_grid(deviations: Array, particles: int) -> tuple[Array, Array]:
    """Shares and ln(factors) on the finest grid that leaves no class nearly empty."""
    widths = np.abs(deviations).max(axis=1, initial=0.0)

    def rule(nodes: int) -> tuple[Array, Array]:
        # Evenly spaced nodes integrate a Gaussian nearly as well as Gauss's own, with no far tail.
        x = min(hermegauss(nodes)[0][-1], _FURTHEST) * np.linspace(-1, 1, nodes)
        return np.exp(-x * x / 2) / np.exp(-x * x / 2).sum(), x

    def is_affordable(grid: tuple[int, ...]) -> bool:
        least = particles * math.prod(rule(nodes)[0][0] for nodes in grid)
        return math.prod(grid) <= _MOST_CLASSES and least >= _FEWEST_IN_A_CLASS

    grids = itertools.product(range(2, _MOST_ALONG_ONE + 1), repeat=len(widths))
    grid = min(
        filter(is_affordable, grids),
        key=lambda grid: np.sum((widths / np.array(grid) ** 2) ** 2),
        default=(2,) * len(widths),
    )
    shares = np.prod(list(itertools.product(*(rule(nodes)[0] for nodes in grid))), axis=1)
    points = np.array(list(itertools.product(*(rule(nodes)[1] for nodes in grid))))
    return shares, points @ deviations


def _clusters(logs: Array, most: int) -> tuple[Array, Array]:
    """Shares and centres of groups of similar points: the widest is halved, again and again."""
    groups = [logs]
    while len(groups) < most:
        scatter = [len(g) * g.var(axis=0).sum() * (np.ptp(g, axis=0).max() > 0) for g in groups]
        if not max(scatter):
            break
        group = groups.pop(int(np.argmax(scatter)))
        along = group[:, np.argmax(group.var(axis=0))]
        is_low = (along < min(along.mean(), along.max())) | (along == along.min())
        groups += [group[is_low], group[~is_low]]
    shares = np.array([len(group) for group in groups]) / len(logs)
    return shares, np.array([group.mean(axis=0) for group in groups])


def _whole_numbers(shares: Array, total: int) -> Integers:
    exact = shares * total
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(np.round(counts - exact, 9), kind="stable")[: total - counts.sum()]] += 1
    return counts


def _matched(counts: Integers, logs: Array, mean: float, spread: float) -> Array:
    """a·exp(b·logs), with this mean and this standard deviation over it."""
    shares = counts / counts.sum()
    if np.ptp(logs) < 1e-12:
        return np.full(len(logs), mean)
    logs = (logs - logs.max()) / np.ptp(logs)
    low, high = 0.0, 10.0
    for _ in range(60):
        values = np.exp((power := (low + high) / 2) * logs)
        values /= shares @ values
        low, high = (power, high) if shares @ (values - 1) ** 2 < spread**2 else (low, power)
    return mean * values


def _in_order(counts: Integers, factors: Array) -> tuple[Integers, Array]:
    order = np.argsort(np.log(factors) @ [1, 2], kind="stable")
    order = order[counts[order] > 0]
    return counts[order], factors[order]
