"""How finely a domain is divided. These are guesses: refinement finds the error."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from bd.physics.smoluchowski.domain import Domain, OutOfReach
from bd.physics.smoluchowski.modes import hermite_orders
from particles.quadrature import composite_gauss
from particles.types import Array

# An element spans about this phase of the observable, this ln of the distance from a wall, and
# this many times √(D/shear rate) where a tumbling particle can touch.
_PHASE, _GRADING, _TUMBLING = 3.5, 1.4, 3.0
# It spans about this energy, or the second on a barrier. States above the third get none. In kT.
_RISE, _BARRIER_RISE, _UNREACHED = 12.0, 4.0, 24.0
_UNRESOLVED = 3e-4  # share of the observable that the coarsest angular basis may miss
_MOST_SAMPLES = 512  # of the azimuth
_MOST_ENTRIES = 2.5e7  # in the bands of one factorisation
_MOST_DRAG = 0.75  # from 1 on, the density has no series in the trap's polynomials
_MOST_GROUPS, _HIGHEST_RUNG = 5000, 7


class Resolution(NamedTuple):
    """The whole numbers of a discretisation. With these held, it is continuous in the physics."""

    elements: tuple[int, int]  # in the level, below and above the landscape's blend
    tilt_degree: int
    harmonics: int
    rung: int = 0  # of refinement
    shifts: int = 0  # of the reduction; 0: to be chosen
    sweeps: int = 0

    @property
    def degree(self) -> int:
        return 3 + self.rung

    def refined(self) -> "Resolution":
        """A finer one in every direction that has any variation."""
        tilt_degree = self.tilt_degree and self.tilt_degree + 2 + self.tilt_degree // 8
        harmonics = self.harmonics and self.harmonics + 1 + self.harmonics // 8
        return Resolution(self.elements, tilt_degree, harmonics, self.rung + 1)


def coarsest(domain: Domain) -> Resolution:
    """The first resolution to try, from the observable and the weight alone."""
    _, running, blend = _element_count(domain, 0)
    below, above = (math.ceil(count - 0.2) for count in (blend, running[-1] - blend))
    return Resolution((below, max(above, 2 - below)), *_angular_needs(domain))


def require_affordable(domain: Domain, resolution: Resolution, slack: float = 1.0) -> None:
    if domain.drag.scatter.max() > _MOST_DRAG:
        raise OutOfReach("the flow spreads it far beyond the width of its trap")
    tilts = len(domain.bounds(resolution.rung)[2]) * resolution.tilt_degree + 1
    spares = domain.spare_orders(resolution.rung)
    lines = zip(domain.observable.along_wall, domain.layer.lateral, spares, strict=True)
    groups = math.prod(len(hermite_orders(*line)) for line in lines)
    groups *= resolution.harmonics + 1
    size = sum(resolution.elements) * resolution.degree * tilts * groups
    entries = size * (resolution.degree + 1) * tilts * (4 if domain.flow else 1)
    if entries > slack * _MOST_ENTRIES or groups > _MOST_GROUPS:
        raise OutOfReach(f"it would need some {2 * size:.1g} unknowns")
    if resolution.rung > _HIGHEST_RUNG:
        raise OutOfReach("refining does not settle it")


def level_edges(domain: Domain, resolution: Resolution) -> Array:
    """The elements' edges. One is at the blend, where the level's map has a kink."""
    levels, running, blend = _element_count(domain, resolution.rung)
    below, above = resolution.elements
    knots = [(0, 0.0), (below + above, running[-1])]
    if below and above and 0 < blend < running[-1]:
        knots.insert(1, (below, blend))
    marks = np.interp(np.arange(below + above + 1), *np.transpose(knots))
    return np.interp(marks, running, levels)


def _element_count(domain: Domain, rung: int) -> tuple[Array, Array, float]:
    """Levels, how many elements are wanted below each, and how many below the blend."""
    low, high, _ = domain.bounds(rung)
    levels = np.r_[low, domain.levels[(domain.levels > low) & (domain.levels < high)], high]
    steps = _for_the_observable(domain, levels) + _for_the_energy(domain, levels)
    running = np.r_[0.0, np.cumsum(steps + 1e-9)]
    return levels, running, float(np.interp(domain.landscape.region.blend, levels, running))


def _for_the_observable(domain: Domain, levels: Array) -> Array:
    """The elements between each two levels, for its waves and for the layers at the walls."""
    landscape, size, lit = domain.landscape, domain.system.shape.size, domain.lit.sum(axis=1)
    lit_below, lit_above = (
        np.interp(levels, domain.levels, share)
        for share in (np.r_[0, np.cumsum(lit)], np.r_[np.cumsum(lit[::-1])[::-1], 0])
    )
    height = landscape.height(levels[:, None], domain.tilt)[0] @ domain.tilt_share
    along, carrier = math.hypot(*domain.observable.along_wall), abs(domain.carrier)
    wave = max(abs(k - domain.carrier) for k in domain.observable.normal)
    # Shear winds the phase up over the height, until diffusion wipes it out.
    winding = along * domain.shear_rate
    wave += min(2 * (winding / domain.diffusion) ** (1 / 3), winding * domain.longest)
    # An element's error goes as a high power of its width, so dim ones may be somewhat wider.
    steps = wave * np.diff(height) * lit_above[:-1] ** 0.1 / _PHASE

    sharpest = max(wave + along + carrier, 1 / size, 1 / (domain.middle - levels[0]))
    if domain.flow and not domain.is_round:
        # A tumbling particle vaults off the wall, and leaves thin layers where it can touch.
        layer = math.sqrt(domain.diffusion / domain.shear_rate)
        steps += np.diff(np.minimum(levels, landscape.region.blend)) / layer / _TUMBLING
        sharpest = max(sharpest, size / (8 * layer**2))
    walls = [(levels - levels[0], lit_below)]
    if levels[-1] > 0.999 * landscape.top:
        walls.append((levels[-1] - levels, lit_above))
    for distance, nearer in walls:
        seen = np.minimum(30 * (nearer[1:] + nearer[:-1]), 1.0) ** 0.15
        steps += np.abs(np.diff(np.log(distance + 0.4 / sharpest))) * seen / _GRADING
        if carrier:
            # A wall sends back the opposite wave, which is resolved for this many radians.
            phase = min(carrier * domain.spread / 2, 3e3 / (carrier * domain.middle), 60)
            steps += np.abs(np.diff(np.exp(-distance * carrier / phase))) * 2 * phase / _PHASE
    return steps


def _for_the_energy(domain: Domain, levels: Array) -> Array:
    centres = (domain.levels[1:] + domain.levels[:-1]) / 2
    energy = -np.log(domain.mass.sum(axis=1) / np.diff(domain.levels) + 1e-300)
    energy = np.interp(levels, centres, energy)
    energy = np.minimum(energy, np.interp(domain.middle, levels, energy) + _UNREACHED)
    wells = np.maximum(np.minimum.accumulate(energy), np.minimum.accumulate(energy[::-1])[::-1])
    return np.abs(np.diff(energy)) / _RISE + np.abs(np.diff(energy - wells)) / _BARRIER_RISE


def _angular_needs(domain: Domain) -> tuple[int, int]:
    """The degree in θ and the harmonics that hold the observable, midway up the layer."""
    intervals, level, count = domain.bounds(0)[2], np.array([[domain.middle]]), 32
    while count <= _MOST_SAMPLES:
        azimuth = 2 * np.pi * np.arange(count) / count
        unit, weights = composite_gauss([0.0, 1.0], count)
        tilt = (intervals[:, :1] + np.diff(intervals) * unit).ravel()
        height = domain.landscape.height(level, tilt)[0]
        values = domain.observable.values(height[..., None], tilt, azimuth)
        values = np.broadcast_to(values, (1, len(tilt), count))[0]
        if domain.is_round and np.abs(values - values[0, 0]).max() <= 1e-7 * abs(values[0, 0]):
            return 0, 0
        log_weight = domain.landscape.log_weight(level, tilt[:, None], azimuth)
        weight = np.exp(log_weight - log_weight.max()) + 1e-30
        mean = weight.mean(axis=1, keepdims=True)
        root = np.sqrt(mean * ((np.diff(intervals) * weights).ravel() * np.sin(tilt))[:, None])
        parts = np.fft.fft(values * np.sqrt(weight / mean) * root)
        order = np.abs(np.fft.fftfreq(count, 1 / count)).astype(int)
        by_harmonic = np.bincount(order, np.sum(np.abs(parts) ** 2, axis=0))
        powers = legendre.legvander(2 * unit - 1, 3 * count // 4)
        basis = np.linalg.qr(root.reshape(-1, count, 1) * powers)[0]
        projected = basis.swapaxes(1, 2) @ parts.reshape(-1, count, count)
        by_degree = np.sum(np.abs(projected) ** 2, axis=(0, 2))
        degree, harmonics = (
            int(np.sum(np.cumsum(power) < (1 - _UNRESOLVED) * by_harmonic.sum()))
            for power in (by_degree, by_harmonic)
        )
        if harmonics < 0.38 * count and degree < 0.7 * count:
            # A flow aligns the axis to within an angle of Pe^(-1/3).
            aligned = int(1.6 * (domain.shear_rate / domain.rotation) ** (1 / 3))
            return max(degree + 1, 5, 2 + aligned), max(harmonics + 1, 3, 1 + aligned)
        count *= 2
    raise OutOfReach("the signal changes too quickly with the orientation")
