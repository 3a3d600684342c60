"""A smooth function of the axis u that is the same at −u, as a double Fourier series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from particles.types import Array

_POLE = 1e-7  # rad: θ is kept this far from the poles, where the azimuth has no meaning
_POINTS_AT_ONCE = 1024
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class AxisSeries:
    """Σ c[j, ν] exp(iνφ) times cos 2jθ for even ν, and sin 2(j + 1)θ for odd ν, with ν centred."""

    coefficients: np.ndarray

    @staticmethod
    def tilts(count: int) -> Array:
        return (np.arange(count) + 0.5) * np.pi / (2 * count)

    @classmethod
    def through(cls, harmonics: np.ndarray) -> "AxisSeries":
        """From the harmonics in φ at `tilts`, shape (tilt, ν)."""
        count, width = harmonics.shape
        angles = 2 * np.outer(np.arange(count + 1), cls.tilts(count))
        even, odd = np.cos(angles[:-1]), np.sin(angles[1:])
        even[0], odd[-1] = even[0] / 2, odd[-1] / 2
        is_odd = (np.arange(width) - width // 2) % 2
        return cls(np.where(is_odd, odd @ harmonics, even @ harmonics) * (2 / count))

    def in_frame(self, frame: Array) -> "AxisSeries":
        """The function u ↦ self(frame @ u), for a rotation matrix."""
        count = len(self.coefficients)
        tilt, azimuth = self.tilts(count)[:, None], np.arange(4 * count) * np.pi / (2 * count)
        around = np.sin(tilt) * np.exp(1j * azimuth)
        axis = np.stack(np.broadcast_arrays(around.real, around.imag, np.cos(tilt)), axis=-1)
        harmonics = np.fft.fftshift(np.fft.fft(self.value(axis @ frame.T), norm="forward"), axes=1)
        sizes = np.abs(harmonics)
        felt = np.flatnonzero((sizes >= _NEGLIGIBLE * sizes.max(axis=1)[:, None]).any(axis=0))
        half = min(int(np.abs(felt - 2 * count).max()), 2 * count - 1)
        return self.through(harmonics[:, 2 * count - half : 2 * count + half + 1])

    def conjugate(self) -> "AxisSeries":
        return AxisSeries(self.coefficients[:, ::-1].conj())

    @cached_property
    def _orders(self) -> np.ndarray:
        return np.arange(self.coefficients.shape[1]) - self.coefficients.shape[1] // 2

    @cached_property
    def bandwidth(self) -> int:
        """The harmonic, in θ or φ, above which lies a ten-thousandth of the squared gradient."""
        harmonic = np.maximum(2 * np.arange(len(self.coefficients))[:, None], np.abs(self._orders))
        power = np.bincount(harmonic.ravel(), np.abs(harmonic * self.coefficients).ravel() ** 2)
        return int(np.searchsorted(np.cumsum(power), (1 - 1e-4) * power.sum()))

    @cached_property
    def _matrix(self) -> Array:
        """From cos 0, sin 0, cos 2θ, sin 2θ, ... to the harmonics' real and imaginary parts."""
        matrix = np.zeros((len(self.coefficients) + 1, 2, len(self._orders)), dtype=complex)
        matrix[:-1, 0] = self.coefficients * (1 - self._orders % 2)
        matrix[1:, 1] = self.coefficients * (self._orders % 2)
        return matrix.reshape(-1, len(self._orders)).view(float)

    def _harmonics(self, waves: np.ndarray) -> np.ndarray:
        return (waves.view(float) @ self._matrix).view(complex)

    def on_grid(self, tilt: Array, azimuth: Array) -> np.ndarray:
        """The value, ∂/∂θ and (∂/∂φ)/sin θ, shape (3, tilts, azimuths)."""
        tilt = np.clip(tilt, _POLE, np.pi - _POLE)
        waves = _powers(np.exp(2j * tilt), len(self.coefficients) + 1)
        value = self._harmonics(waves)
        by_tilt = self._harmonics(waves * 2j * np.arange(waves.shape[1]))
        by_azimuth = value * 1j * self._orders / np.sin(tilt)[:, None]
        return np.array([value, by_tilt, by_azimuth]) @ np.exp(1j * np.outer(self._orders, azimuth))

    def value(self, axis: Array) -> np.ndarray:
        """At unit axes (..., 3)."""
        x, y, z = axis.reshape(-1, 3).T.astype(float)
        result = np.full(len(x), self.coefficients[0, 0])
        if self.coefficients.size > 1:
            doubled = np.exp(2j * np.arctan2(np.hypot(x, y), z))
            azimuth = np.arctan2(y, x)
            for first in range(0, len(x), _POINTS_AT_ONCE):
                some = slice(first, first + _POINTS_AT_ONCE)
                harmonics = self._harmonics(_powers(doubled[some], len(self.coefficients) + 1))
                result[some] = self._around(harmonics, azimuth[some])
        return result.reshape(axis.shape[:-1])

    def _around(self, harmonics: np.ndarray, azimuth: Array) -> np.ndarray:
        waves = _powers(np.exp(-1j * azimuth), len(self._orders))
        return np.vecdot(waves, harmonics) * np.exp(1j * self._orders[0] * azimuth)


def _powers(base: np.ndarray, count: int) -> np.ndarray:
    powers = np.empty((len(base), count), dtype=complex)
    powers[:, 0], powers[:, 1:] = 1, base[:, None]
    return np.cumprod(powers, axis=1, out=powers)
