"""The time loop of a fixed step: a block of particles goes from start to end together."""

from integrators import layout
from integrators.layout import BLOCK, IDS, NEW, NORMALS, OLD
from integrators.loops.block import Job, WorkSpace, inlined, load, move, run, save
from integrators.noise import NORMALS_PER_STEP, STEPS_PER_DRAW


@inlined
def advance(block: WorkSpace, job: Job) -> None:
    width = block.settings[layout.WIDTH]
    for first in range(job.begin, job.end, BLOCK):
        count = min(BLOCK, job.end - first)
        lanes = (count + width - 1) // width * width
        old, new = OLD, NEW
        for lane in range(lanes):
            load(block, job, first + min(lane, count - 1), lane)  # spare lanes shadow the last

        step = job.first_step
        for frame in range(len(job.save_at)):
            while step < job.first_step + job.save_at[frame]:
                phase = step % STEPS_PER_DRAW
                if block.settings[layout.THERMAL] and (phase == 0 or step == job.first_step):
                    block.scalar_words[layout.DRAW] = step // STEPS_PER_DRAW
                    run(block, layout.NOISE, IDS, IDS, NORMALS, lanes)
                block.scalars[layout.TIME] = step * block.scalars[layout.TIME_STEP]
                move(block, old, NORMALS + NORMALS_PER_STEP * phase, new, lanes)
                old, new = new, old
                step += 1
            for lane in range(count):
                save(block, job, old, lane, frame, first + lane)
