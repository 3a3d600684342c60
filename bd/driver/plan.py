"""A run with nothing left open, and the stepping of its particles from frame to frame."""

import hashlib
import time
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, cast

import numpy as np

from bd import __version__
from bd.errors import InputError
from bd.physics.population import population_of, records_of
from bd.runfile import RunSpec
from bd.store.layout import Vectors

CHOOSABLE = ("time_step", "save_every", "seed", "adaptive")

_CALL_SECONDS = 0.2  # the kernel cannot be interrupted, so this is how long Ctrl-C takes
_LEAST_CALL = 2_000_000  # particle-steps
_MOST_BUFFERED_STATES = 1 << 19
LANES = 8  # fewer particles than this take about as long


class Plan:
    """The system of a run and its frames: frame k is the state after k × save_every steps.

    `records` are an earlier plan's, which keep its size classes and its hydrodynamics.
    """

    def __init__(self, spec: RunSpec, records: Mapping[str, np.ndarray] | None = None) -> None:
        self.system = system = population_of(spec, records)
        self.spec = system.resolved_spec()
        if spec.run.adaptive is None and not system.adaptive:
            # With the step filled in, that is what no key means, as it did before there was one.
            self.spec = self.spec.replace({"run.adaptive": None})
        run = self.spec.run
        self.chosen = tuple(k for k in CHOOSABLE if getattr(spec.run, k) != getattr(run, k))
        self.particles, self.dtype = run.particles, run.dtype
        self.steps, self.save_every = cast(int, run.steps), cast(int, run.save_every)
        self.time_step = cast(float, run.time_step)
        self.frames = self.steps // self.save_every + 1
        self._call_work = 0.0
        if self.save_every > self.steps:
            raise InputError(
                f"run.save_every: {self.save_every} is more than the run's {self.steps} steps, "
                "so only the start would be saved"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker must not choose a seed or solve for the hydrodynamics again.
        return Plan, (self.spec, self.records())

    def records(self) -> dict[str, np.ndarray]:
        return records_of(self.system)

    def warnings(self) -> list[str]:
        messages = list(self.system.warnings())
        if left_over := self.steps % self.save_every:
            messages.append(
                f"run.steps ({self.steps}) is not a multiple of run.save_every "
                f"({self.save_every}): to keep the frames evenly spaced, the run ends at step "
                f"{self.steps - left_over}"
            )
        return messages

    def times(self, frames: range) -> np.ndarray:
        """The times of these frames, in s."""
        return np.arange(frames.start, frames.stop, dtype=float) * self.save_every * self.time_step

    def work(self, frames: range, particles: int) -> int:
        """The particle-steps that these frames take."""
        return (len(frames) - (0 in frames)) * self.save_every * particles

    @cached_property
    def engine(self) -> dict[str, str]:
        """What this process computes with. `kernel` is a fingerprint of a few steps' bits."""
        from integrators.trace.machine import processor

        start = self.system.start(0, min(self.particles, LANES))
        probe = np.stack(self.system.advance(*start, np.array([8]), threads=1))
        return {
            "package_version": __version__,
            "processor": processor(),
            "kernel": hashlib.sha256(probe.data).hexdigest()[:12],
        }

    def empty(self, frames: int, particles: int) -> Vectors:
        shape = (frames, particles, 3)
        return np.empty(shape, self.dtype), np.empty(shape, self.dtype)

    def fill(
        self,
        out: Vectors,
        frames: range,
        particles: range,
        state: Vectors | None,
        threads: int | None,
        report: Callable[[int], None] = lambda steps: None,
    ) -> Vectors:
        """Compute positions and orientations into `out`, and return the last in float64.

        `state` is that of the frame before `frames`, or None if they begin at the start.
        """
        count, frame = len(particles), frames.start
        if state is None:
            state = self.system.start(particles.start, count)
            out[0][0], out[1][0] = state
            frame += 1
        direct = all(array.dtype == np.float64 and array.flags.c_contiguous for array in out)
        most_frames = max(_MOST_BUFFERED_STATES // (1 if direct else count), 1)
        step = (frame - 1) * self.save_every
        pause = self.system.pause_every
        while frame < frames.stop:
            most_steps = int(max(self._call_work, self._least_call) / max(count, LANES))
            # Between frames, an adaptive path may be cut only where it lands in any case.
            most_steps = max((step + most_steps) // pause, step // pause + 1) * pause - step
            to_frame = frame * self.save_every - step
            reached = (most_steps - to_frame) // self.save_every + 1
            reached = min(reached, frames.stop - frame, most_frames)
            save_at = to_frame + self.save_every * np.arange(reached) if reached else [most_steps]
            rows = slice(frame - frames.start, frame - frames.start + reached)
            targets = out[0][rows], out[1][rows]
            began = time.perf_counter()
            results = self.system.advance(
                state[0],
                state[1],
                np.asarray(save_at),
                first_particle=particles.start,
                first_step=step,
                threads=threads,
                out=targets if direct and reached else None,
            )
            steps = int(save_at[-1])
            self._pace(steps * max(count, LANES), time.perf_counter() - began)
            if reached and not direct:
                targets[0][...], targets[1][...] = results
            state = results[0][-1].copy(), results[1][-1].copy()
            frame, step = frame + reached, step + steps
            report(steps * count)
        return state

    def _pace(self, work: int, seconds: float) -> None:
        fitting = work * _CALL_SECONDS / max(seconds, 1e-6)
        self._call_work = min(fitting, 8 * max(self._call_work, self._least_call))

    @cached_property
    def _least_call(self) -> float:
        return _LEAST_CALL * self.system.speed_up

    @cached_property
    def frame_cost(self) -> int:
        """The time from one frame to the next, as a number of fixed steps."""
        return max(round(self.save_every / self.system.speed_up), 1)
