"""A shape's form amplitude at one complex wave vector, tabulated over the orientation."""

import math

import numpy as np

from particles.shapes import Shape

_TERMS = 12


class FormTable:
    """f and df/da as functions of a = Q·u, for Q = q + i(κ/2) n.

    Q·Q is fixed, so f is an even, entire function of a alone. The table holds its Taylor series
    about each node of a square grid in the complex plane. It is good to about 1e-9 of the local
    size of f, and as quick for a shape that needs a quadrature as for a sphere.
    """

    def __init__(self, shape: Shape, wave_vector: np.ndarray) -> None:
        # f changes over 1/(the body's radius), or faster for a wide body with its axis along Q.
        radius = math.hypot(shape.length, shape.diameter) / 2
        self._cell = 1 / radius / max(1.0, np.linalg.norm(wave_vector) * shape.diameter / 20)
        self._columns, self._rows = (
            math.ceil(np.linalg.norm(part) / self._cell) + 1
            for part in (wave_vector.real, wave_vector.imag)
        )
        nodes = np.arange(self._columns)[:, None] + 1j * np.arange(1 - self._rows, self._rows)
        # Cauchy's formula, on the circle through the corners of each cell.
        order, corner = np.arange(_TERMS)[:, None], math.sqrt(0.5)
        a = self._cell * (nodes.ravel() + corner * np.exp(2j * np.pi * order / _TERMS))
        around = shape.form_amplitude(a, wave_vector @ wave_vector - a * a)
        self._series = np.fft.fft(around, axis=0) / (_TERMS * corner**order)
        self._slope_series = (self._series * order)[1:] / self._cell

    def value(self, a: np.ndarray) -> np.ndarray:
        return self._sum(self._series, a * np.copysign(1 / self._cell, a.real))

    def slope(self, a: np.ndarray) -> np.ndarray:
        """df/da, in m."""
        sign = np.copysign(1.0, a.real)
        return sign * self._sum(self._slope_series, a * (sign / self._cell))

    def _sum(self, series: np.ndarray, point: np.ndarray) -> np.ndarray:
        column, row = np.rint(point.real), np.rint(point.imag)
        node = (column * (2 * self._rows - 1) + row + (self._rows - 1)).astype(np.intp)
        offset = point - (column + 1j * row)
        total = series[-1].take(node)
        for coefficients in series[-2::-1]:
            total *= offset
            total += coefficients.take(node)
        return total
