"""The basis for the azimuth and for the position along the wall.

The azimuth has sines and cosines. A free x enters as exp(iq x) alone, and one that a trap holds
as Hermite polynomials; y likewise.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bd.physics.equilibrium.landscape import Lateral
from particles.types import Array

_MOST_DENSE = 100  # modes


class _Line(NamedTuple):
    """Orthonormal functions of x or of y, as columns in a basis that also holds their slopes."""

    values: np.ndarray
    slopes: np.ndarray
    waves: np.ndarray  # column n: the coefficients of exp(iq x) times the polynomial of order n


def hermite_orders(wave_number: float, well: tuple[float, float] | None, spare: int) -> range:
    """The polynomials that exp(iq x) needs. Their weights in it are Poisson's, of mean (qσ)²."""
    if well is None:
        return range(1)
    mean = (wave_number * well[1]) ** 2
    spread = (3.6 + 0.3 * spare) * math.sqrt(mean)
    return range(max(int(mean - spread), 0), int(mean + spread) + spare + 2)


class Modes:
    """Products of a harmonic up to `harmonics` and a function each of x and y, orthonormal."""

    def __init__(
        self, harmonics: int, wave_vector: Array, heading: Array, wells: Lateral, spares: list[int]
    ) -> None:
        count = 2 * harmonics + 12
        # Measured from q∥, cosines and sines do not mix, and often only one kind is needed.
        self.azimuth = 2 * np.pi * np.arange(count) / count + math.atan2(heading[1], heading[0])
        self._orders = order = (np.arange(2 * harmonics + 1) + 1) // 2
        self.values = self.harmonics(self.azimuth)
        self._lines = [_line(*line) for line in zip(wave_vector, wells, spares, strict=True)]
        self.waves = np.kron(*(line.waves for line in self._lines))
        self.order = np.repeat(order, len(self.waves))
        # Modes of one group differ only as a cosine does from a sine.
        self.group = self.order * len(self.waves) + np.arange(len(self.order)) % len(self.waves)

        cos, sin = (f(self.azimuth)[:, None] * self.values for f in (np.cos, np.sin))
        # Each action is a sum of (its result on the harmonics, the line that it differentiates).
        self._actions: dict[str, list[tuple[Array, int | None]]] = {
            "same": [(self.values, None)],
            "outward": [(cos, 0), (sin, 1)],
            "sideways": [(-sin, 0), (cos, 1)],
            "azimuth": [(order * self.harmonics(self.azimuth, np.pi / 2), None)],
        }

    def harmonics(self, azimuth: Array, advance: float = 0.0) -> Array:
        """1, √2 cos φ, √2 sin φ, √2 cos 2φ and so on, (azimuth, harmonic), advanced in phase."""
        phase = np.outer(azimuth - self.azimuth[0], self._orders) + advance
        phase[:, 2::2] -= np.pi / 2
        return np.where(self._orders > 0, math.sqrt(2), 1.0) * np.cos(phase)

    def matrix(self, left: str, right: str, factor: Array | float = 1.0) -> Any:
        """⟨(left χ)* factor (right ψ)⟩ over the modes χ and ψ, for a factor at each azimuth."""
        kron = np.kron if len(self.order) <= _MOST_DENSE else _sparse_kron
        total: Any = 0
        for test, test_line in self._actions[left]:
            for trial, trial_line in self._actions[right]:
                part = (test.T * factor) @ trial / len(self.azimuth)
                part[np.abs(part) < 1e-11] = 0.0
                for index, line in enumerate(self._lines):
                    one, other = (line[index == which] for which in (test_line, trial_line))
                    part = kron(part, one.conj().T @ other)
                total = total + part
        return total


def _sparse_kron(left: Any, right: Any) -> Any:
    return sparse.kron(sparse.csr_array(left), sparse.csr_array(right), format="csr")


def _line(wave_number: float, well: tuple[float, float] | None, spare: int) -> _Line:
    if well is None:
        return _Line(np.ones((1, 1)), np.full((1, 1), 1j * wave_number), np.ones((1, 1)))
    from scipy.special import gammaln, xlogy

    order, phase = np.array(hermite_orders(wave_number, well, spare)), wave_number * well[1]
    size = len(order)
    wave = np.exp(xlogy(order, abs(phase)) - (phase**2 + gammaln(order + 1)) / 2)
    waves = [wave * (1j * np.sign(phase)) ** order]
    # exp(iq x) commutes with raising the order, but for a constant.
    for n in range(1, len(hermite_orders(0.0, well, spare))):
        raised = np.sqrt(order) * np.r_[0.0, waves[-1][:-1]]
        waves.append((raised + 1j * phase * waves[-1]) / math.sqrt(n))
    slopes = np.eye(size + 1, size) * np.sqrt(order) / well[1]
    return _Line(np.eye(size + 1, size, -1), slopes, np.transpose(waves))
