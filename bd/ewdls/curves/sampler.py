"""Monte Carlo samples of g1 that spend their effort on the particles that scatter.

Starts are drawn from Boltzmann's weight times the intensity w = |b|². The plain estimate
b(t)/b(0) would then have heavy tails, from starts in a dark fringe or high above the wall. But
the equilibrium is reversible, so a pair of states is as likely in either order, and

    g1(t) = mean of 2 Re[b*(0) b(t)] / (w(0) + w(t)),

in which each sample lies between −1 and 1. If the sample has no preferred direction along the
wall, numerator and w are summed over several directions of q∥.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bd.analysis.averages import COUNT, Averages, Estimate
from bd.errors import InputError, PhysicsWarning
from bd.ewdls.curves.schedule import Interval, accurate_step, schedule
from bd.ewdls.curves.solved import LitSize, scattering_sizes
from bd.ewdls.optics.geometry import about_normal
from bd.ewdls.optics.setting import Optics
from bd.physics.system import System
from particles.types import Array

_DIRECTIONS = 9  # odd, since opposite directions have the same Re g1 for a sphere
_BRIGHT = 2.0  # times a typical start's light: above it, a start is weighted and not thinned
_CANDIDATES = 8192  # drawn at once
_WORK_AT_ONCE = 2**24  # particle-steps, since the kernel cannot be interrupted
_LEAST_SAMPLES, _MOST_SAMPLES = 512, 8192  # in the first round, and in any
_FIRST_WORK = 400  # particle-steps times the squared error target: a smooth tail, if it is cheap
_LONG_RUN = 5e9  # particle-steps, or about a minute on two cores
_ENDLESS_RUN = 1e13


def sampled_g1(
    system: System,
    optics: Optics,
    rate: float,
    lags: Array,
    target: float,
    time_step: float | None,
    seed: int,
    threads: int | None,
) -> tuple[Estimate, float]:
    """g1 at the lags (s), with a standard error of at most `target`, and the longest step taken.

    `rate` is the first cumulant, in 1/s.
    """
    from scipy.interpolate import CubicSpline

    if system.flow:
        raise InputError(
            "the sampler needs a reversible equilibrium, which a flow is not: use the solver (with "
            "no time_step), or run the sample and use field_correlation (`bd ewdls`)"
        )
    step = time_step or accurate_step(system, optics.kappa, rate)
    later = lags[lags > 0]
    reached, intervals = schedule(later[0], later[-1], step, rate, 0.0 if time_step else target)
    value, error = _sample_until(Sampler(system, optics, seed), intervals, target, threads)
    # The steps land on lags of their own, ten a decade, between which the samples are smooth.
    knots = np.r_[0.0, reached]
    g1 = CubicSpline(knots, np.r_[1.0, value])(lags)
    return Estimate(g1, np.interp(lags, knots, np.r_[0.0, error])), intervals[-1].time_step


def _sample_until(
    sampler: "Sampler", intervals: Sequence[Interval], target: float, threads: int | None
) -> Estimate:
    """Rounds of samples, each followed only as far as the lags that still need it."""
    steps = np.array([interval.steps for interval in intervals], dtype=float)
    affordable = _FIRST_WORK / target**2 / max(steps.sum(), _MOST_SAMPLES / 2)
    wanted = np.full(len(steps), int(np.clip(affordable, _LEAST_SAMPLES, _MOST_SAMPLES)))
    taken, averages, warned = 0 * wanted, None, False
    while wanted.any():
        warned = _check_work(float(wanted @ steps), warned)
        counts = np.minimum(wanted, _MOST_SAMPLES)
        more = sampler.sample(intervals, counts, threads)
        averages = more if averages is None else averages.merge(more)
        taken += counts
        excess = (averages.plain("g1").error / target) ** 2
        wanted = np.where(excess > 1, np.minimum(taken * (1.05 * excess - 1), 1e15) + 32, 0)
        wanted = np.maximum.accumulate(wanted[::-1])[::-1].astype(np.int64)
    assert averages is not None
    return averages.plain("g1")


def _check_work(work: float, warned: bool) -> bool:
    message = f"this prediction needs {work:.1g} particle-steps: lower max_lag or raise error"
    if work > _ENDLESS_RUN:
        raise InputError(message)
    if work > _LONG_RUN and not warned:
        warnings.warn(f"{message} to wait less", PhysicsWarning, stacklevel=5)
    return warned or work > _LONG_RUN


class _Starts(NamedTuple):
    size: np.ndarray  # (n,), an index
    position: Array  # (n, 3)
    axis: Array  # (n, 3)
    weight: Array  # (n,)


class Sampler:
    """Gives ever more independent samples. They are a function of the seed and the calls made."""

    def __init__(self, system: System, optics: Optics, seed: int) -> None:
        self._sizes, self._seed = scattering_sizes(system, optics), seed
        layer = self._sizes[0].layer
        count = _DIRECTIONS if layer.is_axisymmetric and not any(layer.lateral) else 1
        self._turns = np.array([about_normal(2 * np.pi * k / count) for k in range(count)])
        self._random = np.random.default_rng(seed)
        self._drawn = self._started = 0
        # Each size is proposed about as often as it gives light; the weights mend what is left.
        self._odds = np.full(len(self._sizes), 1 / len(self._sizes))
        if len(self._sizes) > 1:
            pilot = self._candidates()
            light = np.bincount(pilot.size, pilot.weight, len(self._sizes))
            self._odds = 0.9 * light / light.sum() + 0.1 * self._odds
        brightness = self._candidates().weight
        self._bright = min(_BRIGHT * np.average(brightness, weights=brightness), brightness.max())

    def sample(
        self, intervals: Sequence[Interval], counts: np.ndarray, threads: int | None
    ) -> Averages:
        """`counts[k]` more samples at lag k. The counts must not rise with the lag."""
        starts = self._starts(int(counts[0]))
        followed = np.arange(counts[0])[:, None] < counts
        samples = np.zeros(followed.shape)
        for index in np.unique(starts.size):
            rows, size = np.flatnonzero(starts.size == index), self._sizes[index]
            position, axis = starts.position[rows], starts.axis[rows]
            fields, dimming = self._fields(size, position, axis)
            step = 0
            for lag, count in enumerate(followed[rows].sum(axis=0)):
                if not count:
                    break
                moving = position[:count], axis[:count], intervals[lag], step, threads
                position, axis = self._advance(size.system, *moving)
                step += intervals[lag].steps
                first, later = fields[:, :count], self._fields(size, position, axis, dimming)[0]
                overlap = np.sum((first.conj() * later).real, axis=0)
                samples[rows[:count], lag] = 2 * overlap / (_intensity(first) + _intensity(later))
            self._started += len(rows)
        weights = followed * starts.weight[:, None]
        return Averages.of({"g1": samples * weights, COUNT: weights})

    def _advance(
        self,
        system: System,
        position: Array,
        axis: Array,
        interval: Interval,
        first_step: int,
        threads: int | None,
    ) -> tuple[Array, Array]:
        stride = _WORK_AT_ONCE // len(position)
        for done in range(0, interval.steps, stride):
            (position,), (axis,) = system.advance(
                *(position, axis, [min(stride, interval.steps - done)]),
                first_particle=self._started,
                first_step=first_step + done,
                threads=threads,
                time_step=interval.time_step,
                seed=self._seed,
            )
        return position, axis

    def _starts(self, count: int) -> _Starts:
        """States and their weights. Dim candidates are thinned, and very bright ones weigh more."""
        kept: list[tuple[np.ndarray, ...]] = []
        while sum(len(part[0]) for part in kept) < count:
            *states, brightness = self._candidates()
            share = brightness / self._bright
            chosen = self._random.random(len(share)) < share
            kept.append((*(part[chosen] for part in states), np.maximum(share[chosen], 1.0)))
        return _Starts(*(np.concatenate(part)[:count] for part in zip(*kept, strict=True)))

    def _candidates(self) -> _Starts:
        """Draws from exp(−U/kT − κ · gap), weighted by the rest of the light that each gives."""
        which = self._random.choice(len(self._sizes), _CANDIDATES, p=self._odds)
        (position, axis), brightness = np.empty((2, _CANDIDATES, 3)), np.empty(_CANDIDATES)
        for index in np.unique(which):
            rows, size = np.flatnonzero(which == index), self._sizes[index]
            position[rows], axis[rows] = size.layer.draw(self._seed, self._drawn, len(rows))
            self._drawn += len(rows)
            fields = self._fields(size, position[rows], axis[rows])[0]
            brightness[rows] = _intensity(fields) * size.number / self._odds[index]
        return _Starts(which, position, axis, brightness)

    def _fields(
        self, size: LitSize, position: Array, axis: Array, dimming: Array | None = None
    ) -> tuple[np.ndarray, Array]:
        """b exp(dimming), shape (direction, particle), and the dimming.

        By default that is κ · gap/2, so b is as bright as at contact and cannot underflow.
        """
        if dimming is None:
            gap = position[:, 2] - size.system.shape.contact_height(axis[:, 2])
            dimming = size.scatterer.optics.kappa * gap / 2
        turned, axes = position @ self._turns, axis @ self._turns
        waves = (
            wave.amplitude(axes) * np.exp(1j * turned @ wave.wave_vector + dimming[: len(axis)])
            for wave in size.scatterer.waves
        )
        return np.sum(list(waves), axis=0) / self._sizes[0].scatterer.unit, dimming


def _intensity(fields: np.ndarray) -> Array:
    return np.sum(fields.real**2 + fields.imag**2, axis=0)
