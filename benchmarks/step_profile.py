"""Where the time of one particle-step goes: `python -m benchmarks.step_profile`."""

import time
from collections.abc import Callable

import numba
import numpy as np

from bd.physics.system import System
from benchmarks.speed import GRAVITY, KT, ROD, SALT, VISCOSITY
from integrators import layout, noise
from integrators.loops.block import call_stage
from integrators.stages import WIDE, compile_stages
from integrators.trace.machine import processor
from integrators.trace.schedule import FREE
from integrators.trace.stage import Stage, aligned_zeros

CALLS, PARTICLES, STEPS, ROUNDS = 100, 1024, 200, 40


@numba.njit
def repeat(address: int, arguments: tuple[int, ...]) -> None:
    for _ in range(CALLS):
        call_stage(address, arguments)


def stage_alone(stage: Stage, state: np.ndarray) -> Callable[[], None]:
    """Runs `stage` again and again on one block of real states."""
    work = aligned_zeros(40 * layout.ROW).reshape(-1, layout.ROW)
    work[: layout.STATE_ROWS, : layout.BLOCK] = state[:, : layout.BLOCK]

    def run() -> None:
        source, target, zeros, flags = (work[row].ctypes.data for row in (0, 10, 20, 30))
        buffers = (source, zeros, target, zeros, flags, stage.constants.ctypes.data)
        repeat(stage.address, (*buffers, layout.BLOCK))

    return run


def profile(hydrodynamics: str, forces: dict) -> None:
    fluid = {"viscosity": VISCOSITY, "temperature": 298.15}
    wall = {"hydrodynamics": hydrodynamics}
    system = System({"particle": ROD, "fluid": fluid, "wall": wall, "forces": forces})
    step = 1e-4 * VISCOSITY * ROD.bulk_friction().rotation_perpendicular / KT
    start = system.start(0, PARTICLES)
    stages, state = compile_stages(system.problem(step), WIDE), np.hstack(start).T
    jobs = [
        (stage_alone(stages.noise, state), CALLS * layout.BLOCK * noise.STEPS_PER_DRAW),
        (stage_alone(stages.move, state), CALLS * layout.BLOCK),
        (lambda: system.advance(*start, [STEPS], time_step=step, threads=1), PARTICLES * STEPS),
    ]
    best = np.full(len(jobs), np.inf)
    for _ in range(ROUNDS):
        for k, (job, work) in enumerate(jobs):
            began = time.process_time()
            job()
            best[k] = min(best[k], (time.process_time() - began) / work * 1e9)
    counts = [sum(o.op not in FREE for o in stage.program.operations) for stage in stages[:2]]
    print(
        f"{hydrodynamics}, {' and '.join(forces)}: "
        f"noise {best[0]:.1f} ns ({counts[0] // noise.STEPS_PER_DRAW} ops), "
        f"move {best[1]:.1f} ns ({counts[1]}), the rest {best[2] - best[0] - best[1]:.1f} ns, "
        f"in all {best[2]:.1f} ns"
    )


if __name__ == "__main__":
    print(processor())
    for model in ("analytic", "resolved"):
        profile(model, GRAVITY)
        profile(model, GRAVITY | {"double_layer": SALT})
