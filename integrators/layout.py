"""The work space that the time loop and the compiled stages share.

A row holds one quantity for a block of particles.
"""

from integrators.noise import NORMALS_PER_STEP, STEPS_PER_DRAW

BLOCK = 256  # a larger one spreads the wait for a bounce, but outgrows the cache
ROW = BLOCK + 8  # not a power of two, or all rows would compete for the same cache lines
STATE_ROWS = 6  # x, y, z, then the axis

# The first rows of: the old and the new states; the particles' numbers; the starts and ends of
# the steps that bounce; their lanes; the noise; and the flags that a stage raises.
STATES = 0
IDS = STATES + 2 * STATE_ROWS
PATHS = IDS + 1
TOUCHING = PATHS + 2 * STATE_ROWS
NORMALS = TOUCHING + 1
FLAGS = NORMALS + NORMALS_PER_STEP * STEPS_PER_DRAW
WORK_ROWS = FLAGS + 1

TIME, DRAW, LAST_BOUNCE, FIRST_KEY = range(4)  # the entries of "scalars"
NOISE, MOVE, BOUNCE = range(3)  # the stages
