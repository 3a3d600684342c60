"""The field that one particle scatters, in the Rayleigh-Gans-Debye approximation."""

import numpy as np
from numpy.typing import ArrayLike

from bd.errors import InputError
from bd.ewdls.optics.form_table import FormTable
from bd.ewdls.optics.setting import Optics, about_normal
from particles.mobility import unit_axes
from particles.shapes import Shape
from particles.types import Array

_LARGEST_PHASE = 400  # |Q| · size. Beyond it exp(κ · size / 2) comes near overflow.


class Scatterer:
    """b = (e_s·α(u)·e_i*) f(Q, u) exp(iQ·R) of one shape in one optical setting, in units of α⊥.

    With q = k_s − k_i and Q = q + i(κ/2) n this is the complex conjugate of the scattered
    field, which is why e_i is conjugated and e_s is not.
    """

    def __init__(self, shape: Shape, optics: Optics) -> None:
        phase = optics.wave_number * shape.size
        if phase > _LARGEST_PHASE:
            raise InputError(
                f"|Q| times the particle's size is {phase:.3g}, above the limit of "
                f"{_LARGEST_PHASE}: check the units of q, kappa and the particle"
            )
        self.shape, self.optics = shape, optics
        self._wave_vector = optics.wave_vector
        incident, self._analysed = np.array(optics.fields) @ about_normal(optics.azimuth).T
        self._incident = incident.conj()
        self._excess = optics.polarisability_ratio - 1
        self._form = FormTable(shape, self._wave_vector)

    def field(self, position: Array, axis: Array) -> np.ndarray:
        """b, shape (...), at positions (..., 3) in m and unit axes (..., 3)."""
        return self.centred(axis) * np.exp(1j * _dot(position, self._wave_vector))

    def centred(self, axis: Array) -> np.ndarray:
        """b of a particle centred at the origin."""
        return self._polarisation(axis) * self._form.value(_dot(axis, self._wave_vector))

    def at_contact(self, axis: Array) -> np.ndarray:
        """exp(−κ h/2): how much weaker the field is at the centre of a particle on the wall."""
        return np.exp(-self.optics.kappa / 2 * self.shape.contact_height(axis[..., 2]))

    def gradient(self, axis: Array) -> np.ndarray:
        """𝓛b = (∇b, u × ∂b/∂u), shape (..., 6), of a particle centred at the origin."""
        along = _dot(axis, self._wave_vector)[..., None]
        form, polarisation = self._form.value(along), self._polarisation(axis)[..., None]
        polarisation_slope = self._excess * (
            _dot(axis, self._incident)[..., None] * self._analysed
            + _dot(axis, self._analysed)[..., None] * self._incident
        )
        by_axis = form * polarisation_slope
        by_axis += polarisation * self._form.slope(along) * self._wave_vector
        by_position = 1j * polarisation * form * self._wave_vector
        return np.concatenate([by_position, np.cross(axis, by_axis)], axis=-1)

    def _polarisation(self, axis: Array) -> np.ndarray:
        """e_s·α·e_i*, with α = 1 + (α∥/α⊥ − 1) uu."""
        isotropic = self._analysed @ self._incident
        if self._excess == 0:
            return np.broadcast_to(isotropic, axis.shape[:-1])
        return isotropic + self._excess * _dot(axis, self._analysed) * _dot(axis, self._incident)


def amplitude(
    particle: Shape, optics: Optics, position: ArrayLike, orientation: ArrayLike
) -> np.ndarray:
    """The complex amplitude b, shape (...), that one particle scatters.

    `position` (..., 3), in m, broadcasts against `orientation` (..., 3). A point-like,
    isotropic particle on the wall has |b| = 1 in VV.
    """
    centres = np.asarray(position, dtype=float)
    if centres.shape[-1:] != (3,):
        raise InputError(f"position must have shape (..., 3), not {centres.shape}")
    return Scatterer(particle, optics).field(centres, unit_axes(orientation))


def _dot(real: Array, constant: np.ndarray) -> np.ndarray:
    """real · constant for a complex constant, without a complex copy of the large array."""
    total = np.zeros(real.shape[:-1], dtype=complex)
    for part, weights in ((total.real, constant.real), (total.imag, constant.imag)):
        for index in np.flatnonzero(weights):
            part += weights[index] * real[..., index]
    return total
