"""The states that an observable's correlation depends on, and a mesh over them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from bd.errors import InputError
from bd.physics.equilibrium import Equilibrium
from bd.physics.equilibrium.landscape import axes_at
from bd.physics.smoluchowski.modes import hermite_orders
from bd.physics.system import System
from particles.quadrature import composite_gauss
from particles.shapes import Sphere
from particles.types import Array

_NEGLIGIBLE = 1e-8  # share of the weight that is cut off
_UNRESOLVED = 3e-4  # share of the observable that the coarsest angular basis may miss
# An element spans about: this phase of the observable, this ratio of distances from a wall,
# this change of the energy in kT, and this one on a barrier.
_PHASE, _GRADING, _RISE, _BARRIER_RISE = 3.5, 1.4, 12.0, 4.0
_TUMBLING = 3.0  # and this many times √(D/shear rate)
_UNREACHED = 24.0  # kT
_MOST_PHASE = 600.0  # over the height. Beyond it, a wave is taken out of the basis as a factor.
_MOST_SAMPLES = 512  # of the azimuth
_MOST_ENTRIES = 2.5e7  # in the bands of one factorisation
_MOST_GROUPS, _HIGHEST_RUNG = 5000, 7


class OutOfReach(InputError):
    """The solver cannot afford this problem. The message says why."""


@dataclass(frozen=True)
class Observable:
    """exp(iq∥·R) times `values`, a function of heights (L, T, 1), θ (T,) and azimuths (A,)."""

    values: Callable[[Array, Array, Array], np.ndarray]
    along_wall: tuple[float, float] = (0.0, 0.0)  # q∥, 1/m
    normal: tuple[complex, ...] = (0.0,)  # it varies with the height as these exp(ikz), 1/m
    odd: bool = False  # whether it changes sign with the axis; otherwise it stays the same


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


class Domain:
    """Where particles that start in `layer` get to within the time `longest`, in s.

    `layer` is the weight exp(−U/kT − κ·gap), for an observable that fades as exp(−κz/2).
    """

    def __init__(
        self, system: System, layer: Equilibrium, observable: Observable, longest: float
    ) -> None:
        self.system, self.layer, self.observable = system, layer, observable
        self.flow = system.flow
        self.shear_rate = 0.0  # the largest, at a wall
        if self.flow:
            at_wall, bend = self.flow.coefficients(system.walls.separation)
            self.shear_rate = max(
                abs(at_wall), abs(at_wall + 2 * bend * (system.walls.separation or 0))
            )
        self.landscape = replace(layer.landscape, kappa=0.0)
        self._survey()
        lit_top = _crossing(self._levels[::-1], self._lit.sum(axis=1)[::-1], 1e-6)
        self._middle = _crossing(self._levels, self._lit.sum(axis=1), 0.5)
        (first, *others), along = observable.normal, math.hypot(*observable.along_wall)
        self.carrier = 0.0
        if not others and abs(first.real) * lit_top > _MOST_PHASE:
            self.carrier = first.real

        tilt, share = (a[self._tilt_share > 0] for a in (self._tilt, self._tilt_share))
        height = self.landscape.height(np.array(self._middle), tilt)[0]
        tensor = system.kT * system.mobility(height, axes_at(tilt, np.zeros(()))).T @ share
        free = system.kT / system.viscosity / min(system.shape.bulk_friction()[:2])
        self._rotation = system.kT / system.viscosity / system.shape.bulk_friction()[3]
        # With q∥, everything has faded after a time that the slowest sideways motion sets.
        if along and not any(layer.lateral):
            longest = min(longest, 40 / (along**2 * min(tensor[0, 0], tensor[1, 1])))
        self.longest, self.diffusion = longest, free
        self._spread = 4 * math.sqrt(1.5 * free * longest)
        self._highest = lit_top + self._spread
        if self.flow:
            # The steady density reaches its far value slowly.
            self._highest = max(self._highest, 100 * system.shape.size)

    def _survey(self) -> None:
        """The weights of fine cells in (level, θ), in units of the whole lit weight."""
        landscape, (levels, tilts, _) = self.landscape, self.layer.grid.edges
        self._levels, self._tilts = _divided(levels, 4), _divided(tilts, 2)
        level, tilt = ((edges[1:] + edges[:-1]) / 2 for edges in (self._levels, self._tilts))
        count = 1 if landscape.is_axisymmetric else 16
        azimuth = 2 * np.pi * (np.arange(count) + 0.3) / count
        plain = landscape.log_weight(*np.ix_(level, tilt, azimuth))
        lit = self.layer.landscape.log_weight(*np.ix_(level, tilt, azimuth))
        log_volume = np.log(np.outer(np.diff(self._levels), np.diff(self._tilts) * np.sin(tilt)))
        self.log_norm = float(np.logaddexp.reduce(lit + log_volume[..., None], axis=None))
        self._lit, self._mass = (
            np.exp(np.minimum(log + log_volume[..., None] - self.log_norm, 600)).sum(axis=2)
            for log in (lit, plain)
        )
        self.log_norm -= math.log(count)
        self._tilt, self._tilt_share = tilt, self._lit.sum(axis=0)
        matters = plain > self.log_norm - log_volume[..., None] - 30
        reverse = landscape.log_weight(*np.ix_(level, np.pi - tilt, azimuth + np.pi))
        # Whether nothing tells head from tail, so that half of the tilts will do.
        self.headless = bool(np.all(np.abs(reverse - plain)[matters] < 1e-7))
        is_even = bool(np.all(np.abs(plain - plain[:, :1, :1])[matters] < 1e-7))
        self._is_round = is_even and isinstance(self.system.shape, Sphere)

    def bounds(self, rung: int) -> tuple[float, float, Array]:
        """The lowest and the highest level, and the intervals (n, 2) of θ, that matter."""
        # A flow carries particles to where they would not be at rest, so refining looks further.
        least = _NEGLIGIBLE * (1e-3 ** (rung + 1) if self.flow else 1.0)
        mass = self._mass.sum(axis=1)
        low = _crossing(self._levels, mass, least)
        high = min(_crossing(self._levels[::-1], mass[::-1], least), self._highest)
        mass = self._mass[self._levels[:-1] < high].sum(axis=0)
        intervals = []
        for half in ((0.0, np.pi / 2), (np.pi / 2, np.pi))[: 1 if self.headless else 2]:
            for start, end in np.clip(self.landscape.region.tilt_ranges, *half):
                inside = mass * ((self._tilts[1:] > start) & (self._tilts[:-1] < end))
                if end > start and inside.sum() > 4 * least:
                    first = _crossing(self._tilts, inside, least)
                    last = _crossing(self._tilts[::-1], inside[::-1], least)
                    near = 0.03 * (last - first)
                    intervals.append(
                        (
                            start if first < start + near else first,
                            end if last > end - near else last,
                        )
                    )
        return low, high, np.array(intervals)

    def mass_above(self, level: float) -> float:
        """Boltzmann's weight above a level, in units of the lit weight."""
        above = np.r_[np.cumsum(self._mass.sum(axis=1)[::-1])[::-1], 0.0]
        return float(np.interp(level, self._levels, above))

    def level_edges(self, resolution: Resolution) -> Array:
        levels, running, blend = self._element_count(resolution.rung)
        below, above = resolution.elements
        if not (below and above and 0 < blend < running[-1]):
            return np.interp(np.linspace(0, running[-1], below + above + 1), running, levels)
        marks = np.interp(
            np.arange(below + above + 1), [0, below, below + above], [0, blend, running[-1]]
        )
        return np.interp(marks, running, levels)

    def _element_count(self, rung: int) -> tuple[Array, Array, float]:
        """Levels, how many elements are wanted below each, and how many below the blend."""
        low, high, _ = self.bounds(rung)
        landscape, shape = self.landscape, self.system.shape
        levels = np.r_[low, self._levels[(self._levels > low) & (self._levels < high)], high]
        lit = self._lit.sum(axis=1)
        below, above = (
            np.interp(levels, self._levels, share)
            for share in (np.r_[0, np.cumsum(lit)], np.r_[np.cumsum(lit[::-1])[::-1], 0])
        )
        height = landscape.height(levels[:, None], self._tilt)[0] @ self._tilt_share
        wave = max(abs(k - self.carrier) for k in self.observable.normal)
        along = math.hypot(*self.observable.along_wall)
        if self.flow:
            # Shear winds the phase up over the height, until diffusion wipes it out.
            winding = along * self.shear_rate
            wave += min(2 * (winding / self.diffusion) ** (1 / 3), winding * self.longest)
        steps = wave * np.diff(height) * above[:-1] ** 0.1 / _PHASE

        scale = max(wave + along + abs(self.carrier), 1 / shape.size, 1 / (self._middle - low))
        if self.flow and not self._is_round:
            # A tumbling particle vaults off the wall, and leaves thin layers where it can touch.
            layer = math.sqrt(self.diffusion / self.shear_rate)
            steps += np.diff(np.minimum(levels, landscape.region.blend)) / layer / _TUMBLING
            scale = max(scale, shape.size / (8 * layer**2))
        distances = [levels - low, *([high - levels] if high > 0.999 * landscape.top else [])]
        for distance, nearer in zip(distances, (below, above), strict=False):
            seen = np.minimum(30 * (nearer[1:] + nearer[:-1]), 1.0) ** 0.15
            steps += np.abs(np.diff(np.log(distance + 0.4 / scale))) * seen / _GRADING
            if self.carrier:
                # A wall sends back the opposite wave.
                share = 1 / abs(self.carrier * self._middle)
                zone = min(self._spread / 2, min(3e3 * share, 60) / abs(self.carrier))
                steps += (
                    np.abs(np.diff(np.exp(-distance / zone)))
                    * 2
                    * abs(self.carrier)
                    * zone
                    / _PHASE
                )

        centres = (self._levels[1:] + self._levels[:-1]) / 2
        energy = -np.log(self._mass.sum(axis=1) / np.diff(self._levels) + 1e-300)
        energy = np.interp(levels, centres, energy)
        energy = np.minimum(energy, np.interp(self._middle, levels, energy) + _UNREACHED)
        floor = np.maximum(np.minimum.accumulate(energy), np.minimum.accumulate(energy[::-1])[::-1])
        steps += np.abs(np.diff(energy)) / _RISE + np.abs(np.diff(energy - floor)) / _BARRIER_RISE
        running = np.r_[0.0, np.cumsum(steps + 1e-9)]
        return levels, running, float(np.interp(landscape.region.blend, levels, running))

    def require_affordable(self, resolution: Resolution, slack: float = 1.0) -> None:
        if self.flow and any(self.layer.lateral):
            raise OutOfReach("it has both a flow and a trap along the wall")
        tilts = len(self.bounds(resolution.rung)[2]) * resolution.tilt_degree + 1
        lines = zip(self.observable.along_wall, self.layer.lateral, strict=True)
        groups = math.prod(len(hermite_orders(*line, resolution.rung + 1)) for line in lines)
        groups *= resolution.harmonics + 1
        size = sum(resolution.elements) * resolution.degree * tilts * groups
        entries = size * (resolution.degree + 1) * tilts * (4 if self.flow else 1)
        if entries > slack * _MOST_ENTRIES or groups > _MOST_GROUPS:
            raise OutOfReach(f"it would need some {2 * size:.1g} unknowns")
        if resolution.rung > _HIGHEST_RUNG:
            raise OutOfReach("refining does not settle it")

    def coarsest(self) -> Resolution:
        """The first resolution to try, from the observable and the weight alone."""
        _, running, blend = self._element_count(0)
        below, above = (math.ceil(count - 0.2) for count in (blend, running[-1] - blend))
        return Resolution((below, max(above, 2 - below)), *self._angular_needs())

    def _angular_needs(self) -> tuple[int, int]:
        """The degree in θ and the harmonics that hold the observable, midway up the layer."""
        intervals, level, count = self.bounds(0)[2], np.array([[self._middle]]), 32
        while count <= _MOST_SAMPLES:
            azimuth = 2 * np.pi * np.arange(count) / count
            unit, weights = composite_gauss([0.0, 1.0], count)
            tilt = (intervals[:, :1] + np.diff(intervals) * unit).ravel()
            height = self.landscape.height(level, tilt)[0]
            values = self.observable.values(height[..., None], tilt, azimuth)
            values = np.broadcast_to(values, (1, len(tilt), count))[0]
            if self._is_round and np.abs(values - values[0, 0]).max() <= 1e-7 * abs(values[0, 0]):
                return 0, 0
            log_weight = self.landscape.log_weight(level, tilt[:, None], azimuth)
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
            allowed = _UNRESOLVED * by_harmonic.sum()
            degree, harmonics = (
                int(np.sum(by_harmonic.sum() - np.cumsum(power) > allowed))
                for power in (by_degree, by_harmonic)
            )
            if harmonics < 0.38 * count and degree < 0.7 * count:
                # A flow aligns the axis to within an angle of Pe^(-1/3).
                aligned = int(1.6 * (self.shear_rate / self._rotation) ** (1 / 3))
                return max(degree + 1, 5, 2 + aligned), max(harmonics + 1, 3, 1 + aligned)
            count *= 2
        raise OutOfReach("the signal changes too quickly with the orientation")


def _divided(edges: Array, parts: int) -> Array:
    return np.interp(np.arange(parts * (len(edges) - 1) + 1) / parts, np.arange(len(edges)), edges)


def _crossing(edges: Array, masses: Array, share: float) -> float:
    """Where the running sum of the cells' masses reaches `share`."""
    return float(np.interp(share, np.r_[0.0, np.cumsum(masses)], edges))
