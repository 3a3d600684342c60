"""Runs a problem's compiled stages over particles and threads."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from integrators import layout, noise
from integrators.contact import most_bounces
from integrators.loops.code import compiled_loop
from integrators.problem import Problem
from integrators.stages import NARROW, WIDE, Stages, compile_stages
from integrators.threads import spans
from integrators.trace.stage import aligned_zeros
from particles.crew import available_cores
from particles.types import Array, Integers


class Kernel:
    """Advances independent particles. No split of particles, steps or threads changes a bit.

    An adaptive path lands on each saved step, so it may be split there, and at its pauses.
    """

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
        if not count:
            return
        save_at = np.ascontiguousarray(save_at, dtype=np.int64)
        width = NARROW if count <= 2 * NARROW else WIDE
        stages = self.stages(width)
        addresses = np.array(
            [(s.address, s.constants.ctypes.data) if s else (0, 0) for s in stages]
        )
        keys, settings = noise.round_keys(seed), self._settings(width)
        loop = compiled_loop("adaptive" if self.problem.long_steps else "fixed")

        def run(span: range) -> None:
            scalars = np.zeros(layout.FIRST_KEY + len(keys))
            scalars[layout.TIME_STEP] = self.problem.time_step
            scalars.view(np.int64)[layout.FIRST_KEY :] = keys
            work = aligned_zeros(layout.WORK_ROWS * layout.ROW)
            arrays = (addresses, settings, scalars, work, position, axis, save_at, *out)
            loop(
                *(array.ctypes.data for array in arrays),
                *(count, len(save_at), span.start, span.stop, int(first_particle), int(first_step)),
            )

        threads = threads or available_cores()
        shares = spans(count, threads, width, layout.BLOCK)
        if len(shares) == 1:
            run(shares[0])
            return
        # A pool for each call: none is left behind to break in a forked child.
        with ThreadPoolExecutor(min(threads, len(shares))) as pool:
            list(pool.map(run, shares))

    def _settings(self, width: int) -> Integers:
        settings = np.zeros(layout.SETTINGS, dtype=np.int64)
        settings[layout.WIDTH], settings[layout.THERMAL] = width, self.problem.kT > 0
        settings[layout.MOST_BOUNCES] = most_bounces(self.problem)
        if long_steps := self.problem.long_steps:
            settings[layout.PAUSE_EVERY] = long_steps.pause_every
            settings[layout.PATH_SPAN] = long_steps.path_span if self.problem.trial else 0
        return settings
