"""Averages over time origins and particles, with errors from the scatter between particles."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, NamedTuple, Self

import numpy as np

from particles.types import Array

COUNT = "count"


class Estimate(NamedTuple):
    """A value and its standard error: two numbers, or two arrays over lags or bins."""

    value: Any
    error: Any

    def times(self, factor: Any) -> "Estimate":
        return Estimate(self.value * factor, self.error * np.abs(factor))

    def item(self) -> "Estimate":
        """As plain numbers, if there is one lag or bin."""
        return Estimate(self.value.item(), self.error.item())


@dataclass
class Averages:
    """The mean and the scatter of each particle's sums S_p, over n_p samples, in lags or bins.

    An average is the ratio Σ S_p / Σ n_p. The mean of the ratios S_p / n_p would be biased
    whenever n_p depends on the motion, as it does when samples are selected by height.
    """

    particles: int
    means: dict[str, Array]  # of S_p, and of n_p under COUNT
    products: dict[tuple[str, str], Any]  # Σ_p of products of two deviations from those means

    @classmethod
    def of(cls, sums: Mapping[str, Array], together: Iterable[Sequence[str]] = ()) -> Self:
        """From arrays (particle, bin). `sums[COUNT]` has a single row if all particles share it.

        `together` lists the groups of names that `estimate` will combine.
        """
        means = {name: rows.mean(axis=0) for name, rows in sums.items()}
        deviations = {name: rows - means[name] for name, rows in sums.items() if len(rows) > 1}
        products: dict[tuple[str, str], Any] = {}
        for group in [*together, *([name] for name in sums)]:
            for a, b in combinations_with_replacement(sorted({COUNT, *group}), 2):
                if (a, b) not in products:
                    varies = a in deviations and b in deviations
                    products[a, b] = (
                        np.einsum("pk,pk->k", deviations[a], deviations[b]) if varies else 0.0
                    )
        return cls(max(map(len, sums.values())), means, products)

    def merge(self, other: "Averages") -> Self:
        """Take in more particles, by the pairwise update of Chan, Golub and LeVeque.

        Their tracks may be shorter, and so have sums for the first lags only.
        """
        other = other._padded(len(self.means[COUNT]))
        share = other.particles / (self.particles + other.particles)
        shifts = {name: other.means[name] - mean for name, mean in self.means.items()}
        for (a, b), product in other.products.items():
            between = (self.particles * share) * shifts[a] * shifts[b]
            self.products[a, b] = between + product + self.products[a, b]
        for name, shift in shifts.items():
            self.means[name] += share * shift
        self.particles += other.particles
        return self

    def _padded(self, size: int) -> "Averages":
        missing = size - len(self.means[COUNT])
        if not missing:
            return self
        means = {name: np.pad(mean, (0, missing)) for name, mean in self.means.items()}
        products = {
            names: np.pad(product, (0, missing)) if np.ndim(product) else product
            for names, product in self.products.items()
        }
        return Averages(self.particles, means, products)

    @property
    def count(self) -> Any:
        """The number of samples in each bin."""
        return np.rint(self.means[COUNT] * self.particles).astype(np.int64)

    def mean(self, name: str) -> Array:
        """The average over all samples; NaN where there are none."""
        count = self.means[COUNT]
        return self.means[name] / np.where(count > 0, count, np.nan)

    def plain(self, name: str) -> Estimate:
        return self.estimate(self.mean(name), {name: 1.0})

    def ratio(self, name: str, count: str) -> tuple[Array, dict[str, Array]]:
        """The average of sums that have a count of their own, and its gradient for `estimate`."""
        share = np.where(self.mean(count) > 0, self.mean(count), np.nan)
        value = self.mean(name) / share
        return value, {name: 1 / share, count: -value / share}

    def spread(self, square: str, components: Iterable[str]) -> tuple[Array, dict[str, Any]]:
        """⟨square⟩ − Σ ⟨component⟩², if `square` sums the components' squares, and its gradient."""
        means = {name: self.mean(name) for name in components}
        value = np.maximum(self.mean(square) - sum(mean**2 for mean in means.values()), 0.0)
        return value, {square: 1.0} | {name: -2 * mean for name, mean in means.items()}

    def variance(self, square: str, components: Iterable[str]) -> Estimate:
        return self.estimate(*self.spread(square, components))

    def estimate(self, value: Array, gradient: Mapping[str, Any]) -> Estimate:
        """A function of averages with its standard error, given ∂value/∂mean(name).

        With equal n_p, the error of a plain average is std(S_p / n_p, ddof=1) / √particles. It is
        NaN where a single particle gives nearly all the samples.
        """
        slopes = {**gradient, COUNT: -sum(g * self.mean(name) for name, g in gradient.items())}
        scatter = sum(
            (1 if a == b else 2) * slopes[a] * slopes[b] * self.products[a, b]
            for a, b in combinations_with_replacement(sorted(slopes), 2)
        )
        total = self.particles * self.means[COUNT]
        squares = self.products[COUNT, COUNT] + total * self.means[COUNT]
        # (Σn)² − Σn² is Bessel's correction for unequal weights.
        norm = np.where(total**2 > 1.5 * squares, total**2 - squares, np.nan)
        return Estimate(value, np.sqrt(np.maximum(scatter, 0.0) / norm))


def add_sums(totals: dict[str, Array], sums: Mapping[str, Array]) -> None:
    """Add the sums of a further stretch of the same tracks to `totals`."""
    for name, values in sums.items():
        totals[name] = totals[name] + values if name in totals else values


def labelled(
    estimates: Mapping[str, Estimate], labels: Mapping[str, tuple[str, str]], dimension: Any
) -> dict[str, Any]:
    """xarray variables `<name>` and `<name>_error`, from each name's (units, description)."""
    variables = {}
    for name, (value, error) in estimates.items():
        units, description = labels[name]
        variables[name] = (dimension, value, {"units": units, "long_name": description})
        about_error = {"units": units, "long_name": f"standard error of {name}"}
        variables[f"{name}_error"] = (dimension, error, about_error)
    return variables
