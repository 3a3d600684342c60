"""One term A(u) exp(iQ·R) of the scattered amplitude, and A in Rayleigh-Gans-Debye."""

from abc import ABC, abstractmethod

import numpy as np

from bd.ewdls.optics.form_table import FormTable
from bd.ewdls.optics.geometry import Path, about_normal
from bd.ewdls.optics.setting import Optics
from bd.physics.equilibrium.landscape import axes_at
from particles.shapes import Shape
from particles.types import Array


class Wave(ABC):
    """The light that reaches the detector by one path. Axes are unit vectors (..., 3)."""

    wave_vector: np.ndarray  # Q, complex, (3,), in 1/m

    @abstractmethod
    def amplitude(self, axis: Array) -> np.ndarray:
        """A, shape (...)."""

    @abstractmethod
    def on_grid(self, tilt: Array, azimuth: Array) -> np.ndarray:
        """A, ∂A/∂θ and (∂A/∂φ)/sin θ, shape (3, tilts, azimuths)."""


class WeakWave(Wave):
    """A = V (e_s·α(u)*·e_i*) f(Q, u), in m³, with α = 1 + (α∥/α⊥ − 1) uu.

    It is the complex conjugate of the scattered field, which is why e_i and α are conjugated.
    """

    def __init__(self, shape: Shape, optics: Optics, path: Path) -> None:
        self.wave_vector = path.wave_vector
        self._analysed = shape.volume * path.analyser.conj()
        self._incident = about_normal(optics.azimuth) @ np.conj(optics.fields[0])
        self._excess = np.conj(optics.polarisability_ratio - 1)
        self._form = FormTable(shape, self.wave_vector)

    def amplitude(self, axis: Array) -> np.ndarray:
        return self._polarisation(axis) * self._form.value(dot(axis, self.wave_vector))

    def on_grid(self, tilt: Array, azimuth: Array) -> np.ndarray:
        axis, along_tilt = (axes_at(tilt[:, None] + turn, azimuth) for turn in (0, np.pi / 2))
        directions = along_tilt, axes_at(np.array(np.pi / 2), azimuth + np.pi / 2)
        along, polarisation = dot(axis, self.wave_vector), self._polarisation(axis)
        form = self._form.value(along)
        terms = [(polarisation * self._form.slope(along), self.wave_vector)]
        if self._excess:
            pair = self._incident, self._analysed
            terms += [(self._excess * form * dot(axis, a), b) for a, b in (pair, pair[::-1])]
        slopes = (np.sum([f * dot(d, vector) for f, vector in terms], axis=0) for d in directions)
        return np.stack([polarisation * form, *slopes])

    def _polarisation(self, axis: Array) -> np.ndarray:
        isotropic = self._analysed @ self._incident
        if self._excess == 0:
            return np.broadcast_to(isotropic, axis.shape[:-1])
        return isotropic + self._excess * dot(axis, self._analysed) * dot(axis, self._incident)


def dot(real: Array, constant: np.ndarray) -> np.ndarray:
    """real · constant for a complex constant, without a complex copy of the large array."""
    total = np.zeros(real.shape[:-1], dtype=complex)
    for part, weights in ((total.real, constant.real), (total.imag, constant.imag)):
        for index in np.flatnonzero(weights):
            part += weights[index] * real[..., index]
    return total
