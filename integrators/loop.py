"""The time loop: carries a block of particles through the compiled stages, step after step."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from integrators.noise import NORMALS_PER_STEP, STEPS_PER_DRAW
from particles.types import Array, Integers

# The layout of the work space, which `kernel` traces the stages against. A row holds one quantity
# for a block of particles. A larger block spreads the wait for a bounce, but outgrows the cache.
BLOCK = 256
ROW = BLOCK + 8  # not a power of two, or all rows would compete for the same cache lines
STATE_ROWS = 6  # x, y, z, then the axis
TIME, DRAW, LAST_BOUNCE, FIRST_KEY = range(4)  # the entries of "scalars"
NOISE, MOVE, BOUNCE = range(3)  # the stages

MOST_BOUNCES = 8

_STATE, _IDS, _PATHS = 0, 2 * STATE_ROWS, 2 * STATE_ROWS + 1
_NORMALS = _PATHS + 2 * STATE_ROWS
_FLAGS = _NORMALS + NORMALS_PER_STEP * STEPS_PER_DRAW
WORK_ROWS = _FLAGS + 1


_intrinsic: Any = intrinsic  # its callers leave out the typing context


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:  # numba found no folder that it may write to
        return numba.njit(nogil=True, error_model="numpy")(function)


@_intrinsic
def call_stage(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of 64-bit words."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        function = ir.FunctionType(word, [word] * len(arguments))
        words = [builder.extract_value(values[1], k) for k in range(len(arguments))]
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), words)

    return numba.int64(address, arguments), generate


@_compiled
def run_particles(
    stages: Integers,
    widths: tuple[int, int],
    thermal: bool,
    scalars: Array,
    work: Array,
    position: Array,
    axis: Array,
    begin: int,
    end: int,
    first_particle: int,
    first_step: int,
    time_step: float,
    save_at: Integers,
    positions: Array,
    axes: Array,
) -> None:
    """Advance particles `begin` to `end`, saving them after each number of steps in `save_at`.

    stages: (3, 2), each stage's address and that of its constants. widths: the lanes in a vector
    of the noise and move stages, and of the bounce stage.
    """
    width, bounce_width = widths
    words, scalar_words = work.view(np.int64), scalars.view(np.int64)
    touching = np.empty(BLOCK, np.int64)
    base, scalars_at = np.int64(work.ctypes.data), np.int64(scalars.ctypes.data)

    def run(stage: int, source: int, extra: int, target: int, lanes: int) -> int:
        row = 8 * ROW
        buffers = (base + row * source, base + row * extra, base + row * target, scalars_at)
        return call_stage(
            stages[stage, 0], (*buffers, base + row * _FLAGS, stages[stage, 1], lanes)
        )

    def reflect(old: int, new: int, lanes: int) -> None:
        """Bounce the flagged lanes. Few touch in any one step, so they are packed together."""
        packed = 0
        for vector in range(lanes // width):
            flags = words[_FLAGS, vector]
            while flags:
                lane = touching[packed] = vector * width + _trailing_zeros(flags)
                flags &= flags - 1
                for k in range(STATE_ROWS):
                    work[_PATHS + k, packed] = work[old + k, lane]
                    work[_PATHS + STATE_ROWS + k, packed] = work[new + k, lane]
                packed += 1
        bounces = 0
        while packed and bounces < MOST_BOUNCES:
            bounces += 1
            scalars[LAST_BOUNCE] = bounces == MOST_BOUNCES
            run(BOUNCE, _PATHS, _PATHS, _PATHS, packed)
            outside = 0
            for slot in range(packed):
                for k in range(STATE_ROWS):
                    work[new + k, touching[slot]] = work[_PATHS + STATE_ROWS + k, slot]
                if words[_FLAGS, slot // bounce_width] >> (slot % bounce_width) & 1:
                    touching[outside] = touching[slot]
                    for k in range(2 * STATE_ROWS):
                        work[_PATHS + k, outside] = work[_PATHS + k, slot]
                    outside += 1
            packed = outside

    for first in range(begin, end, BLOCK):
        count = min(BLOCK, end - first)
        lanes = (count + width - 1) // width * width
        old, new = _STATE, _STATE + STATE_ROWS
        for lane in range(lanes):
            particle = first + min(lane, count - 1)  # spare lanes shadow the last particle
            words[_IDS, lane] = first_particle + particle
            for k in range(3):
                work[old + k, lane] = position[particle, k]
                work[old + 3 + k, lane] = axis[particle, k]

        step = first_step
        for frame in range(len(save_at)):
            while step < first_step + save_at[frame]:
                phase = step % STEPS_PER_DRAW
                if thermal and (phase == 0 or step == first_step):
                    scalar_words[DRAW] = step // STEPS_PER_DRAW
                    run(NOISE, _IDS, _IDS, _NORMALS, lanes)
                scalars[TIME] = step * time_step
                if run(MOVE, old, _NORMALS + NORMALS_PER_STEP * phase, new, lanes):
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
