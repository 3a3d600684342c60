"""The states that an observable's correlation depends on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bd.errors import InputError
from bd.physics.equilibrium import Equilibrium
from bd.physics.equilibrium.landscape import axes_at
from bd.physics.smoluchowski.drag import Drag
from bd.physics.system import System
from particles.shapes import Shape, Sphere
from particles.types import Array

_NEGLIGIBLE = 1e-8  # share of the weight that is cut off
_MOST_KINKS, _LEAST_JUMP = 4, 0.04  # of the particle's size
_MOST_PHASE = 600.0  # over the height. Beyond it, a wave is taken out of the basis as a factor.


class OutOfReach(InputError):
    """The solver cannot afford this problem. The message says why."""


@dataclass(frozen=True)
class Observable:
    """exp(iq∥·R) times `values`, a function of heights (L, T, 1), θ (T,) and azimuths (A,)."""

    values: Callable[[Array, Array, Array], np.ndarray]
    along_wall: tuple[float, float] = (0.0, 0.0)  # q∥, 1/m
    normal: tuple[complex, ...] = (0.0,)  # it varies with the height as these exp(ikz), 1/m
    odd: bool = False  # whether it changes sign with the axis; otherwise it stays the same


class Domain:
    """Where particles that start in `layer` get to within the time `longest`, in s.

    `layer` is the weight exp(−U/kT − κ·gap), for an observable that fades as exp(−κz/2).
    """

    def __init__(
        self, system: System, layer: Equilibrium, observable: Observable, longest: float
    ) -> None:
        self.system, self.layer, self.observable = system, layer, observable
        self.flow, self.shear_rate = system.flow, system.greatest_shear_rate
        self.drag = Drag.of(system, layer.lateral)
        self.landscape = replace(layer.landscape, kappa=0.0)
        self._kinks = _kinks(system.shape)
        self._survey()
        lit_top = _crossing(self.levels[::-1], self.lit.sum(axis=1)[::-1], 1e-6)
        self.middle = _crossing(self.levels, self.lit.sum(axis=1), 0.5)  # a level
        (first, *others), along = observable.normal, math.hypot(*observable.along_wall)
        self.carrier = 0.0  # the basis carries the factor exp(i · carrier · z)
        if not others and abs(first.real) * lit_top > _MOST_PHASE:
            self.carrier = first.real

        tilt, share = (a[self.tilt_share > 0] for a in (self.tilt, self.tilt_share))
        height = self.landscape.height(np.array(self.middle), tilt)[0]
        tensor = system.kT * system.mobility(height, axes_at(tilt, np.zeros(()))).T @ share
        free = system.kT / system.viscosity / min(system.shape.bulk_friction()[:2])
        self.rotation = system.kT / system.viscosity / system.shape.bulk_friction()[3]
        # With q∥, everything has faded after a time that the slowest sideways motion sets.
        if along and not any(layer.lateral):
            longest = min(longest, 40 / (along**2 * min(tensor[0, 0], tensor[1, 1])))
        self.longest, self.diffusion = longest, free
        self.spread = 4 * math.sqrt(1.5 * free * longest)
        self._highest = lit_top + self.spread
        if self.flow:
            # The steady density reaches its far value slowly.
            self._highest = max(self._highest, 100 * system.shape.size)

    def _survey(self) -> None:
        """The weights of fine cells in (level, θ), in units of the whole lit weight."""
        landscape, (levels, tilts, _) = self.landscape, self.layer.grid.edges
        self.levels, self._tilts = _divided(levels, 4), _divided(tilts, 2)
        level, tilt = ((edges[1:] + edges[:-1]) / 2 for edges in (self.levels, self._tilts))
        count = 1 if landscape.is_axisymmetric else 16
        azimuth = 2 * np.pi * (np.arange(count) + 0.3) / count
        plain = landscape.log_weight(*np.ix_(level, tilt, azimuth))
        lit = self.layer.landscape.log_weight(*np.ix_(level, tilt, azimuth))
        log_volume = np.log(np.outer(np.diff(self.levels), np.diff(self._tilts) * np.sin(tilt)))
        self.log_norm = float(np.logaddexp.reduce(lit + log_volume[..., None], axis=None))
        self.lit, self.mass = (
            np.exp(np.minimum(log + log_volume[..., None] - self.log_norm, 600)).sum(axis=2)
            for log in (lit, plain)
        )
        self.log_norm -= math.log(count)
        self.tilt, self.tilt_share = tilt, self.lit.sum(axis=0)
        matters = plain > self.log_norm - log_volume[..., None] - 30
        reverse = landscape.log_weight(*np.ix_(level, np.pi - tilt, azimuth + np.pi))
        # Whether nothing tells head from tail, so that half of the tilts will do.
        self.headless = bool(np.all(np.abs(reverse - plain)[matters] < 1e-7))
        is_even = bool(np.all(np.abs(plain - plain[:, :1, :1])[matters] < 1e-7))
        self.is_round = is_even and isinstance(self.system.shape, Sphere)

    def bounds(self, rung: int) -> tuple[float, float, Array]:
        """The lowest and the highest level, and the intervals (n, 2) of θ, that matter."""
        # A flow carries particles to where they would not be at rest, so refining looks further.
        least = _NEGLIGIBLE * (1e-3 ** (rung + 1) if self.flow else 1.0)
        mass = self.mass.sum(axis=1)
        low = _crossing(self.levels, mass, least)
        high = min(_crossing(self.levels[::-1], mass[::-1], least), self._highest)
        mass = self.mass[self.levels[:-1] < high].sum(axis=0)
        intervals: list[tuple[float, float]] = []
        for half in ((0.0, np.pi / 2), (np.pi / 2, np.pi))[: 1 if self.headless else 2]:
            for start, end in np.clip(self.landscape.region.tilt_ranges, *half):
                inside = mass * ((self._tilts[1:] > start) & (self._tilts[:-1] < end))
                if end > start and inside.sum() > 4 * least:
                    first = _crossing(self._tilts, inside, least)
                    last = _crossing(self._tilts[::-1], inside[::-1], least)
                    # A sliver is not worth the loss of the condition at a pole or the equator.
                    near = 0.03 * (last - first)
                    first = start if first < start + near else first
                    last = end if last > end - near else last
                    inner = [tilt for tilt in self._kinks if first + near < tilt < last - near]
                    intervals += pairwise([first, *inner, last])
        return low, high, np.array(intervals)

    def spare_orders(self, rung: int) -> list[int]:
        """The polynomials that x and y need in a trap, beyond those of the observable's wave."""
        widths = [well[1] if well else 0.0 for well in self.layer.lateral]
        phases = self.drag.scatter * widths * np.abs(self.observable.along_wall)
        return [rung + 1 + round((3 + 2 * rung) * phase) for phase in phases]

    def mass_above(self, level: float) -> float:
        """Boltzmann's weight above a level, in units of the lit weight."""
        above = np.r_[np.cumsum(self.mass.sum(axis=1)[::-1])[::-1], 0.0]
        return float(np.interp(level, self.levels, above))


def _kinks(shape: Shape) -> list[float]:
    """The few θ, off the equator, at which the point of contact jumps furthest along the body."""

    def jumps(tilts: Array) -> Array:
        return np.abs(np.diff(shape.contact(np.cos(tilts), np.sin(tilts))[1] + 0 * tilts))

    tilts, found = np.linspace(0.01, np.pi / 2 - 0.01, 400), []
    for index in np.argsort(jumps(tilts))[-_MOST_KINKS:]:
        bracket = tilts[index : index + 2]
        while jumps(bracket)[0] > _LEAST_JUMP * shape.size:
            if bracket[1] - bracket[0] < 1e-9:
                found += [bracket[0], np.pi - bracket[0]]
                break
            finer = np.linspace(bracket[0], bracket[1], 200)
            bracket = finer[jumps(finer).argmax() :][:2]
    return sorted(found)


def _divided(edges: Array, parts: int) -> Array:
    return np.interp(np.arange(parts * (len(edges) - 1) + 1) / parts, np.arange(len(edges)), edges)


def _crossing(edges: Array, masses: Array, share: float) -> float:
    """Where the running sum of the cells' masses reaches `share`."""
    return float(np.interp(share, np.r_[0.0, np.cumsum(masses)], edges))
