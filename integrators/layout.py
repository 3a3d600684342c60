"""The work space that the time loops and the compiled stages share.

A row holds one quantity for a block of particles.
"""

from integrators.noise import NORMALS_PER_STEP, STEPS_PER_DRAW

BLOCK = 256  # a larger one spreads the wait for a bounce, but outgrows the cache
ROW = BLOCK + 8  # not a power of two, or all rows would compete for the same cache lines
STATE_ROWS = 6  # x, y, z, then the axis
# In an adaptive run two rows follow each state: the time steps done, and those to take next.
CLOCK, LENGTH = STATE_ROWS, STATE_ROWS + 1

# The first rows of: the old and the new states; the particles' numbers; the starts and ends of
# the steps that bounce; their lanes; the noise; and the flags that a stage raises. Then, for an
# adaptive run: the step that each particle must land on, and the frame that it saves next.
OLD, NEW = 0, LENGTH + 1
IDS = 2 * NEW
PATHS = IDS + 1
TOUCHING = PATHS + 2 * STATE_ROWS
NORMALS = TOUCHING + 1
FLAGS = NORMALS + NORMALS_PER_STEP * STEPS_PER_DRAW
STOP, FRAME = FLAGS + 1, FLAGS + 2
WORK_ROWS = FRAME + 1

# The entries of "scalars" that the stages read...
TIME_STEP, TIME, DRAW, LAST_BOUNCE, LEVEL, SPAN, FIRST_KEY = range(7)
# ...and those of "settings", whole numbers for the loop.
WIDTH, MOST_BOUNCES, THERMAL, PAUSE_EVERY, PATH_SPAN, SETTINGS = range(6)

NOISE, MOVE, BOUNCE, AIM, STAGES = range(5)
BOUNCE_WIDTH = 4
