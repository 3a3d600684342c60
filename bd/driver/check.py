"""Estimates a run's time-step bias, duration and size before it is started."""

import time
from dataclasses import dataclass

import numpy as np

from bd.driver.entry import check_threads
from bd.driver.plan import Plan
from bd.errors import InputError
from bd.physics.system import System
from bd.runfile import SpecLike
from bd.store.layout import Layout
from particles.types import Array, Integers

_FEWEST_PARTICLES, _MOST_PARTICLES = 512, 16384
_SAMPLES = 64  # over the second half of a trial
_CALL_WORK = 2e7  # particle-steps, so that Ctrl-C is heard


@dataclass(frozen=True)
class Bias:
    """An average at the run's step, and how far above its Δt → 0 limit it is, in the same unit."""

    value: float
    bias: float
    error: float  # the standard error of the bias


@dataclass(frozen=True)
class RunCheck:
    """What `check_run` found.

    `biases` has "height" (m), "cos2" and "parallel_msd" (m²), averaged over the second half of
    trials of `trial_steps` steps; the MSD's lag is about 1/128 of a trial.
    `seconds` and `bytes` are for the whole run.
    """

    time_step: float
    steps: int
    trial_steps: int
    trial_particles: int
    biases: dict[str, Bias]
    seconds: float
    bytes: int
    warnings: tuple[str, ...]


def check_run(spec: SpecLike, *, effort: float = 1.0, threads: int | None = None) -> RunCheck:
    """Estimate the bias of the run's time step, and the time and disk space that the run needs.

    The step is first order, so the bias of an average A is 2 [A(Δt) − A(Δt/2)]. The two trials
    share their start and their noise, which cancels most of the scatter. Together they take about
    3e8 × `effort` particle-steps.
    """
    check_threads(threads)
    if not 0 < effort < np.inf:
        raise InputError(f"effort must be a positive number, not {effort!r}")
    plan = Plan(System(spec))
    system, work = plan.system, 1e8 * effort
    fewest = _FEWEST_PARTICLES if system.kT else min(plan.particles, _FEWEST_PARTICLES)
    steps = min(plan.steps, max(int(work / max(fewest, 8)), 1))
    count = min(max(int(work / steps), fewest), _MOST_PARTICLES) if system.kT else fewest
    start = _trial_start(system, plan.particles, count)

    save_at = np.arange(steps, steps // 2 - 1, -max(steps // 2 // _SAMPLES, 1))[::-1]
    coarse = _averages(system, start, save_at, threads, plan.time_step, paired=True)
    fine = _averages(system, start, 2 * save_at, threads, plan.time_step / 2, paired=False)
    biases = {}
    for name, values in coarse.items():
        excess = 2 * (values - fine[name])
        error = excess.std(ddof=1) / np.sqrt(count) if system.kT else 0.0
        biases[name] = Bias(float(values.mean()), float(excess.mean()), float(error))

    layout = Layout.choose(plan.frames, plan.particles, plan.dtype)
    seconds = _running_time(plan, start, threads)
    size, doubts = layout.stored_bytes(plan.frames), tuple(plan.warnings())
    return RunCheck(plan.time_step, plan.steps, steps, count, biases, seconds, size, doubts)


def _trial_start(system: System, particles: int, count: int) -> tuple[Array, Array]:
    """`count` starts like the run's."""
    if system.spec.start is None:
        return system.start(0, count)
    position, axis = system.start(0, particles)
    chosen = np.arange(count) * particles // count
    return position[chosen], axis[chosen]


def _averages(
    system: System,
    start: tuple[Array, Array],
    save_at: Integers,
    threads: int | None,
    time_step: float,
    paired: bool,
) -> dict[str, Array]:
    """Each particle's averages over the steps `save_at`, of which the first is only an origin."""
    stride = max(int(_CALL_WORK / max(len(start[0]), 8)), 1)
    (position, axis), done, samples, previous = start, 0, [], start[0]
    for stop in np.union1d(save_at, np.arange(stride, save_at[-1], stride)).tolist():
        (position,), (axis,) = system.advance(
            *(position, axis, [stop - done]),
            first_step=done,
            threads=threads,
            time_step=time_step,
            paired=paired,
        )
        done = stop
        if stop in save_at:
            travelled = np.sum((position - previous)[:, :2] ** 2, axis=1)
            samples.append((position[:, 2], axis[:, 2] ** 2, travelled))
            previous = position
    return dict(zip(("height", "cos2", "parallel_msd"), np.mean(samples[1:], axis=0), strict=True))


def _running_time(plan: Plan, start: tuple[Array, Array], threads: int | None) -> float:
    """The whole run's stepping time in s, scaled from a fraction of a second of it."""
    system, count = plan.system, min(plan.particles, 4096)
    position, axis = (np.resize(rows, (count, 3)) for rows in start)
    steps = min(int(_CALL_WORK / 4 / max(count, 8)), plan.steps)
    system.advance(position, axis, [1], threads=threads)  # compiles
    began = time.perf_counter()
    system.advance(position, axis, [steps], threads=threads)
    return (time.perf_counter() - began) / (steps * count) * plan.steps * plan.particles
