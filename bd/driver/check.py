"""Estimates a run's time-step bias, duration and size before it is started."""

import math
import time
from dataclasses import dataclass

import numpy as np

from bd.driver.plan import LANES, Plan
from bd.errors import InputError, warn_of
from bd.parallel import check_threads
from bd.physics.population import classes_of, population_of
from bd.physics.system import System
from bd.runfile import SpecLike, load_spec
from bd.store.layout import Layout
from integrators.problem import Trial
from particles.errors import is_number
from particles.types import Array, Integers

_FEWEST_PARTICLES, _MOST_PARTICLES = 512, 16384
_SAMPLES = 64  # over the second half of a trial
_CALL_WORK = 2e7  # particle-steps, so that Ctrl-C is heard
_SHARED_PATH_COST = 5  # of an adaptive step in a trial, over one in a run
_GREATEST_EFFORT = 1e6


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
    trials of `trial_steps` steps; the MSD's lag is about 1/128 of a trial, or a few long steps.
    `memory` is the share of the run's bias that those may not show yet: the correlation of the
    heights, or of the tilts, across that half. It is 0 if the trials are as long as the run.
    `seconds` and `bytes` are for the whole run. `advice` is about adaptive steps.
    """

    time_step: float
    steps: int
    trial_steps: int
    trial_particles: int
    biases: dict[str, Bias]
    seconds: float
    bytes: int
    warnings: tuple[str, ...]
    memory: float = 0.0
    adaptive: bool = False
    advice: str | None = None


def check_run(spec: SpecLike, *, effort: float = 1.0, threads: int | None = None) -> RunCheck:
    """Estimate the bias of the run's time step, and the time and disk space that the run needs.

    The step is first order, so the bias of an average A is 2 [A(Δt) − A(Δt/2)]. The two trials
    share their start and their noise, which cancels most of the scatter. In an adaptive run every
    step is halved, the long ones too. Where Boltzmann's distribution gives A and shows that
    estimate to be wrong, the bias is taken against it.

    Args:
        spec: a run file's path, a dict like the file, or a RunSpec.
        effort: together the trials take as long as 3e8 × `effort` fixed particle-steps.
        threads: how many to compute on. Default: every core.

    >>> spec = {
    ...     "particle": {"shape": "sphere", "diameter": "1 um"},
    ...     "fluid": {"viscosity": "1 mPa s", "temperature": "293 K"},
    ...     "wall": {"hydrodynamics": "none"},
    ...     "forces": {"gravity": {"weight": "10 fN"}},
    ...     "run": {"steps": 1000, "seed": 1},
    ... }
    >>> height = bd.check_run(spec, effort=0.01).biases["height"]
    >>> abs(height.bias / height.value) < 0.01
    True
    """
    check_threads(threads)
    if not (is_number(effort) and 0 < effort <= _GREATEST_EFFORT):
        raise InputError(f"effort must be a positive number up to a million, not {effort!r}")
    plan = Plan(load_spec(spec))
    messages = tuple(warn_of(plan.warnings()))
    steps, count = _trial_size(plan, effort)
    system, start = _trial_sample(plan, count)
    count = len(start[0])

    save_at = _sampled_steps(plan, steps)
    coarse = _samples(system, start, save_at, threads, "coarse")
    fine = _samples(system, start, 2 * save_at, threads, "fine")
    exact, biases = _boltzmann_means(system, count), {}
    for name in coarse:
        values = coarse[name][1:].mean(axis=0)
        excess = 2 * (values - fine[name][1:].mean(axis=0))
        found = Bias(float(values.mean()), *_mean_and_error(excess, system.kT > 0))
        if name in exact:
            direct = Bias(found.value, *_mean_and_error(values - exact[name], True))
            if abs(direct.bias - found.bias) > 4 * math.hypot(direct.error, found.error):
                found = direct
        biases[name] = found

    memory = max(_memory(system, fine[name]) for name in ("height", "cos2"))
    return RunCheck(
        *(plan.time_step, plan.steps, steps, count, biases),
        seconds=_running_time(plan, system, start, threads),
        bytes=Layout.choose(plan.frames, plan.particles, plan.dtype).stored_bytes(plan.frames),
        warnings=messages,
        memory=memory if steps < plan.steps else 0.0,
        adaptive=plan.system.adaptive,
        advice=plan.system.adaptive_advice(),
    )


def _trial_size(plan: Plan, effort: float) -> tuple[int, int]:
    """Steps and particles. Length comes first, since a bias takes time to build up."""
    system, work = plan.system, 1e8 * effort
    if not system.kT:
        count = min(plan.particles, _FEWEST_PARTICLES)
        return min(plan.steps, max(int(work / max(count, LANES)), 1)), count
    fewest = _FEWEST_PARTICLES
    if system.adaptive:  # such a sample settles over very many steps
        work, fewest = work * system.speed_up / _SHARED_PATH_COST, fewest // 4
    steps = min(plan.steps, max(int(work / fewest), 1))
    return steps, min(max(int(work / steps), fewest), _MOST_PARTICLES)


def _trial_sample(plan: Plan, count: int) -> tuple[System, tuple[Array, Array]]:
    """About `count` particles like the run's: what steps them, and their starts."""
    system, given = plan.system, plan.spec.start
    if plan.spec.polydispersity is not None:
        if given is not None and len(given.positions) + len(given.orientations) > 2:
            return system, system.start(0, plan.particles)  # each start has its own size
        system = population_of(plan.spec.replace({"run.particles": count}))
    elif given is not None:
        position, axis = system.start(0, plan.particles)
        chosen = np.arange(count) * plan.particles // count
        return system, (position[chosen], axis[chosen])
    return system, system.start(0, count)


