"""A formula compiled into a loop over rows of particles."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from integrators.trace import codegen, machine
from integrators.trace.graph import REAL, Expr
from integrators.trace.lookup import OVERHANG
from integrators.trace.program import Program
from particles.types import Array, Value

_CACHE_LINE = 8  # float64


def inputs(buffer: str, count: int, *, first: int = 0, kind: str = REAL) -> tuple[Expr, ...]:
    """Traced values for `count` rows of "source" or "extra", or entries of "scalars"."""
    return tuple(Expr.input((buffer, first + k), kind) for k in range(count))


def aligned_zeros(count: int) -> Array:
    """`count` zeros that start on a cache line."""
    space = np.zeros(count + _CACHE_LINE)
    skip = -space.ctypes.data // 8 % _CACHE_LINE
    return space[skip : skip + count]


class Stage:
    """Machine code that writes `outputs` to the rows of "target", and notes where `flag` holds.

    `address` is a C function of `codegen.BUFFERS` and a number of lanes; `constants` goes last.
    With `single_tables`, a spline of many components is read in float32, which is twice as quick.
    """

    def __init__(
        self,
        outputs: Sequence[Value],
        flag: Value = False,
        *,
        width: int,
        row_length: int,
        single_tables: bool = False,
    ) -> None:
        self.program = Program(
            [*outputs, flag], estimate_rsqrt=machine.has_avx512(), single_tables=single_tables
        )
        parts = [self.program.numbers, *self.program.tables]
        ends = np.cumsum([-(-part.size // _CACHE_LINE) * _CACHE_LINE for part in parts]).tolist()
        self.constants = aligned_zeros(ends[-1] + OVERHANG)
        for start, part in zip([0, *ends], parts, strict=False):
            self.constants[start : start + part.size] = part
        self.text = _emit(self.program, tuple(ends[:-1]), width, row_length)
        self.address = machine.load(self.text, "stage")


_emit = lru_cache(maxsize=256)(codegen.emit)
