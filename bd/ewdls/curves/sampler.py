"""Monte Carlo samples of g1 that spend their effort on the particles that scatter.

Starts are drawn from Boltzmann's weight times the intensity w = |b|². The plain estimate
b(t)/b(0) would then have heavy tails, from starts in a dark fringe or high above the wall. But
the equilibrium is reversible, so a pair of states is as likely in either order, and

    g1(t) = mean of 2 Re[b*(0) b(t)] / (w(0) + w(t)),

in which each sample lies between −1 and 1. If the sample has no preferred direction along the
wall, numerator and w are summed over several directions of q∥.
"""

from collections.abc import Sequence

import numpy as np

from bd.analysis.averages import COUNT, Averages
from bd.ewdls.curves.lit_layer import lit_equilibrium
from bd.ewdls.curves.schedule import Leg
from bd.ewdls.optics.scatterer import Scatterer
from bd.ewdls.optics.setting import Optics, about_normal
from bd.physics.system import System
from particles.types import Array

SUMS = ("real", "imaginary", "intensity")
_DIRECTIONS = 9  # odd, since opposite directions have the same Re g1 for a sphere
_CANDIDATES = 8192  # drawn at once
_WORK_AT_ONCE = 2**24  # particle-steps, since the kernel cannot be interrupted


class Sampler:
    """Gives ever more independent samples. They are a function of the seed and the calls made."""

    def __init__(self, system: System, optics: Optics, seed: int) -> None:
        self._system, self._seed = system, seed
        self._scatterer = Scatterer(system.shape, optics)
        self._equilibrium = lit_equilibrium(system, optics.kappa)
        isotropic = self._equilibrium.is_axisymmetric and not any(self._equilibrium.lateral)
        count = _DIRECTIONS if isotropic else 1
        self._turns = np.array([about_normal(2 * np.pi * k / count) for k in range(count)])
        self._random = np.random.default_rng(seed)
        self._drawn = self._started = 0
        brightness = self._candidates()[2]
        self._bright = min(2 * np.sum(brightness**2) / np.sum(brightness), brightness.max())

    def sample(self, way: Sequence[Leg], counts: np.ndarray, threads: int | None) -> Averages:
        """`counts[k]` more samples at lag k. The counts must not rise with the lag."""
        position, axis, weight = self._starts(int(counts[0]))
        origin = position  # b is taken relative to it, which cancels and cannot underflow
        first = self._fields(position - origin, axis)
        first_intensity = _intensity(first)
        real, weights = np.zeros((2, len(weight), len(counts)))
        step = 0
        for lag, count in enumerate(counts[counts > 0]):
            position, axis = self._advance(position[:count], axis[:count], way[lag], step, threads)
            step += way[lag].steps
            later = self._fields(position - origin[:count], axis)
            overlap = np.sum((first[:, :count].conj() * later).real, axis=0)
            weights[:count, lag] = weight[:count]
            real[:count, lag] = 2 * overlap / (first_intensity[:count] + _intensity(later))
        self._started += len(weight)
        # Reversibility makes the imaginary part vanish.
        sums = dict(zip(SUMS, (real * weights, np.zeros_like(real), weights), strict=True))
        return Averages.of(sums | {COUNT: weights}, [SUMS])

    def _advance(
        self, position: Array, axis: Array, leg: Leg, first_step: int, threads: int | None
    ) -> tuple[Array, Array]:
        stride = _WORK_AT_ONCE // len(position)
        for done in range(0, leg.steps, stride):
            (position,), (axis,) = self._system.advance(
                *(position, axis, [min(stride, leg.steps - done)]),
                first_particle=self._started,
                first_step=first_step + done,
                threads=threads,
                time_step=leg.time_step,
                seed=self._seed,
            )
        return position, axis

    def _starts(self, count: int) -> tuple[Array, Array, Array]:
        """States and their weights. Dim candidates are thinned, and very bright ones weigh more."""
        kept: list[tuple[Array, Array, Array]] = []
        while sum(len(weight) for *_, weight in kept) < count:
            position, axis, brightness = self._candidates()
            share = brightness / self._bright
            chosen = self._random.random(len(share)) < share
            kept.append((position[chosen], axis[chosen], np.maximum(share[chosen], 1.0)))
        position, axis, weight = (np.concatenate(part)[:count] for part in zip(*kept, strict=True))
        return position, axis, weight

    def _candidates(self) -> tuple[Array, Array, Array]:
        """Draws from exp(−U/kT − κ · gap), and the rest of |b|², which only the axis sets."""
        position, axis = self._equilibrium.draw(self._seed, self._drawn, _CANDIDATES)
        self._drawn += _CANDIDATES
        at_contact = self._scatterer.centred(axis @ self._turns) * self._scatterer.at_contact(axis)
        return position, axis, _intensity(at_contact)

    def _fields(self, position: Array, axis: Array) -> np.ndarray:
        """b, shape (direction, particle)."""
        return self._scatterer.field(position @ self._turns, axis @ self._turns)


def _intensity(fields: np.ndarray) -> Array:
    return np.sum(fields.real**2 + fields.imag**2, axis=0)
