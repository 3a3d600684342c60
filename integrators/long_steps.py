"""Adaptive steps: how many time steps a particle takes as one, by its gap and its tilt.

The length depends on the state at the start of the step alone, so the step is still Itô's.
"""

from dataclasses import dataclass

import numpy as np

from integrators.trace.graph import as_bits, as_real, take
from integrators.walls import Walls
from particles.frame import Frame
from particles.shapes import Shape
from particles.types import Array, Value

# A cell is found from the leading bits of a float, so each octave is cut into equal parts.
_GAP_BITS, _TILT_BITS = 4, 0
_TILT_OCTAVES = 16  # of cot²θ, on each side of 45°
_TILT_OFFSET = 2.0**-_TILT_OCTAVES
_LONGEST_STEPS_TO_A_PAUSE = 32  # a pause cuts one step short


@dataclass(frozen=True, eq=False)
class LongSteps:
    """`table` (wall, gap, tilt) holds whole numbers of time steps, at least 1.

    Its cells lie between the `gap_edges` and the `tilt_edges`, and the last gap's has no end. In a
    slit a particle goes by the nearer wall: 0 is the lower, and 1 the upper.
    """

    table: Array
    gap_scale: float

    @property
    def longest(self) -> int:
        return int(self.table.max())

    @property
    def pause_every(self) -> int:
        """All particles land on each multiple of this many time steps, where a run can stop."""
        return _LONGEST_STEPS_TO_A_PAUSE << (self.longest - 1).bit_length()

    @property
    def path_span(self) -> int:
        """A power of two, in half time steps, that no step exceeds."""
        return 2 << (self.longest - 1).bit_length()

    def length(self, walls: Walls, shape: Shape, height: Value, frame: Frame) -> Value:
        """The time steps that a particle may take at once from this state."""
        sides, rows, columns = self.table.shape
        lowest, highest = walls.height_range(shape, frame.c, frame.s)
        below, above = height - lowest, highest - height
        gap = np.minimum(below, above) if sides == 2 else below
        side = np.where(above < below, 1.0, 0.0) if sides == 2 else 0.0
        row = _cell(1 + np.maximum(gap, 0.0) * (1 / self.gap_scale), _GAP_BITS, rows)
        steepness = (frame.c * frame.c + _TILT_OFFSET) / (frame.s_squared + _TILT_OFFSET)
        column = _cell(steepness * (1 / _TILT_OFFSET), _TILT_BITS, columns)
        return take(self.table.reshape(-1, 1), (side * rows + row) * columns + column)[0]


def gap_edges(gap_scale: float, highest: float) -> Array:
    """From 0 to past `highest`. Cells are equal below `gap_scale`, and then grow with the gap."""
    return gap_scale * (_edges(int(np.log2(1 + highest / gap_scale)) + 1, _GAP_BITS) - 1)


def tilt_edges() -> Array:
    """cos θ from 0 to 1, crowded where a side or an end lies flat."""
    steepness = _edges(2 * _TILT_OCTAVES, _TILT_BITS) * _TILT_OFFSET
    squared = (steepness * (1 + _TILT_OFFSET) - _TILT_OFFSET) / (1 + steepness)
    return np.sqrt(np.clip(squared, 0.0, 1.0))


def _edges(octaves: int, bits: int) -> Array:
    octave, part = np.divmod(np.arange((octaves << bits) + 1), 1 << bits)
    return 2.0**octave * (1 + part / (1 << bits))


def _cell(x: Value, bits: int, cells: int) -> Value:
    """Which of the `_edges` x has passed; never outside the table, even for NaN."""
    leading = as_real((as_bits(x) >> (52 - bits)) | int(as_bits(2.0**52)))
    return np.fmin(np.fmax(leading - (2.0**52 + (1023 << bits)), 0.0), cells - 1.0)
