"""A sample made ready to step: its start, time step and kernel."""

import math
import secrets
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bd.errors import InputError, NoEquilibriumError, SimulationError
from bd.physics import time_step as step_rules
from bd.physics.adaptive import WORTHWHILE, Offer, adaptive_offer, own_forces, own_inputs
from bd.physics.equilibrium import Equilibrium
from bd.physics.rates import States
from bd.physics.sample import Sample
from bd.physics.validity import sample_warnings
from bd.runfile import RunSpec
from integrators.long_steps import LongSteps
from integrators.problem import Problem, Trial
from particles.types import Array

if TYPE_CHECKING:
    from integrators.kernel import Kernel

_DEFAULT_FRAMES = 1000


class System(Sample):
    """The physics of a run, in SI. The arguments are those of `Sample`."""

    @cached_property
    def seed(self) -> int:
        if self._mean is not None:
            return self._mean.seed
        # 53 bits, so that the seed survives any JSON reader.
        return secrets.randbits(53) if self.spec.run.seed is None else self.spec.run.seed

    @cached_property
    def _kernels(self) -> "dict[tuple[float | None, Trial | None], Kernel]":
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"seed": self.seed, "_kernels": {}}

    def problem(self, time_step: float) -> Problem:
        """The integrator's view of this system, with fixed steps."""
        bath = self.viscosity, self.kT
        return Problem(self.shape, self.model, *bath, time_step, self.walls, self.loads, self.flow)

    def start(self, first: int, count: int) -> tuple[Array, Array]:
        """The first positions and axes, each (count, 3), of particles `first` onwards."""
        if self._given_start is None:
            return self._start_distribution().draw(self.seed, first, count)
        position, axis = (
            np.repeat(rows, count, axis=0) if len(rows) == 1 else rows[first : first + count].copy()
            for rows in self._given_start
        )
        return position, axis

    @cached_property
    def _given_start(self) -> States | None:
        start = self.spec.start
        return None if start is None else States(start.positions, start.orientations)

    def _start_distribution(self) -> Equilibrium:
        try:
            return self.equilibrium()
        except NoEquilibriumError as error:
            raise NoEquilibriumError(
                f"the run needs a [start] with a height and an orientation, since {error}"
            ) from None

    def safe_time_step(self) -> float:
        """The automatic step, in s."""
        limit = self.step_limit
        if math.isinf(limit.time_step):
            raise InputError("run.time_step is needed: with no heat and no force, nothing sets one")
        return step_rules.rounded_down(limit.time_step)

    @cached_property
    def step_limit(self) -> step_rules.Limit:
        """The longest accurate step, and what sets it."""
        if self.spec.start is None and self.kT == 0:
            self._start_distribution()
        if self._given_start is None:
            return min(self._steady_limits)
        rules = step_rules.start_limits if self.kT else step_rules.deterministic_limits
        return min(*self._steady_limits, *rules(self.problem(1.0), self._given_start))

    @cached_property
    def _steady_limits(self) -> list[step_rules.Limit]:
        """Those that hold however the run starts."""
        problem = self.problem(time_step=1.0)
        limits = [step_rules.forcing_limit(max((f.rate() for f in self.forces), default=0.0))]
        if self.kT:
            limits += step_rules.thermal_limits(problem, self.visited_layer())
        if self.flow and own_inputs(self) & {"x", "y"}:
            highest = min(self.walls.top, self._first_position[2] + 2 * self.shape.size)
            limits.append(step_rules.carriage_limit(problem, highest))
        return limits

    @cached_property
    def time_step(self) -> float:
        """In s: the one given, or else the automatic one, trimmed to fit a given duration."""
        run = self.spec.run
        if run.time_step is not None:
            return run.time_step
        longest = self.safe_time_step()
        if run.duration is None:
            return longest
        return run.duration / step_rules.round_count(run.duration / longest)

    @cached_property
    def long_steps(self) -> LongSteps | None:
        """The lengths of this run's adaptive steps; None if every step is one `time_step`.

        Unless the run file says, they are used where they change nothing but the noise: with the
        automatic step, the built-in forces, and an equilibrium.
        """
        run = self.spec.run
        if run.adaptive is None:
            is_safe = run.time_step is None and self.is_held and not own_forces(self)
            wanted = is_safe and self._offer.speed_up >= WORTHWHILE
        else:
            wanted = run.adaptive and self._offer.speed_up > 1
        return self._offer.long_steps if wanted else None

    @property
    def adaptive(self) -> bool:
        return self.long_steps is not None

    @property
    def speed_up(self) -> float:
        """Roughly, the time that the run would take with fixed steps, over that which it takes."""
        return self._offer.speed_up if self.adaptive else 1.0

    @property
    def pause_every(self) -> int:
        """Between two frames, a run may be split at the multiples of this many steps."""
        return self.long_steps.pause_every if self.long_steps else 1

    def adaptive_advice(self) -> str | None:
        """That adaptive steps would help a run without them, or why one that asks has none."""
        try:
            if self.adaptive:
                return None
            offer = self._offer
        except InputError:  # such as for a stored run, whose own forces are not kept
            return None
        if self.spec.run.adaptive:
            return f"run.adaptive changes nothing here: {offer.obstacle}"
        if offer.speed_up < WORTHWHILE:
            return None
        return f"run.adaptive = true would be about {offer.speed_up:.0f} times as fast"

    @cached_property
    def _offer(self) -> Offer:
        run = self.spec.run
        is_timed = run.steps or run.duration
        save_every = run.save_every or (
            _default_save_every(self._steps()) if is_timed else math.inf
        )
        return adaptive_offer(self, self.problem(self.time_step), self._steady_limits, save_every)

    def _steps(self) -> int:
        run = self.spec.run
        if run.steps is not None:
            return run.steps
        if run.duration is None:
            raise InputError("run.steps is missing: give steps or duration")
        if not (steps := round(run.duration / self.time_step)):
            raise InputError("run.duration is shorter than run.time_step")
        return steps

    def resolved_spec(self) -> RunSpec:
        """The spec with the seed, the steps, their kind and the saving interval filled in."""
        run, steps = self.spec.run, self._steps()
        if self.spec.start is None:
            self._start_distribution()
        return self.spec.replace(
            {
                "run.seed": self.seed,
                "run.time_step": self.time_step,
                "run.duration": None,
                "run.steps": steps,
                "run.adaptive": run.adaptive or self.adaptive,
                "run.save_every": run.save_every or _default_save_every(steps),
            }
        )

    def warnings(self, kappa: float | None = None) -> list[str]:
        """What may make this run's results wrong. `kappa` is as for `sample_warnings`."""
        found = sample_warnings(self, kappa)
        if self.spec.run.time_step is None or kappa is not None:
            return found
        try:
            limit = self.step_limit
        except NoEquilibriumError as error:
            return [*found, f"run.time_step could not be checked: {error}"]
        if self.time_step > step_rules.COARSE * limit.time_step:
            found.append(
                f"run.time_step = {self.time_step:.3g} s is too coarse for {limit.cause}, so the "
                f"results may be biased. The automatic time step is {self.safe_time_step():.3g} s; "
                "`bd check` estimates the bias"
            )
        return found

    def advance(
        self,
        position: Array,
        orientation: Array,
        save_at: ArrayLike,
        *,
        first_particle: int = 0,
        first_step: int = 0,
        threads: int | None = None,
        time_step: float | None = None,
        seed: int | None = None,
        out: tuple[Array, Array] | None = None,
        trial: Trial | None = None,
    ) -> tuple[Array, Array]:
        """The states (len(save_at), n, 3) after each number of steps in `save_at`, from (n, 3).

        The noise is a function of (seed, particle, step), so no split of a run changes a bit.
        An adaptive path lands on `save_at`, and may be split only there and at `pause_every`.
        With a `time_step`, the steps are fixed. A `trial` is one of two runs that feel the same
        noise; the steps of the fine one, in which `save_at` then counts, are half as long.
        """
        kernel = self._kernel(time_step, trial)
        saves = np.ascontiguousarray(save_at, dtype=np.int64)
        position, orientation = (
            np.array(a, dtype=float, order="C") for a in (position, orientation)
        )
        if out is None:
            out = (np.empty((len(saves), *position.shape)), np.empty((len(saves), *position.shape)))
        kernel.advance(
            *(position, orientation, saves, out),
            seed=self.seed if seed is None else seed,
            first_particle=first_particle,
            first_step=first_step,
            threads=threads,
        )
        # A state that is not finite stays so.
        if not (np.isfinite(out[0][-1:]).all() and np.isfinite(out[1][-1:]).all()):
            frame, particle = np.argwhere(~np.isfinite(out[0] + out[1]).all(axis=2))[0]
            raise SimulationError(
                f"particle {first_particle + particle} is no longer finite by step "
                f"{first_step + saves[frame]}. Either run.time_step "
                f"({kernel.problem.time_step:.3g} s) is too coarse for the forces, or a force or a "
                "friction of your own is not valid there"
            )
        return out

    def _kernel(self, time_step: float | None, trial: Trial | None) -> "Kernel":
        from integrators.kernel import Kernel

        if (time_step, trial) not in self._kernels:
            step = (time_step or self.time_step) / (2 if trial == "fine" else 1)
            long_steps = None if time_step else self.long_steps
            problem = replace(self.problem(step), long_steps=long_steps, trial=trial)
            self._kernels.setdefault((time_step, trial), Kernel(problem))
        return self._kernels[time_step, trial]


def _default_save_every(steps: int) -> int:
    """The longest interval that divides the run and leaves at least `_DEFAULT_FRAMES` frames."""
    if steps <= _DEFAULT_FRAMES:
        return 1
    candidates = range(_DEFAULT_FRAMES, min(steps, 100 * _DEFAULT_FRAMES) + 1)
    return steps // next((n for n in candidates if steps % n == 0), _DEFAULT_FRAMES)
