"""A run whose frames stay in memory."""

from typing import Any

import numpy as np

from bd.driver.capacity import check_duration, check_memory, too_large_for_memory
from bd.driver.plan import Plan
from bd.driver.progress import Progress
from bd.runfile import RunSpec
from bd.trajectory import Trajectory

_WIDEST_BLOCK = 1 << 20  # particles; wider, and one step would outlast the wait for Ctrl-C


def run_in_memory(
    spec: RunSpec, threads: int | None, client: Any, progress: Progress
) -> Trajectory:
    plan = Plan(spec)
    frames = range(plan.frames)
    needed = plan.frames * (6 * plan.particles * np.dtype(plan.dtype).itemsize + 8)
    check_memory(needed)
    check_duration(plan, threads, client)
    try:
        out = plan.empty(plan.frames, plan.particles)
    except MemoryError:
        raise too_large_for_memory(needed) from None
    progress.warn(messages := plan.warnings())
    progress.begin(0, plan.work(frames, plan.particles))
    if client is not None:
        from bd.driver.cluster import fill_on_cluster

        fill_on_cluster(plan, out, threads, client, progress)
    else:
        for first in range(0, plan.particles, _WIDEST_BLOCK):
            particles = range(plan.particles)[first : first + _WIDEST_BLOCK]
            block = out[0][:, first : particles.stop], out[1][:, first : particles.stop]
            plan.fill(block, frames, particles, None, threads, progress.add)
    return Trajectory(
        plan.spec,
        plan.times(frames),
        *out,
        system=plan.system,
        warnings=messages,
        chosen=plan.chosen,
    )
