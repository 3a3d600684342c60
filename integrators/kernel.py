"""Compiles a problem's stages and runs them over particles and threads."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from integrators import layout, noise
from integrators.contact import State, bounce, is_outside, moved_inside
from integrators.euler import euler_step, noise_variance
from integrators.loop_code import compiled_loop
from integrators.problem import Problem
from integrators.threads import available_threads, spans
from integrators.trace.expr import BITS, where
from integrators.trace.machine import has_avx512
from integrators.trace.stage import Stage, aligned_zeros, inputs
from particles.types import Array, Integers

# Lanes in a vector. A wide one spans several registers, whose chains of dependent operations then
# overlap. Every width rounds alike.
WIDE = 16 if has_avx512() else 8
NARROW = 2
_NOISE_WIDTH = WIDE // 2
_BOUNCE_WIDTH = 4


class Stages(NamedTuple):
    noise: Stage
    move: Stage
    bounce: Stage


def compile_stages(problem: Problem, width: int) -> Stages:
    """Trace the physics against the rows of `layout`."""
    variance = noise_variance(problem)
    problem = replace(problem, model=problem.model.for_step(variance))
    return Stages(
        _noise_stage(variance, problem.paired, width),
        _move_stage(problem, width),
        _bounce_stage(problem),
    )


@lru_cache(maxsize=32)
def _noise_stage(variance: float, paired: bool, width: int) -> Stage:
    keys = inputs("scalars", noise.ROUND_KEYS, first=layout.FIRST_KEY, kind=BITS)
    (draw,) = inputs("scalars", 1, first=layout.DRAW, kind=BITS)
    (particle,) = inputs("source", 1, kind=BITS)
    normals_of = noise.paired_normals if paired else noise.step_normals
    normals = normals_of(keys, particle, draw, variance) if variance else []
    # Its own chains are independent enough, and a wider vector would only spill registers.
    return Stage(normals, width=min(width, _NOISE_WIDTH), row_length=layout.ROW)


def _move_stage(problem: Problem, width: int) -> Stage:
    (time,) = inputs("scalars", 1, first=layout.TIME)
    normals = (
        inputs("extra", noise.NORMALS_PER_STEP) if problem.kT else (0.0,) * noise.NORMALS_PER_STEP
    )
    moved = State(*euler_step(problem, *_traced_state(0), time, normals))
    rows = [*moved.position, *moved.axis]
    return Stage(rows, is_outside(problem, moved), width=width, row_length=layout.ROW)


def _bounce_stage(problem: Problem) -> Stage:
    (last_bounce,) = inputs("scalars", 1, first=layout.LAST_BOUNCE)
    contact, bounced = bounce(problem, _traced_state(0), _traced_state(layout.STATE_ROWS))
    x, y, z = bounced.position
    z = where(last_bounce, moved_inside(problem, bounced).position[2], z)
    rows = [*contact.position, *contact.axis, x, y, z, *bounced.axis]
    return Stage(rows, is_outside(problem, bounced), width=_BOUNCE_WIDTH, row_length=layout.ROW)


def _traced_state(first_row: int) -> State:
    x, y, z, ux, uy, uz = inputs("source", layout.STATE_ROWS, first=first_row)
    return State((x, y, z), (ux, uy, uz))


class Kernel:
    """Advances independent particles. No split of particles, steps or threads changes a bit."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._stages: dict[int, Stages] = {}

    def stages(self, width: int) -> Stages:
        if width not in self._stages:
            self._stages.setdefault(width, compile_stages(self.problem, width))
        return self._stages[width]

    def advance(
        self,
        position: Array,
        axis: Array,
        save_at: Integers,
        out: tuple[Array, Array],
        *,
        seed: int,
        first_particle: int = 0,
        first_step: int = 0,
        threads: int | None = None,
    ) -> None:
        """Step the states (n, 3), filling `out`, two arrays (len(save_at), n, 3).

        `save_at` counts steps from `first_step`, and increases. Arrays are C-contiguous.
        """
        count = len(position)
        # The compiled loop trusts its addresses.
        shapes = [(count, 3)] * 2 + [(len(save_at), count, 3)] * 2
        for array, shape in zip((position, axis, *out), shapes, strict=True):
            if array.shape != shape or array.dtype != np.float64 or not array.flags.c_contiguous:
                raise ValueError(f"expected a contiguous float64 array of shape {shape}")
        save_at = np.ascontiguousarray(save_at, dtype=np.int64)
        width = NARROW if count <= 2 * NARROW else WIDE
        stages = self.stages(width)
        addresses = np.array([(stage.address, stage.constants.ctypes.data) for stage in stages])
        keys, run_particles = noise.round_keys(seed), compiled_loop()

        def run(span: range) -> None:
            scalars = np.zeros(layout.FIRST_KEY + len(keys))
            scalars.view(np.int64)[layout.FIRST_KEY :] = keys
            work = aligned_zeros(layout.WORK_ROWS * layout.ROW)
            arrays = (addresses, scalars, work, position, axis, save_at, *out)
            run_particles(
                *(array.ctypes.data for array in arrays),
                *(count, len(save_at), span.start, span.stop, int(first_particle), int(first_step)),
                *(width, _BOUNCE_WIDTH, self.problem.kT > 0, self.problem.time_step),
            )

        threads = threads or available_threads()
        shares = spans(count, threads, width, layout.BLOCK)
        if len(shares) == 1:
            run(shares[0])
            return
        # A pool for each call: none is left behind to break in a forked child.
        with ThreadPoolExecutor(min(threads, len(shares))) as pool:
            list(pool.map(run, shares))