def _sampled_steps(plan: Plan, steps: int) -> Integers:
    """Over the second half; not so often that long steps are cut shorter than the run's are."""
    interval, long_steps = max(steps // 2 // _SAMPLES, 1), plan.system.long_steps
    if long_steps:
        uncut = min(plan.save_every, 8 * long_steps.longest)
        interval = min(max(interval, uncut), steps - steps // 2)
    return np.arange(steps, steps // 2 - 1, -interval)[::-1]


def _samples(
    system: System, start: tuple[Array, Array], save_at: Integers, threads: int | None, trial: Trial
) -> dict[str, Array]:
    """Each observable (len(save_at), n). The first travel is from the start, and of no use."""
    pause = system.pause_every
    stride = max(int(_CALL_WORK * system.speed_up / max(len(start[0]), LANES)) // pause, 1) * pause
    (position, axis), done, samples, previous = start, 0, [], start[0]
    for stop in np.union1d(save_at, np.arange(stride, save_at[-1], stride)).tolist():
        (position,), (axis,) = system.advance(
            position, axis, [stop - done], first_step=done, threads=threads, trial=trial
        )
        done = stop
        if stop in save_at:
            travelled = np.sum((position - previous)[:, :2] ** 2, axis=1)
            samples.append((position[:, 2], axis[:, 2] ** 2, travelled))
            previous = position
    return dict(zip(("height", "cos2", "parallel_msd"), np.swapaxes(samples, 0, 1), strict=True))


def _mean_and_error(values: Array, is_random: bool) -> tuple[float, float]:
    error = values.std(ddof=1) / np.sqrt(len(values)) if is_random else 0.0
    return float(values.mean()), float(error)


def _boltzmann_means(system: System, count: int) -> dict[str, Array]:
    """Each particle's exact averages, if the run is in equilibrium from its start."""
    if system.spec.start is not None or system.flow is not None:
        return {}
    classes = classes_of(system, count)
    means = [(size.equilibrium().mean_height, size.equilibrium().mean_cos2) for _, size in classes]
    height, cos2 = np.repeat(means, [len(members) for members, _ in classes], axis=0).T
    return {"height": height, "cos2": cos2}


def _memory(system: System, samples: Array) -> float:
    """The correlation of the first sample with the last, among particles of one size."""
    if not system.kT:
        return 1.0
    ends = samples[[0, -1]]
    for members, _ in classes_of(system, samples.shape[1]):
        ends[:, members] -= ends[:, members].mean(axis=1, keepdims=True)
    spread = np.sqrt(np.prod(np.mean(ends**2, axis=1)))
    return float(np.clip(np.mean(ends[0] * ends[1]) / spread, 0.0, 1.0)) if spread else 1.0


def _running_time(
    plan: Plan, system: System, start: tuple[Array, Array], threads: int | None
) -> float:
    """The whole run's stepping time in s, scaled from a fraction of a second of it."""
    count = min(plan.particles, len(start[0]), 4096)
    position, axis = (rows[:: len(rows) // count][:count] for rows in start)
    steps = min(int(_CALL_WORK / 4 * system.speed_up / max(count, LANES)), plan.steps)
    system.advance(position, axis, [1], threads=threads)  # compiles
    began = time.perf_counter()
    system.advance(position, axis, [steps], threads=threads)
    return (time.perf_counter() - began) / (steps * count) * plan.steps * plan.particles
