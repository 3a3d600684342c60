"""What both time loops do to a block of particles: load it, step it and save it."""

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from integrators import layout
from integrators.layout import BOUNCE_WIDTH, FLAGS, PATHS, ROW, STATE_ROWS, TOUCHING

_intrinsic: Any = intrinsic  # its callers leave out the typing context
# With no reference counts and no wrappers, since only the loops call these.
_BARE: Any = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inlined: Any = numba.njit(forceinline=True, error_model="numpy", **_BARE)


class WorkSpace(NamedTuple):
    """One thread's work space, as `layout` describes it. `words` are the same bits as integers."""

    stages: Any  # each stage's address, and that of its constants
    settings: Any
    scalars: Any
    scalar_words: Any
    work: Any
    words: Any


class Job(NamedTuple):
    """Advance particles `begin` to `end`, saving them after each number of steps in `save_at`."""

    position: Any
    axis: Any
    save_at: Any
    positions: Any
    axes: Any
    begin: int
    end: int
    first_particle: int
    first_step: int


def compile_loop(advance: Any, addresses: int, numbers: int) -> Any:
    """`advance(block, job)` as a numba C function. It allocates nothing, so needs no runtime."""

    def loop(
        stages: Any,
        settings: Any,
        scalars: Any,
        work: Any,
        position: Any,
        axis: Any,
        save_at: Any,
        positions: Any,
        axes: Any,
        particles: int,
        frames: int,
        begin: int,
        end: int,
        first_particle: int,
        first_step: int,
    ) -> None:
        block = WorkSpace(
            numba.carray(stages, (layout.STAGES, 2), np.int64),
            numba.carray(settings, layout.SETTINGS, np.int64),
            numba.carray(scalars, layout.FIRST_KEY, np.float64),
            numba.carray(scalars, layout.FIRST_KEY, np.int64),
            numba.carray(work, (layout.WORK_ROWS, ROW), np.float64),
            numba.carray(work, (layout.WORK_ROWS, ROW), np.int64),
        )
        job = Job(
            numba.carray(position, (particles, 3), np.float64),
            numba.carray(axis, (particles, 3), np.float64),
            numba.carray(save_at, frames, np.int64),
            numba.carray(positions, (frames, particles, 3), np.float64),
            numba.carray(axes, (frames, particles, 3), np.float64),
            begin,
            end,
            first_particle,
            first_step,
        )
        advance(block, job)

    arguments = [numba.types.voidptr] * addresses + [numba.int64] * numbers
    return numba.cfunc(numba.void(*arguments), error_model="numpy")(loop)


@inlined
def load(block: WorkSpace, job: Job, particle: int, lane: int) -> None:
    block.words[layout.IDS, lane] = job.first_particle + particle
    for k in range(3):
        block.work[layout.OLD + k, lane] = job.position[particle, k]
        block.work[layout.OLD + 3 + k, lane] = job.axis[particle, k]


@inlined
def save(block: WorkSpace, job: Job, state: int, lane: int, frame: int, particle: int) -> None:
    for k in range(3):
        job.positions[frame, particle, k] = block.work[state + k, lane]
        job.axes[frame, particle, k] = block.work[state + 3 + k, lane]


@inlined
def run(block: WorkSpace, stage: int, source: int, extra: int, target: int, lanes: int) -> int:
    """Run a stage between these rows. The result is nonzero if it flags any lane."""
    base, row = np.int64(block.work.ctypes.data), 8 * ROW
    rows = (base + row * source, base + row * extra, base + row * target)
    rest = (np.int64(block.scalars.ctypes.data), base + row * FLAGS, block.stages[stage, 1], lanes)
    return call_stage(block.stages[stage, 0], rows + rest)


@inlined
def move(block: WorkSpace, old: int, normals: int, new: int, lanes: int) -> None:
    """One step of every lane, with its bounces."""
    if run(block, layout.MOVE, old, normals, new, lanes):
        _reflect(block, old, new, lanes)


@inlined
def _reflect(block: WorkSpace, old: int, new: int, lanes: int) -> None:
    """Bounce the flagged lanes. Few touch in any one step, so they are packed together."""
    work, words = block.work, block.words
    width, most = block.settings[layout.WIDTH], block.settings[layout.MOST_BOUNCES]
    packed = 0
    for vector in range((lanes + width - 1) // width):
        flags = words[FLAGS, vector]
        while flags:
            lane = words[TOUCHING, packed] = vector * width + _trailing_zeros(flags)
            flags &= flags - 1
            for k in range(STATE_ROWS):
                work[PATHS + k, packed] = work[old + k, lane]
                work[PATHS + STATE_ROWS + k, packed] = work[new + k, lane]
            packed += 1
    bounces = 0
    while packed and bounces < most:
        bounces += 1
        block.scalars[layout.LAST_BOUNCE] = bounces == most
        run(block, layout.BOUNCE, PATHS, PATHS, PATHS, packed)
        outside = 0
        for slot in range(packed):
            for k in range(STATE_ROWS):
                work[new + k, words[TOUCHING, slot]] = work[PATHS + STATE_ROWS + k, slot]
            if words[FLAGS, slot // BOUNCE_WIDTH] >> (slot % BOUNCE_WIDTH) & 1:
                words[TOUCHING, outside] = words[TOUCHING, slot]
                for k in range(2 * STATE_ROWS):
                    work[PATHS + k, outside] = work[PATHS + k, slot]
                outside += 1
        packed = outside
    # What is still wedged between two walls keeps its old height and axis.
    for slot in range(packed):
        for k in range(2, STATE_ROWS):
            work[new + k, words[TOUCHING, slot]] = work[old + k, words[TOUCHING, slot]]


@_intrinsic
def call_stage(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of 64-bit words."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        function = ir.FunctionType(word, [word] * len(arguments))
        words = [builder.extract_value(values[1], k) for k in range(len(arguments))]
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), words)

    return numba.int64(address, arguments), generate


@_intrinsic
def _trailing_zeros(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return word(word), generate
