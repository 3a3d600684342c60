"""The time loop: carries a block of particles through the compiled stages, step after step."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from integrators.layout import (
    BLOCK,
    BOUNCE,
    DRAW,
    FIRST_KEY,
    FLAGS,
    IDS,
    LAST_BOUNCE,
    MOVE,
    NOISE,
    NORMALS,
    PATHS,
    ROW,
    STATE_ROWS,
    STATES,
    TIME,
    TOUCHING,
    WORK_ROWS,
)
from integrators.noise import NORMALS_PER_STEP, STEPS_PER_DRAW

MOST_BOUNCES = 8

_intrinsic: Any = intrinsic  # its callers leave out the typing context


def compile_loop(addresses: int, numbers: int) -> Any:
    """`run_particles` as a numba C function. It allocates nothing, so needs no runtime."""
    arguments = [numba.types.voidptr] * addresses + [numba.int64] * numbers + [numba.float64]
    return numba.cfunc(numba.void(*arguments), error_model="numpy")(run_particles)


@_intrinsic
def call_stage(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of 64-bit words."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        function = ir.FunctionType(word, [word] * len(arguments))
        words = [builder.extract_value(values[1], k) for k in range(len(arguments))]
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), words)

    return numba.int64(address, arguments), generate


def run_particles(
    stages_in: Any,
    scalars_in: Any,
    work_in: Any,
    position_in: Any,
    axis_in: Any,
    save_at_in: Any,
    positions_out: Any,
    axes_out: Any,
    particles: int,
    frames: int,
    begin: int,
    end: int,
    first_particle: int,
    first_step: int,
    width: int,
    bounce_width: int,
    thermal: int,
    time_step: float,
) -> None:
    """Advance particles `begin` to `end`, saving them after each number of steps in `save_at`.

    `stages` holds each stage's address and that of its constants. `width` is the number of lanes
    in a vector of the move stage.
    """
    stages = numba.carray(stages_in, (3, 2), np.int64)
    scalars = numba.carray(scalars_in, FIRST_KEY, np.float64)
    scalar_words = numba.carray(scalars_in, FIRST_KEY, np.int64)
    work = numba.carray(work_in, (WORK_ROWS, ROW), np.float64)
    words = numba.carray(work_in, (WORK_ROWS, ROW), np.int64)
    position = numba.carray(position_in, (particles, 3), np.float64)
    axis = numba.carray(axis_in, (particles, 3), np.float64)
    save_at = numba.carray(save_at_in, frames, np.int64)
    positions = numba.carray(positions_out, (frames, particles, 3), np.float64)
    axes = numba.carray(axes_out, (frames, particles, 3), np.float64)
    touching = words[TOUCHING]
    base, scalars_at = np.int64(work.ctypes.data), np.int64(scalars.ctypes.data)

    def run(stage: int, source: int, extra: int, target: int, lanes: int) -> int:
        row = 8 * ROW
        buffers = (base + row * source, base + row * extra, base + row * target, scalars_at)
        return call_stage(stages[stage, 0], (*buffers, base + row * FLAGS, stages[stage, 1], lanes))

    def reflect(old: int, new: int, lanes: int) -> None:
        """Bounce the flagged lanes. Few touch in any one step, so they are packed together."""
        packed = 0
        for vector in range(lanes // width):
            flags = words[FLAGS, vector]
            while flags:
                lane = touching[packed] = vector * width + _trailing_zeros(flags)
                flags &= flags - 1
                for k in range(STATE_ROWS):
                    work[PATHS + k, packed] = work[old + k, lane]
                    work[PATHS + STATE_ROWS + k, packed] = work[new + k, lane]
                packed += 1
        bounces = 0
        while packed and bounces < MOST_BOUNCES:
            bounces += 1
            scalars[LAST_BOUNCE] = bounces == MOST_BOUNCES
            run(BOUNCE, PATHS, PATHS, PATHS, packed)
            outside = 0
            for slot in range(packed):
                for k in range(STATE_ROWS):
                    work[new + k, touching[slot]] = work[PATHS + STATE_ROWS + k, slot]
                if words[FLAGS, slot // bounce_width] >> (slot % bounce_width) & 1:
                    touching[outside] = touching[slot]
                    for k in range(2 * STATE_ROWS):
                        work[PATHS + k, outside] = work[PATHS + k, slot]
                    outside += 1
            packed = outside

    for first in range(begin, end, BLOCK):
        count = min(BLOCK, end - first)
        lanes = (count + width - 1) // width * width
        old, new = STATES, STATES + STATE_ROWS
        for lane in range(lanes):
            particle = first + min(lane, count - 1)  # spare lanes shadow the last particle
            words[IDS, lane] = first_particle + particle
            for k in range(3):
                work[old + k, lane] = position[particle, k]
                work[old + 3 + k, lane] = axis[particle, k]

        step = first_step
        for frame in range(frames):
            while step < first_step + save_at[frame]:
                phase = step % STEPS_PER_DRAW
                if thermal and (phase == 0 or step == first_step):
                    scalar_words[DRAW] = step // STEPS_PER_DRAW
                    run(NOISE, IDS, IDS, NORMALS, lanes)
                scalars[TIME] = step * time_step
                if run(MOVE, old, NORMALS + NORMALS_PER_STEP * phase, new, lanes):
                    reflect(old, new, lanes)
                old, new = new, old
                step += 1
            for lane in range(count):
                for k in range(3):
                    positions[frame, first + lane, k] = work[old + k, lane]
                    axes[frame, first + lane, k] = work[old + 3 + k, lane]


@_intrinsic
def _trailing_zeros(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return word(word), generate
