"""Screened electrostatics, integrated over the particle's surface."""

import functools
import math
from typing import Annotated

import numpy as np

from bd.fields.rules import Quantity, Whole
from bd.forces.base import Force, Pose, Setting, require_heat, require_reach
from bd.forces.body.outline import gauss_outline
from bd.forces.body.table import KEPT_TABLES, TiltAxis, as_table, interpolate
from particles import spline
from particles.shapes import Shape, Sphere
from particles.types import Array, Value

ELEMENTARY_CHARGE = 1.602176634e-19  # C
AVOGADRO = 6.02214076e23  # 1/mol
VACUUM_PERMITTIVITY = 8.8541878188e-12  # F/m


class DoubleLayer(Force):
    """U = ε Ψ_p Ψ_w ∮ (κ + K − κ n_z) exp(−κz) dS, by linear superposition of two double layers.

    K is the surface's mean curvature and n its outward normal. Each far-field potential is
    Ψ = (4kT/ve) tanh(veψ/4kT), for the surface potential ψ (V) and a symmetric salt of `valence` v
    at `salt_concentration` (mol/m³, which is mM). For a sphere of radius a this is exactly
    4π ε a Ψ_p Ψ_w exp(−κ gap).
    """

    from_wall = True

    particle_potential: Annotated[float, Quantity("V", usual=0.5)]
    wall_potential: Annotated[float, Quantity("V", usual=0.5)]
    salt_concentration: Annotated[float, Quantity("mol/m^3", "positive")]
    valence: Annotated[int, Whole(bits=3)] = 1
    relative_permittivity: Annotated[float, Quantity(sign="positive")] = 78.4

    def debye_length(self, kT: float) -> float:
        """1/κ, in m."""
        ions = 2 * AVOGADRO * self.salt_concentration
        return math.sqrt(self._permittivity * kT / ions) / (self.valence * ELEMENTARY_CHARGE)

    def energy(self, pose: Pose, setting: Setting) -> Value:
        length = self.debye_length(setting.kT)
        saturation = self._saturation(setting.kT)
        scale = self._permittivity * length * saturation**2
        for potential in (self.particle_potential, self.wall_potential):
            scale *= math.tanh(potential / saturation)
        tilt, table = _log_surface_integral(setting.shape, length)
        log_integral = spline.evaluate(tilt.coordinate(pose.c, pose.s), 0.5, table).value[0]
        return scale * np.exp(log_integral - pose.z * (1 / length))

    def check(self, setting: Setting) -> None:
        require_heat("", setting)
        require_reach("salt_concentration", self.debye_length(setting.kT), setting.shape)

    def warnings(self, setting: Setting) -> list[str]:
        length, radius = self.debye_length(setting.kT), setting.shape.thickness / 2
        is_linear = abs(self.particle_potential) <= self._saturation(setting.kT) / 2
        messages = []
        if length > radius and not (isinstance(setting.shape, Sphere) and is_linear):
            messages.append(
                f"forces.double_layer: the Debye length, {length:.3g} m, exceeds half the "
                f"particle's thickness, {radius:.3g} m, so the energy is only a rough estimate"
            )
        if self.salt_concentration * self.valence**2 > 100:
            messages.append(
                "forces.double_layer: above an ionic strength of 0.1 M the Debye length is "
                "under 1 nm, and Poisson-Boltzmann theory is unreliable"
            )
        return messages

    @property
    def _permittivity(self) -> float:
        return self.relative_permittivity * VACUUM_PERMITTIVITY

    def _saturation(self, kT: float) -> float:
        """The greatest far-field potential, in V."""
        return 4 * kT / (self.valence * ELEMENTARY_CHARGE)


@functools.lru_cache(maxsize=KEPT_TABLES)
def _log_surface_integral(shape: Shape, length: float) -> tuple[TiltAxis, Array]:
    """ln κ∮ (κ + K − κ n_z) exp(−κ(z − H)) dS over the tilt, for the centre at H and κ = 1/length.

    It is measured from the centre, since the gap has a kink where a rod lies flat and this has not.
    """
    from scipy.special import i0e, i1e

    # The logarithm grows as size / length, and its error as that times the spacing cubed.
    tilt = TiltAxis.of(shape, length, spacing=min(0.02, 0.1 * (length / shape.size) ** (1 / 3)))
    x, r, dx, dr = (part / length for part in gauss_outline(shape.meridian(), length))
    slope, arc = np.arctan2(dr, dx), np.hypot(dx, dr)
    logs = []
    for c, s in zip(*tilt.samples(), strict=True):
        depth = s * r - c * x
        even, odd = np.exp(depth - depth.max()) * (i0e(s * r), i1e(s * r))
        underside = r * (c * even * dr + s * odd * dx)
        # By parts, which needs no second derivative and counts the curvature of sharp edges too.
        curvature = (even * dx + slope * (even * dr + r * (s * odd * dr - c * even * dx))) / 2
        logs.append(
            depth.max() + np.log(2 * np.pi * np.sum(r * even * arc + curvature + underside))
        )
    coefficients = interpolate(np.array(logs), level_ends=True)
    return tilt, as_table(np.repeat(coefficients[:, None], 3, axis=1))
