"""Random numbers as a pure function of (seed, particle, step).

Philox4x32-10 (Salmon, Moraes, Dror & Shaw, SC 2011) gives the bits, and Box–Muller the normals.
The formulas take numpy uint64 arrays or traced values.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from integrators.trace.elementary import log_of_positive, polynomial, series
from integrators.trace.graph import as_bits, as_real
from particles.types import Array, Value

NORMALS_PER_STEP = 5  # the spin about the axis needs none
STEPS_PER_DRAW = 2  # Box–Muller makes pairs

_ROUNDS = 10
ROUND_KEYS = 2 * _ROUNDS
_WORD = 0xFFFFFFFF
_FIRST_START_STREAM = 1 << 31  # steps use the streams below


def round_keys(seed: int) -> list[int]:
    """Philox's key schedule for a 64-bit seed."""
    return [
        (half + round_number * increment) & _WORD
        for round_number in range(_ROUNDS)
        for half, increment in ((seed & _WORD, 0x9E3779B9), (seed >> 32, 0xBB67AE85))
    ]


def philox(counter: Sequence[Value], keys: Sequence[Value]) -> list[Value]:
    """Four random 32-bit words from four counter words. Only the low 32 bits of each count."""
    a, b, c, d = counter
    for first_key, second_key in zip(keys[::2], keys[1::2], strict=True):
        first, second = (a & _WORD) * 0xD2511F53, (c & _WORD) * 0xCD9E8D57
        a, b, c, d = (second >> 32) ^ b ^ first_key, second, (first >> 32) ^ d ^ second_key, first
    return [word & _WORD for word in (a, b, c, d)]


def normal_pair(radius_word: Value, angle_word: Value, variance: float) -> tuple[Value, Value]:
    """Two independent normals, out to 6.76 σ.

    The polynomials err by less than the spacing of the 32-bit angles, 1.5e-9 of the radius.
    """
    # A word placed in the mantissa of 2²⁰ counts in units of 2⁻³².
    exponent = int(as_bits(2.0**20))
    uniform = as_real(radius_word | exponent) - (2.0**20 - 2.0**-33)
    radius = np.sqrt(log_of_positive(uniform, terms=5, scale=-2 * variance))
    # The high bits give an angle within a quarter turn. One low bit then turns the pair by half a
    # turn, and the other mirrors it into the remaining quarters.
    turns = as_real((angle_word & (_WORD - 3)) | exponent) - (2.0**20 + 0.5 - 2.0**-31)
    radius = as_real(as_bits(radius) ^ (angle_word << 63))
    squared = turns * turns
    x = radius * polynomial(squared, series("cos(πx/2) in x²", 5))
    y = radius * turns * polynomial(squared, series("sin(πx/2)/x in x²", 5))
    mirrored = (angle_word & 2) != 0
    return np.where(mirrored, y, x), np.where(mirrored, x, y)


def step_normals(
    keys: Sequence[Value], particle: Value, draw: Value, variance: float, family: Value = 0
) -> list[Value]:
    """The normals of steps `STEPS_PER_DRAW · draw` onwards, `NORMALS_PER_STEP` for each."""
    count = NORMALS_PER_STEP * STEPS_PER_DRAW
    words = []
    for stream in range(math.ceil(count / 4)):
        words += philox((particle, family ^ stream, draw, draw >> 32), keys)
    pairs = (normal_pair(words[k], words[k + 1], variance) for k in range(0, count, 2))
    return [normal for pair in pairs for normal in pair]


def paired_normals(
    keys: Sequence[Value], particle: Value, draw: Value, variance: float
) -> list[Value]:
    """As `step_normals`, but each step's is the sum over two steps of a run twice as fine."""
    summed = []
    for fine_draw in (draw << 1, (draw << 1) | 1):
        fine = step_normals(keys, particle, fine_draw, variance / 2)
        summed += [fine[k] + fine[k + NORMALS_PER_STEP] for k in range(NORMALS_PER_STEP)]
    return summed


def path_share(
    keys: Sequence[Value], particle: Value, level: Value, span: Value, ticks: Sequence[Value]
) -> list[Value]:
    """One level's part of W(t1) − W(t0), for a Brownian path W of unit variance a tick.

    In Lévy's construction, W is a sum of tents with normal heights, each level's half as wide as
    the last's: `span` ticks. Level 0 has a ramp in place of each tent, and no step passes over a
    whole ramp. So two runs that take different steps can follow one path.
    """
    cells = [np.floor(tick / span) for tick in ticks]
    begun, ended = (tick / span - cell for tick, cell in zip(ticks, cells, strict=True))
    before = np.where(level == 0, begun - (cells[1] - cells[0]), np.minimum(begun, 1 - begun))
    after = np.where(level == 0, ended, np.minimum(ended, 1 - ended))
    first, last = (
        step_normals(keys, particle, as_bits((cell + 0.5) * span), 1.0, as_bits(level) >> 32)
        for cell in cells
    )
    return [np.sqrt(span) * (after * last[k] - before * first[k]) for k in range(NORMALS_PER_STEP)]


def start_uniforms(seed: int, particle: ArrayLike, attempt: ArrayLike, count: int) -> Array:
    """Uniforms in (0, 1), shape (count, ...), for an attempt at a particle's start."""
    ids, attempts = (a.astype(np.uint64) for a in np.broadcast_arrays(particle, attempt))
    streams = np.arange(math.ceil(count / 2), dtype=np.uint64).reshape(-1, *[1] * ids.ndim)
    a, b, c, d = philox((ids, _FIRST_START_STREAM + streams, attempts, 0), round_keys(seed))
    high, low = np.concatenate([a, c])[:count], np.concatenate([b, d])[:count]
    return (((high << 20) | (low >> 12)) + 0.5) * 2.0**-52
