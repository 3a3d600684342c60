"""A sample made ready to step: its start, time step and kernel."""

import math
import secrets
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bd.errors import InputError, NoEquilibriumError, SimulationError
from bd.physics import time_step as step_rules
from bd.physics.equilibrium import Equilibrium
from bd.physics.sample import Sample
from bd.physics.validity import sample_warnings
from bd.runfile import RunSpec
from integrators.problem import Problem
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
    def _kernels(self) -> "dict[tuple[float, bool], Kernel]":
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"seed": self.seed, "_kernels": {}}

    def problem(self, time_step: float, paired: bool = False) -> Problem:
        """The integrator's view of this system."""
        bath = self.viscosity, self.kT
        return Problem(
            self.shape, self.model, *bath, time_step, self.walls, self.loads, paired, self.flow
        )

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
    def _given_start(self) -> step_rules.States | None:
        start = self.spec.start
        return None if start is None else step_rules.States(start.positions, start.orientations)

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
        problem = self.problem(time_step=1.0)
        limits = [step_rules.forcing_limit(max((f.rate() for f in self.forces), default=0.0))]
        if self.kT:
            limits += step_rules.thermal_limits(problem, self.visited_layer())
        if self._given_start is not None:
            rules = step_rules.start_limits if self.kT else step_rules.deterministic_limits
            limits += rules(problem, self._given_start)
        return min(limits)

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

    def resolved_spec(self) -> RunSpec:
        """The spec with the seed, the time step, the steps and the saving interval filled in."""
        run = self.spec.run
        if run.steps is not None:
            steps = run.steps
        elif run.duration is not None:
            steps = round(run.duration / self.time_step)
            if not steps:
                raise InputError("run.duration is shorter than run.time_step")
        else:
            raise InputError("run.steps is missing: give steps or duration")
        if self.spec.start is None:
            self._start_distribution()
        return self.spec.replace(
            {
                "run.seed": self.seed,
                "run.time_step": self.time_step,
                "run.duration": None,
                "run.steps": steps,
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
        paired: bool = False,
    ) -> tuple[Array, Array]:
        """The states (len(save_at), n, 3) after each number of steps in `save_at`, from (n, 3).

        The noise is a function of (seed, particle, step), so no split of a run changes a bit.
        A `paired` run feels the noise of the ordinary run at half the time step.
        """
        time_step = time_step or self.time_step
        saves = np.ascontiguousarray(save_at, dtype=np.int64)
        position, orientation = (
            np.array(a, dtype=float, order="C") for a in (position, orientation)
        )
        if out is None:
            out = (np.empty((len(saves), *position.shape)), np.empty((len(saves), *position.shape)))
        self._kernel(time_step, paired).advance(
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
                f"{first_step + saves[frame]}. Either run.time_step ({time_step:.3g} s) is too "
                "coarse for the forces, or a force or a friction of your own is not valid there"
            )
        return out

    def _kernel(self, time_step: float, paired: bool) -> "Kernel":
        from integrators.kernel import Kernel

        return self._kernels.setdefault(
            (time_step, paired), Kernel(self.problem(time_step, paired))
        )


def _default_save_every(steps: int) -> int:
    """The longest interval that divides the run and leaves at least `_DEFAULT_FRAMES` frames."""
    if steps <= _DEFAULT_FRAMES:
        return 1
    candidates = range(_DEFAULT_FRAMES, min(steps, 100 * _DEFAULT_FRAMES) + 1)
    return steps // next((n for n in candidates if steps % n == 0), _DEFAULT_FRAMES)
