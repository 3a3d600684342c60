"""The time loop of adaptive steps: each lane keeps its own clock, and no lane waits for another.

Steps go in pairs, which share a draw of noise keyed by the clock. A lane that reaches its stop with
the first step of a pair sits out the second. So a path depends on the stops, and on nothing else
that the block holds.
"""

from integrators import layout
from integrators.layout import BLOCK, CLOCK, FRAME, IDS, LENGTH, NEW, NORMALS, OLD, STOP
from integrators.loops.block import Job, WorkSpace, inlined, load, move, run, save
from integrators.noise import NORMALS_PER_STEP, STEPS_PER_DRAW


@inlined
def advance(block: WorkSpace, job: Job) -> None:
    work = block.work
    lanes = min(BLOCK, job.end - job.begin)
    for lane in range(BLOCK):  # a lane that is not in use has arrived, and stands still
        _begin(block, job, job.begin + min(lane, lanes - 1), lane)
    waiting = job.begin + lanes

    while lanes:
        lane = 0
        while lane < lanes:
            if work[OLD + CLOCK, lane] < work[STOP, lane] or _go_on(block, job, lane):
                lane += 1
            elif waiting < job.end:
                _begin(block, job, waiting, lane)
                waiting += 1
            else:
                lanes -= 1
                _hand_over(block, lanes, lane)
        old, new = OLD, NEW
        for phase in range(STEPS_PER_DRAW if lanes else 0):
            run(block, layout.AIM, old, STOP, old + LENGTH, lanes)
            normals = NORMALS
            if block.settings[layout.PATH_SPAN]:
                _follow_path(block, old, lanes)
            elif phase == 0:
                run(block, layout.NOISE, old, IDS, NORMALS, lanes)
            else:
                normals += NORMALS_PER_STEP
            move(block, old, normals, new, lanes)
            old, new = new, old


@inlined
def _begin(block: WorkSpace, job: Job, particle: int, lane: int) -> None:
    load(block, job, particle, lane)
    block.work[OLD + CLOCK, lane] = block.work[STOP, lane] = job.first_step
    block.words[FRAME, lane] = 0


@inlined
def _go_on(block: WorkSpace, job: Job, lane: int) -> bool:
    """Save a lane that has reached a frame, and set its next stop. False if it has no more."""
    step, frame = int(block.work[STOP, lane]), block.words[FRAME, lane]
    while frame < len(job.save_at) and job.first_step + job.save_at[frame] <= step:
        save(block, job, OLD, lane, frame, block.words[IDS, lane] - job.first_particle)
        frame += 1
    block.words[FRAME, lane] = frame
    if frame < len(job.save_at):
        every = block.settings[layout.PAUSE_EVERY]  # a power of two
        block.work[STOP, lane] = min(job.first_step + job.save_at[frame], (step | every - 1) + 1)
    return frame < len(job.save_at)


@inlined
def _hand_over(block: WorkSpace, last: int, lane: int) -> None:
    """Move the last lane in use to one that has finished, so that the vectors stay full."""
    words = block.words
    for row in range(OLD, OLD + LENGTH):
        words[row, lane] = words[row, last]
    for row in (IDS, STOP, FRAME):
        words[row, lane] = words[row, last]
    words[STOP, last] = words[OLD + CLOCK, last]


@inlined
def _follow_path(block: WorkSpace, old: int, lanes: int) -> None:
    """Sum the levels of the shared Brownian path over each lane's step."""
    span, level = block.settings[layout.PATH_SPAN], 0
    while span > 1 or level == 0:
        block.scalars[layout.LEVEL], block.scalars[layout.SPAN] = level, span
        run(block, layout.NOISE, old, IDS, NORMALS, lanes)
        span, level = span >> min(level, 1), level + 1
