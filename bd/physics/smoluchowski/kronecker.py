"""Sums of Kronecker products, and their inverses with the coupling between modes left out.

A vector has the shape (level function, tilt function, mode). Several are stacked in front.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

from bd.physics.smoluchowski.domain import OutOfReach
from particles.types import Array

Solve = Callable[[np.ndarray], np.ndarray]


class Product(NamedTuple):
    """A matrix over (level, θ), element by element in the level, times one over the modes."""

    blocks: Array  # (element, n, n), with n = (degree + 1) · tilt functions
    modes: Any  # dense or sparse


class Operator:
    """Σ products, on the functions that `allowed` (tilt function, mode) keeps.

    The modes of one `group` share a factorisation.
    """

    def __init__(
        self, products: Sequence[Product], allowed: np.ndarray, group: np.ndarray, hermitian: bool
    ) -> None:
        self.products, self.allowed, self.hermitian = products, allowed, hermitian
        self._group = group
        self._members = [np.flatnonzero(group == label) for label in np.unique(group)]
        elements, width, _ = products[0].blocks.shape
        self._stride = width - len(allowed)
        self._rows = self._stride * np.arange(elements)[:, None] + np.arange(width)

    def adjoint(self) -> "Operator":
        products = [Product(p.blocks.swapaxes(1, 2), p.modes.conj().T) for p in self.products]
        return Operator(products, self.allowed, self._group, self.hermitian)

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        count, modes = len(vectors), vectors.shape[-1]
        rows = vectors.reshape(count, -1, modes).swapaxes(0, 1)
        pieces = np.ascontiguousarray(rows[self._rows], dtype=complex)
        total = np.zeros((*self._rows.shape, 2 * count * modes))
        for blocks, matrix in self.products:
            mixed = np.ascontiguousarray(pieces.reshape(-1, modes) @ matrix.T)
            total += blocks @ mixed.view(float).reshape(total.shape)
        # An element's last functions are the next one's first.
        total[1:, : len(self.allowed)] += total[:-1, self._stride :]
        inner = total[:, : self._stride].reshape(-1, total.shape[-1])
        joined = np.concatenate([inner, total[-1, self._stride :]]).view(complex)
        return joined.reshape(-1, count, modes).swapaxes(0, 1).reshape(vectors.shape) * self.allowed

    @cached_property
    def _bands(self) -> list[np.ndarray]:
        """For each group, its diagonal block in LAPACK's band storage, transposed."""
        diagonals = np.array([product.modes.diagonal() for product in self.products])
        diagonals = np.array([diagonals[:, members].mean(axis=1) for members in self._members])
        if np.all(np.abs(diagonals.imag) <= 1e-12 * np.abs(diagonals).max(axis=0)):
            diagonals = diagonals.real
        used = np.flatnonzero(diagonals.any(axis=0))
        blocks = np.array([self.products[index].blocks for index in used.tolist()])
        width, size = self._rows.shape[1], self._rows[-1, -1] + 1
        row, column = np.indices((width, width))
        bands = []
        for members, weights in zip(self._members, diagonals[:, used], strict=True):
            kept = np.resize(self.allowed[:, members[0]], width)
            summed = np.tensordot(weights, blocks, 1) * np.outer(kept, kept)
            summed[:, ~kept, ~kept] = 1.0
            flat = np.zeros((len(summed), width, 2 * width - 1), summed.dtype)
            flat[:, column, width - 1 + row - column] = summed
            band = np.zeros((size, 2 * width - 1), summed.dtype)
            for start, part in zip(self._rows[:, 0], flat, strict=True):
                band[start : start + width] += part
            bands.append(band)
        return bands

    def inverse(self, shift: complex = 0.0, mass: "Operator | None" = None) -> Solve:
        """Solves (self + shift · mass) x = b for one vector, with the modes uncoupled."""
        bands = self._bands
        if mass is not None:
            bands = [band + shift * other for band, other in zip(bands, mass._bands, strict=True)]
        solvers = [_banded(band, self.hermitian) for band in bands]

        def solve(vector: np.ndarray) -> np.ndarray:
            rows = vector.reshape(-1, vector.shape[-1])
            result = np.empty(rows.shape, complex)
            for members, solver in zip(self._members, solvers, strict=True):
                result[:, members] = solver(rows[:, members])
            return result.reshape(vector.shape)

        return solve


def _banded(band: np.ndarray, hermitian: bool) -> Solve:
    reach, scale = band.shape[1] // 2, np.ones((1, 1))
    if hermitian:
        factorise, substitute = lapack.get_lapack_funcs(("pbtrf", "pbtrs"), (band,))
        factor, failed = factorise(band[:, reach:].T, lower=1)
        arguments = {"lower": 1}
    else:
        # Pivoting goes by size, and the rows differ as much as Boltzmann's weight does.
        scale = np.abs(band[:, reach, None]) ** -0.5
        band = band * scale * sliding_window_view(np.pad(scale[:, 0], reach), band.shape[1])
        factorise, substitute = lapack.get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        factor, pivots, failed = factorise(np.pad(band, ((0, 0), (reach, 0))).T, reach, reach)
        arguments = {"kl": reach, "ku": reach, "ipiv": pivots}
    if failed:
        raise OutOfReach("Boltzmann's weight varies too sharply for its basis")

    def solve(right: np.ndarray) -> np.ndarray:
        columns = np.ascontiguousarray(scale * right, dtype=complex).view(factor.dtype)
        solution = substitute(factor, b=columns, **arguments)[0]
        return scale * np.ascontiguousarray(solution).view(complex)

    return solve
