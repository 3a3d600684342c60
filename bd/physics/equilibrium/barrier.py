"""An energy barrier in front of a wall, such as a double layer before a van der Waals well.

It is found in the free energy of the gap, −ln ∫ exp(−U/kT) du, so a rod's easiest way over, which
is tip first, sets its height. Gaps are to the nearer wall.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bd.physics.equilibrium.landscape import HIGHEST_ENERGY, Landscape, axes_at
from particles.types import Array

_UNCROSSABLE = 10.0  # kT; behind a lower barrier the well is part of the sample
_EMPTY_WELL = 1e-10  # a share of Boltzmann's weight
_LEAST_HEIGHT = 2.0  # kT
_GAPS = 240
_FARTHEST = 1e3  # particle sizes


@dataclass(frozen=True)
class Barrier:
    """The ridge between a well at contact and the basin outside it. Energies are in kT."""

    gap: float  # m
    tilt: float  # at which it is lowest
    height: float  # at that tilt, from outside: the one to quote
    climbs: tuple[float, float]  # in free energy, inwards and outwards: what decides a crossing
    well_share: float  # of Boltzmann's weight, if the well could be reached
    log_resistances: tuple[float, float]  # ln(D × the mean time to cross), inwards and outwards

    @property
    def shuts_out(self) -> bool:
        """Whether it keeps particles from a well that would otherwise hold some."""
        return self.climbs[0] >= _UNCROSSABLE and self.well_share > _EMPTY_WELL

    @property
    def shuts_in(self) -> bool:
        return self.climbs[1] >= _UNCROSSABLE

    def crossing_rate(
        self, landscape: Landscape, diffusion: Callable[[Array, Array], Array], inwards: bool = True
    ) -> float:
        """Kramers' rate for one particle near the wall, in 1/s, given kT μ (6, 6) of a state."""
        contact, lever = landscape.shape.contact(np.cos(self.tilt), np.sin(self.tilt))
        normal = np.array([0, 0, 1, 0, -lever, 0])
        tensor = diffusion(contact + self.gap, axes_at(np.array(self.tilt), np.zeros(())))
        return float(normal @ tensor @ normal * np.exp(-self.log_resistances[not inwards]))

    def wells_of(
        self, landscape: Landscape, height: Array, c: Array
    ) -> set[Literal["lower", "upper"] | None]:
        """The wells that hold these states, with None for the basin outside."""
        contact = landscape.shape.contact_height(c)
        lower = height - contact < self.gap
        upper = (landscape.region.walls.separation or np.inf) - height - contact < self.gap
        found: dict[Literal["lower", "upper"] | None, Array]
        found = {"lower": lower, "upper": upper & ~lower, None: ~(lower | upper)}
        return {well for well, inside in found.items() if inside.any()}


def find_barrier(landscape: Landscape) -> Barrier | None:
    """The barrier within one particle size of a wall that most hinders a crossing, if any."""
    shape = landscape.shape
    farthest = min(_FARTHEST * shape.size, landscape.top / (1 + landscape.region.is_slit))
    gap = np.append(0.0, np.geomspace(min(1e-5 * shape.thickness, farthest / 10), farthest, _GAPS))
    tilt, energy, free = _profile(landscape, gap)

    outside = free - np.minimum.accumulate(free[::-1])[::-1]
    inside = free - np.minimum.accumulate(free)
    heights = np.where(gap < shape.size, np.minimum(inside, outside), 0.0)
    if not heights.max() > _LEAST_HEIGHT:
        return None
    top = int(np.argmax(heights))
    well, basin = int(np.argmin(free[:top])), top + int(np.argmin(free[top:]))

    log_width = np.log(np.gradient(gap))
    near = gap <= max(gap[basin] if basin < _GAPS else 0.0, shape.size) + 2 * shape.size
    log_mass = log_width - free
    in_well, in_basin, in_all = (
        np.logaddexp.reduce(part) for part in (log_mass[:top], log_mass[near][top:], log_mass)
    )
    log_ridge = np.logaddexp.reduce((log_width + free)[well : basin + 1][near[well : basin + 1]])
    easiest = int(np.argmin(energy[top]))
    return Barrier(
        gap=float(gap[top]),
        tilt=float(tilt[easiest]),
        height=float(energy[top, easiest] - energy[top:, easiest].min()),
        climbs=(float(outside[top]), float(inside[top])),
        well_share=float(np.exp(in_well - in_all)),
        log_resistances=(float(in_basin + log_ridge), float(in_well + log_ridge)),
    )


def _profile(landscape: Landscape, gap: Array) -> tuple[Array, Array, Array]:
    """Tilts, the least energy over (gap, tilt), and the free energy of each gap."""
    # A straight side or a flat face binds within a tiny angle of lying flat.
    eighth = np.append(np.geomspace(1e-5, 0.1, 20), np.linspace(0.13, np.pi / 4, 10))
    quarter = np.append(eighth, np.pi / 2 - eighth[-2::-1])
    tilt = np.append(quarter, np.pi - quarter[::-1])
    azimuth = np.arange(1 if landscape.is_axisymmetric else 12) * np.pi / 6
    walls = landscape.region.walls
    lowest, highest = walls.height_range(landscape.shape, np.cos(tilt), np.sin(tilt))
    lowest, highest = np.broadcast_arrays(lowest, highest, tilt)[:2]
    heights = [lowest + gap[:, None]]
    if walls.separation is not None:
        heights.append(highest - gap[:, None])
    fits = gap[:, None] <= (highest - lowest) / len(heights) * (1 + 1e-9)
    states = [landscape.energy_at(z[..., None], tilt[:, None], azimuth) for z in heights]
    energy = np.where(fits[..., None], np.concatenate(states, axis=-1), HIGHEST_ENERGY)
    log_weight = np.log(np.gradient(tilt) * np.sin(tilt))[:, None] - energy
    peak = log_weight.max(axis=(1, 2))
    free = -peak - np.log(np.exp(log_weight - peak[:, None, None]).sum(axis=(1, 2)))
    return tilt, energy.min(axis=2), free
