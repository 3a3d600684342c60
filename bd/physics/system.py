"""A run file made ready to step: its mobility, energy, equilibrium, time step and kernel."""

import math
import secrets
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bd.errors import InputError, NoEquilibriumError, SimulationError
from bd.forces.base import Pose, Setting
from bd.physics import time_step as step_rules
from bd.physics.equilibrium import Equilibrium, Landscape
from bd.physics.equilibrium.landscape import lateral_wells
from bd.runfile import RunSpec, SpecLike, load_spec
from integrators.problem import Loads, Problem
from particles.local_mobility import MobilityModel
from particles.mobility import lab_mobility, mobility_model
from particles.triples import ZERO, added
from particles.types import Array, Value

if TYPE_CHECKING:
    from integrators.kernel import Kernel

_DEFAULT_FRAMES = 1000


class System:
    """The physics of a run, in SI. `arrays` are an earlier system's, to rebuild it bit for bit."""

    def __init__(self, spec: SpecLike, arrays: Mapping[str, Array] | None = None) -> None:
        self.spec = load_spec(spec)
        self.shape, self.kT = self.spec.particle, self.spec.kT
        self.viscosity = self.spec.fluid.viscosity
        self.ceiling, self.hydrodynamics = self.spec.wall.ceiling, self.spec.wall.hydrodynamics
        self.forces = self.spec.forces.active()
        # 53 bits, so that the seed survives any JSON reader.
        self.seed = secrets.randbits(53) if self.spec.run.seed is None else self.spec.run.seed
        self._arrays = arrays
        self._setting = Setting(self.shape, self.kT, self.forces)
        self._kernels: dict[tuple[float, bool], Kernel] = {}
        self._equilibria: dict[float, Equilibrium] = {}

    def __getstate__(self) -> dict[str, Any]:
        state = self.__dict__ | {"_kernels": {}, "_equilibria": {}, "_arrays": self.arrays()}
        del state["model"]
        return state

    @cached_property
    def model(self) -> MobilityModel:
        return mobility_model(self.shape, self.hydrodynamics, self._arrays)

    def arrays(self) -> dict[str, Array]:
        """The solver's results that the mobility rests on."""
        return self.model.arrays()

    def mobility(self, height: ArrayLike, orientation: ArrayLike) -> Array:
        """The lab-frame mobility (..., 6, 6) at heights (...) and unit axes (..., 3)."""
        height, axis = np.asarray(height, dtype=float), np.asarray(orientation, dtype=float)
        return lab_mobility(self.model, height, axis) / self.viscosity

    def energy(self, position: ArrayLike, orientation: ArrayLike, time: float = 0.0) -> Array:
        """The potential energy in J, shape (...), at positions and unit axes (..., 3)."""
        pose = Pose.of(self.shape, position, orientation, time)
        return self._energy(pose) + np.zeros(np.broadcast(pose.z, pose.c).shape)

    def problem(self, time_step: float, paired: bool = False) -> Problem:
        """The integrator's view of this system."""
        shape, model, ceiling = self.shape, self.model, self.ceiling
        bath = self.viscosity, self.kT
        return Problem(shape, model, *bath, time_step, ceiling, self._loads, paired)

    def _energy(self, pose: Pose) -> Value:
        return sum((force.energy(pose, self._setting) for force in self.forces), 0.0)

    def _energy_in_kT(self, pose: Pose) -> Value:
        return self._energy(pose) / self.kT

    def _loads(self, pose: Pose) -> Loads:
        force, torque, axial = ZERO, ZERO, np.zeros(2)
        for source in self.forces:
            drive = source.drive(pose, self._setting) or (ZERO, ZERO)
            force, torque = added(force, drive[0]), added(torque, drive[1])
            axial += source.axial_drive()
        return Loads(self._energy(pose), force, torque, *axial.tolist())

    def equilibrium(self, kappa: float = 0.0) -> Equilibrium:
        """The distribution ∝ exp(−U/kT − κ·gap), with κ in 1/m, or NoEquilibriumError."""
        if kappa not in self._equilibria:
            obstacles = [force.breaks_equilibrium() for force in self.forces]
            obstacles.append("fluid.temperature is 0" if self.kT == 0 else None)
            if reason := next(filter(None, obstacles), None):
                raise NoEquilibriumError(f"there is no equilibrium: {reason}")
            lateral = lateral_wells(self._energy_in_kT)
            x, y = (well[0] if well else 0.0 for well in lateral)
            landscape = Landscape(self.shape, self._energy_in_kT, self.ceiling, kappa, (x, y))
            self._equilibria[kappa] = Equilibrium(landscape, lateral)
        return self._equilibria[kappa]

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
            limits += step_rules.thermal_limits(problem, self._visited_layer())
        if self._given_start is not None:
            rules = step_rules.start_limits if self.kT else step_rules.deterministic_limits
            limits += rules(problem, self._given_start)
        return min(limits)

    def _visited_layer(self) -> Equilibrium:
        """The equilibrium or, failing one, that of the energy alone in a slab around the start."""
        try:
            return self.equilibrium()
        except NoEquilibriumError:
            start = self.spec.start
            x, y, z = start.positions[0].tolist() if start else (0.0, 0.0, 0.0)
            ceiling = self.ceiling or z + 2 * self.shape.size
            return Equilibrium(Landscape(self.shape, self._energy_in_kT, ceiling, place=(x, y)))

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

    def warnings(self) -> list[str]:
        """What may make this run's results wrong."""
        found = [message for force in self.forces for message in force.warnings(self._setting)]
        if self.spec.run.time_step is None:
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
