"""The field that one particle scatters."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bd.errors import InputError
from bd.ewdls.optics.setting import Optics
from bd.ewdls.optics.waves import Wave, WeakWave, dot
from particles.mobility import unit_axes
from particles.shapes import Shape
from particles.types import Array

_LARGEST_PHASE = 400  # |Q| · size. Beyond it exp(κ · size / 2) comes near overflow.


class Scatterer:
    """b = Σ A(u) exp(iQ·R) over `waves`, of one shape in one optical setting.

    The waves share q∥ and κ. b is the complex conjugate of the scattered field, for an incident
    field of unit magnitude at the wall. It is in m if exact, and in m³ in Rayleigh-Gans-Debye,
    so that sizes can be compared.

    unit: the b that `amplitude` calls 1.
    error: the Maxwell solver's estimate of A's relative error.
    phase: |Q| · size, or the like for exact scattering: |A|² varies over an angle of 2π / phase.
    """

    def __init__(self, shape: Shape, optics: Optics) -> None:
        phase = optics.wave_number * shape.size
        if phase > _LARGEST_PHASE:
            raise InputError(
                f"|Q| times the particle's size is {phase:.3g}, above the limit of "
                f"{_LARGEST_PHASE}: check the units of q, kappa and the particle"
            )
        self.shape, self.optics = shape, optics
        self.waves: Sequence[Wave]
        if optics.particle_index is None:
            self.waves = [WeakWave(shape, optics, path) for path in optics.paths()]
            self.unit, self.error, self.phase = shape.volume, 0.0, phase
        else:
            from bd.ewdls.optics.exact import exact_waves

            self.waves = waves = exact_waves(shape, optics)
            self.unit, self.error = 1.0, waves[0].error
            # Light that goes to and fro inside the body gives A finer features than Q alone does.
            self.phase = max(phase, *(2 * wave.series.bandwidth - 8 for wave in waves))

    @property
    def fringe_number(self) -> float:
        """The last wave's Q less the first's, which is normal to the wall, in 1/m."""
        return float((self.waves[-1].wave_vector - self.waves[0].wave_vector)[2].real)

    def field(self, position: Array, axis: Array) -> np.ndarray:
        """b, shape (...), at positions (..., 3) in m and unit axes (..., 3)."""
        first, *others = (
            wave.amplitude(axis) * np.exp(1j * dot(position, wave.wave_vector))
            for wave in self.waves
        )
        return sum(others, first)


def amplitude(
    particle: Shape, optics: Optics, position: ArrayLike, orientation: ArrayLike
) -> np.ndarray:
    """The complex amplitude b = Σ A(u) exp(iQ·R), shape (...), that one particle scatters.

    The sum is over the direct wave and, with reflection, the one that the glass sends back.
    `position` (..., 3), in m, broadcasts against `orientation` (..., 3).

    With a `particle_index`, b is in m: |b|² is the power scattered into unit solid angle over
    the evanescent wave's intensity at the wall. Without one it is a pure number: a point-like,
    isotropic particle on the wall has a direct wave of |b| = 1 in VV.

    >>> optics = bd.ewdls.Optics("10 / um", 0, "10 / um")
    >>> b = bd.ewdls.amplitude(bd.Sphere(diameter=1e-9), optics, [0, 0, 1e-7], [0, 0, 1])
    >>> round(float(abs(b) ** 2), 3)
    0.368
    """
    centres = np.asarray(position, dtype=float)
    if centres.shape[-1:] != (3,):
        raise InputError(f"position must have shape (..., 3), not {centres.shape}")
    scatterer = Scatterer(particle, optics)
    return scatterer.field(centres, unit_axes(orientation)) / scatterer.unit
