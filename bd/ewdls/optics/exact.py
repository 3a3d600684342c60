"""The amplitudes A(u) from Maxwell's equations."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bd.ewdls.optics.geometry import about_normal
from bd.ewdls.optics.setting import Optics
from bd.ewdls.optics.waves import Wave
from particles.light.far_field import Beam, far_fields
from particles.light.series import AxisSeries
from particles.shapes import Shape
from particles.types import Array


@dataclass(frozen=True)
class ExactWave(Wave):
    """A is the complex conjugate of the analysed far field, in m."""

    wave_vector: np.ndarray
    series: AxisSeries
    error: float

    def amplitude(self, axis: Array) -> np.ndarray:
        return self.series.value(axis)

    def on_grid(self, tilt: Array, azimuth: Array) -> np.ndarray:
        return self.series.on_grid(tilt, azimuth)


@lru_cache(maxsize=1024)
def exact_waves(shape: Shape, optics: Optics) -> list[ExactWave]:
    geometry, paths = optics.geometry, optics.paths()
    assert geometry is not None and optics.particle_index is not None
    turn = about_normal(optics.azimuth)
    incident = Beam(turn @ geometry.incident, turn @ geometry.transverse(optics.fields[0]))
    outgoing = [Beam(incident.wave_vector + q.conj(), analyser) for q, analyser in paths]
    fields, error = far_fields(
        shape, optics.particle_index / geometry.liquid_index, incident, outgoing
    )
    return [ExactWave(q, f.conjugate(), error) for (q, _), f in zip(paths, fields, strict=True)]


def backscattering(shape: Shape, optics: Optics) -> float:
    """The greatest far field, in m, that the particle sends back or aside, however turned."""
    geometry = optics.geometry
    assert geometry is not None and optics.particle_index is not None
    liquid = geometry.liquid_index
    return _backscattering(shape, geometry.vacuum * liquid, optics.particle_index / liquid)


@lru_cache(maxsize=64)
def _backscattering(shape: Shape, wave_number: float, index: complex) -> float:
    up, across = np.array([0, 0, wave_number]), np.array([1.0, 0, 0])
    outgoing = [Beam(-up, across), Beam(np.roll(up, -1), across)]
    fields = far_fields(shape, index, Beam(up, across), outgoing)[0]
    angles = np.linspace(0, np.pi / 2, 13)
    return max(float(np.abs(field.on_grid(angles, angles)[0]).max()) for field in fields)
