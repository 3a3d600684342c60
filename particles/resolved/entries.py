"""The twelve numbers that the table holds for one gap and inclination.

The mobility has two blocks: (Vt, Ω1, Vz), where Vt is horizontal and along the tilt, and
(V1, Ω2, Ω0). Each is W Wᵀ with

        ⎡ a    0    0 ⎤
    W = ⎢ k a  b    0 ⎥
        ⎣ m a  n b  d ⎦

and so positive definite wherever a, b and d are not zero. Near contact d² of the first block is
the mobility of the gap, and n the lever that keeps the gap steady as the body turns: both are
smooth in ln(gap), where the mobility's own entries would cancel. The order is a b d k m n of the
first block, then a b k d m n of the second, whose last three concern only the spin. Any
further columns are those of `particles.resolved.flows`.
"""

from typing import NamedTuple

import numpy as np

from particles.local_mobility import LocalMobility
from particles.types import Array

COUNT = 12
DIAGONAL = [0, 1, 2, 6, 7, 9]
_LENGTH_POWER = [-0.5, -1.5, -0.5, -1, 0, 1, -0.5, -1.5, -1, -1.5, -1, 0]
_FLOW_LENGTH_POWER = [1, 0, 1, 1, 0, 0]


class ColumnSet(NamedTuple):
    """Some of the twelve, and some of the six that each flow adds."""

    mobility: list[int]
    flow: list[int]

    def within(self, width: int) -> list[int]:
        """Their places in a table of that many columns."""
        return self.mobility + [first + k for first in range(COUNT, width, 6) for k in self.flow]

    def clear(self, values: Array) -> None:
        """Where these vanish by symmetry, the table would turn their noise into a steep slope."""
        values[..., self.within(values.shape[-1])] = 0.0


ODD_IN_C = ColumnSet([4, 5, 8, 11], [2, 4])
ODD_IN_S = ColumnSet([4, 5, 10, 11], [2, 5])
EQUAL_AT_POLE = ColumnSet([0, 1, 3], [0, 1]), ColumnSet([6, 7, 8], [3, 4])

# Inversion reverses V against Ω. It also reverses the shear, but not the pressure-driven flow.
_ODD_ACROSS_SLIT = [3, 5, 8, 10, 12, 14, 15, 19, 22, 23]
_ORDER = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8, 10, 11]  # its own inverse
_ROWS, _COLUMNS = [0, 1, 2, 1, 2, 2], [0, 1, 2, 0, 0, 1]


def length_powers(width: int) -> Array:
    """How each of a table's columns scales with the body's size."""
    return np.array(_LENGTH_POWER + _FLOW_LENGTH_POWER * ((width - COUNT) // 6))


def inverted(values: Array) -> Array:
    """A slit's entries (..., 24) with the two gaps swapped."""
    swapped = values.copy()
    swapped[..., _ODD_ACROSS_SLIT] *= -1
    return swapped


def level_basis(angle: Array | float) -> Array:
    """Takes the blocks (V0, V2, Ω1), (V1, Ω2, Ω0) to those of the table; (..., 2, 3, 3)."""
    turn = np.zeros((*np.shape(angle), 2, 3, 3))
    c, s = np.cos(angle), np.sin(angle)
    turn[..., 0, 0, 0], turn[..., 0, 0, 1], turn[..., 0, 1, 2] = s, -c, 1.0
    turn[..., 0, 2, 0], turn[..., 0, 2, 1] = c, s
    turn[..., 1, :, :] = np.eye(3)
    return turn


def levelled(blocks: Array, angle: Array | float) -> Array:
    """Friction or mobility blocks (..., 2, 3, 3) in the particle's frame, in the table's."""
    turn = level_basis(angle)
    return turn @ blocks @ turn.swapaxes(-1, -2)


def from_friction(friction: Array) -> Array:
    """The entries (..., 12), with logarithms on the diagonal, of blocks (..., 2, 3, 3)."""
    upper = np.linalg.cholesky(friction[..., ::-1, ::-1])[..., ::-1, ::-1]
    pivots = np.diagonal(upper, axis1=-2, axis2=-1)
    packed = np.linalg.inv(upper / pivots[..., None, :])[..., _COLUMNS, _ROWS]
    packed[..., :3] = -np.log(pivots)
    return packed.reshape(*friction.shape[:-3], 12)[..., _ORDER]


def to_friction(entries: Array) -> Array:
    """The inverse of `from_friction`."""
    packed = entries[..., _ORDER].reshape(*entries.shape[:-1], 2, 6)
    lower = np.zeros((*packed.shape[:-1], 3, 3)) + np.eye(3)
    lower[..., _ROWS[3:], _COLUMNS[3:]] = packed[..., 3:]
    root = np.linalg.inv(lower) * np.exp(-packed[..., :3, None])
    return root.swapaxes(-1, -2) @ root


def blocks(local: LocalMobility) -> Array:
    """The two blocks of a mobility in the particle's frame, (..., 2, 3, 3)."""
    pairs = [(i, j) for i in range(3) for j in range(3)]
    values = np.broadcast_arrays(*(block.entry(i, j) for block in local[:2] for i, j in pairs))
    return np.stack(values, axis=-1).reshape(*values[0].shape, 2, 3, 3)
