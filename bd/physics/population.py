"""All the particles of a run, stepped together though they may differ in size."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bd.errors import InputError
from bd.physics.size_classes import SizeClass, class_rule, size_moments
from bd.physics.system import System
from bd.physics.time_step import COARSE, Limit
from bd.runfile import SpecLike, load_spec
from particles.crew import available_cores
from particles.types import Array

_CLASSES, _CLASS = "classes", "class{}."  # among the arrays: (count, two factors), and its model
_WHOLE_VECTORS = 16  # particles
_SHARES_A_THREAD = 4


def population_of(spec: SpecLike, records: Mapping[str, Array] | None = None) -> System:
    """What steps the run: its plain system if there is one size. `records` are an earlier one's."""
    spec = load_spec(spec)
    return System(spec, records) if spec.polydispersity is None else Population(spec, records)


def classes_of(system: System, particles: int) -> tuple[SizeClass, ...]:
    if isinstance(system, Population):
        return system.classes
    return (SizeClass(range(particles), system),)


def records_of(system: System) -> dict[str, Array]:
    """All that `population_of` needs, beside the spec, to step alike on another machine."""
    return system.records() if isinstance(system, Population) else system.arrays()


class Population(System):
    """The mean particle's system, but `start` and `advance` give each particle its own size."""

    def __init__(self, spec: SpecLike, records: Mapping[str, Array] | None = None) -> None:
        spec, self._records = load_spec(spec), dict(records or {})
        assert spec.polydispersity is not None
        own = {name: values for name, values in self._records.items() if "class" not in name}
        # Where its classes need the tables of a family, these serve the mean too.
        interpolated = spec.polydispersity.size is None or bool(spec.wall.separation)
        super().__init__(spec, own, interpolated)
        self._alone = System(spec, own, interpolated)
        self._alone.seed = self.seed
        self._compiled: set[int] = set()

    def of_size(self, *factors_and_arrays: Any) -> Any:  # type: ignore[override]
        return self._alone.of_size(*factors_and_arrays)

    @cached_property
    def _rule(self) -> Array:
        if _CLASSES in self._records:
            return self._records[_CLASSES]
        assert self.spec.polydispersity is not None
        return np.column_stack(
            class_rule(self.spec.polydispersity, self.shape, self.spec.run.particles)
        )

    @cached_property
    def classes(self) -> tuple[SizeClass, ...]:
        classes, first = [], 0
        for number, (count, length, diameter) in enumerate(self._rule):
            prefix = _CLASS.format(number)
            arrays = {
                name.removeprefix(prefix): values
                for name, values in self._records.items()
                if name.startswith(prefix)
            }
            size = self.of_size(length, diameter, arrays)
            _check_size(size)
            classes.append(SizeClass(range(first, first := first + int(count)), size))
        return tuple(classes)

    def records(self) -> dict[str, Array]:
        records = self.arrays() | {_CLASSES: self._rule}
        for number, (_, size) in enumerate(self.classes):
            arrays, mean = size.arrays(), self.arrays()
            is_shared = self.hydrodynamics == "resolved" and not self.walls.separation
            if not (is_shared and all(np.array_equal(arrays[k], mean.get(k, ())) for k in arrays)):
                records |= {_CLASS.format(number) + name: arrays[name] for name in arrays}
        return records

    @cached_property
    def step_limit(self) -> Limit:
        """The bias is linear in the step, so at this one the run's is that of a run of one size.
        No class, however rare, comes near the step that would be too coarse for it."""
        limits = [size.step_limit for _, size in self.classes]
        steps = np.array([limit.time_step for limit in limits])
        rate = np.average(1 / steps, weights=self._rule[:, 0])
        step = min(1 / rate if rate else np.inf, COARSE / 2 * steps.min())
        return min(limits)._replace(time_step=float(step))

    @cached_property
    def _stepping(self) -> tuple[SizeClass, ...]:
        """The classes, told of the steps that were chosen for all."""
        run = self.spec.run
        if run.steps or run.duration:
            run = self.resolved_spec().run
        chosen = {"time_step": self.time_step, "adaptive": run.adaptive or self.adaptive}
        run = run.model_copy(update=chosen)
        for _, size in self.classes:
            size.spec = size.spec.model_copy(update={"run": run})
            for derived in ("time_step", "long_steps", "_offer", "_kernels"):
                vars(size).pop(derived, None)
        return self.classes

    @property
    def pause_every(self) -> int:
        return max(size.pause_every for _, size in self._stepping)  # they are powers of two

    def warnings(self, kappa: float | None = None) -> list[str]:
        assert self.spec.polydispersity is not None
        found = super().warnings(kappa)
        counts, factors = self._rule[:, 0], self._rule[:, 1:]
        mean, spread = size_moments(self.spec.polydispersity, self.shape)
        reached = np.sqrt(counts @ (factors / mean - 1) ** 2 / counts.sum())
        if kappa is None and np.any(np.abs(reached - spread) > 0.1 * spread + 1e-9):
            found.append(
                f"run.particles = {counts.sum():.0f} is too few to have the spread of sizes that "
                "[polydispersity] asks for: follow more particles"
            )
        return found

    def start(self, first: int, count: int) -> tuple[Array, Array]:
        parts = [
            self._stepping[number].system.start(part.start, len(part))
            for number, part in self._parts(range(first, first + count), count)
        ]
        position, axis = map(np.concatenate, zip(*parts, strict=True))
        return position, axis

    def advance(
        self, position: Array, orientation: Array, save_at: ArrayLike, **options: Any
    ) -> tuple[Array, Array]:
        first, count = options.pop("first_particle", 0), len(position)
        threads = options.pop("threads", None) or available_cores()
        shape = (np.size(save_at), count, 3)
        out = options.pop("out", None) or (np.empty(shape), np.empty(shape))

        def run(number: int, part: range) -> None:
            rows = slice(part.start - first, part.stop - first)
            out[0][:, rows], out[1][:, rows] = self._stepping[number].system.advance(
                *(position[rows], orientation[rows], save_at),
                first_particle=part.start,
                threads=1,
                **options,
            )
            self._compiled.add(number)

        # The threads share out all the classes at once, since a rare one could not occupy them.
        width = count if threads == 1 else count // (threads * _SHARES_A_THREAD)
        waiting = []
        for number, part in self._parts(range(first, first + count), width):
            if threads > 1 and number in self._compiled:
                waiting.append((number, part))
            else:
                run(number, part)
        if waiting:
            waiting.sort(key=lambda item: -len(item[1]))
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(run, *zip(*waiting, strict=True)))
        return out

    def _parts(self, particles: range, width: int) -> Iterator[tuple[int, range]]:
        """Each class's number with its share of these particles, in parts about `width` wide."""
        if particles.stop > self.spec.run.particles:
            raise InputError(f"only the run's {self.spec.run.particles} particles have a size")
        width = max(-(-width // _WHOLE_VECTORS), 1) * _WHOLE_VECTORS
        for number, (members, _) in enumerate(self.classes):
            shared = range(max(members.start, particles.start), min(members.stop, particles.stop))
            for offset in range(0, len(shared), width):
                yield number, shared[offset : offset + width]


def _check_size(size: System) -> None:
    """The run file was checked for the mean particle, but a start or a cell must suit them all."""
    try:
        size.spec.replace({})
    except InputError as error:
        raise InputError(
            f"with [polydispersity], some particles have a length of {size.shape.length:.3g} m and "
            f"a diameter of {size.shape.diameter:.3g} m. For these, {error}"
        ) from None
