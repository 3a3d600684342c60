"""Vector code for `particles.spline.evaluate`.

Each lane reads another cell, and gathers are slow. So the lanes take turns, each with a vector
that runs across the table, and the results are transposed back. That vector is a group of eight
components or, for a component left over, the three powers of y. Each cell holds its own
polynomial, which halves the arithmetic of a B-spline, and lies in adjacent cache lines.
"""

from collections.abc import Sequence

import numpy as np
from llvmlite import ir

from integrators.trace.graph import cell_parabolas
from integrators.trace.vectors import DOUBLE, INT32, INT64, SINGLE, VectorBuilder
from particles.types import Array

GROUP = 8  # components that are read together
OVERHANG = 1  # a load of four coefficients, for three, may run this far past a table's end

VALUE, BY_X, BY_Y = range(3)
Output = tuple[int, int]  # one of those three, and a component


def packed(table: Array, single: bool) -> Array:
    """The words that the code reads: for each group, then each component left over, the cells'
    factors in the order (power of x, power of y, component)."""
    parts = _parts(table.shape[2])
    table = np.pad(table, [(0, 0), (0, 0), (0, sum(parts[-1]) - table.shape[2])])
    cells = cell_parabolas(cell_parabolas(table).swapaxes(0, 1)).transpose(1, 0, 3, 4, 2)
    flat = [cells[..., first : first + size].ravel() for first, size in parts]
    words = np.concatenate(flat, dtype=np.float32 if single else float)
    return np.pad(words, (0, words.size % 2)).view(float)


def _parts(components: int) -> list[tuple[int, int]]:
    """The first component and the size of each. Three left over are quicker as a padded group."""
    grouped = (components + GROUP - 3) // GROUP * GROUP
    groups = [(first, GROUP) for first in range(0, grouped, GROUP)]
    return groups + [(first, 1) for first in range(grouped, components)]


def emit_lookup(
    builder: VectorBuilder,
    table: ir.Value,
    shape: tuple[int, int, int],
    single: bool,
    wanted: set[Output],
    arguments: Sequence[ir.Value],
) -> dict[Output, ir.Value]:
    """The `wanted` outputs of the `packed` table, from a cell's number and the offsets in it."""
    cell, width, element = arguments[0], arguments[0].type.count, SINGLE if single else DOUBLE
    offsets = [builder.fptrunc(t, ir.VectorType(element, width)) for t in arguments[1:]]
    table, cells = builder.bitcast(table, element.as_pointer()), (shape[0] - 2) * (shape[1] - 2)
    orders = {
        (first, size): {order for order, k in wanted if first <= k < first + size}
        for first, size in _parts(shape[2])
    }

    def at(start: ir.Value, offset: int) -> ir.Value:
        return builder.gep(start, [INT64(offset)])

    # Through memory, a lane's offset fills a vector with no shuffle.
    numbers, staged = builder.scratch(width, INT32), [builder.scratch(width, element) for _ in "xy"]
    builder.store_vector(builder.fptosi(cell, ir.VectorType(INT32, width)), numbers)
    for vector, space in zip(offsets, staged, strict=True):
        builder.store_vector(vector, space)
    results = {
        (order, first): builder.scratch(GROUP * width, element)
        for order in range(3)
        for first, _ in orders
    }

    with builder.counting(width) as lane:
        number = builder.zext(builder.load(builder.gep(numbers, [lane])), INT64)
        own = [builder.load(builder.gep(space, [lane])) for space in staged]
        for (first, size), needed in orders.items():
            corner = builder.gep(
                at(table, 9 * cells * first), [builder.mul(number, INT64(9 * size))]
            )
            count = max(size, 4)
            x, y = (builder.splat(offset, count) for offset in own)
            lines = [
                _parabola(
                    builder,
                    [builder.load_vector(at(corner, (3 * i + j) * size), count) for i in range(3)],
                    x,
                )
                for j in range(3 if size == GROUP else 1)
            ]
            found = _along_y(builder, lines, y) if size == GROUP else lines[0]
            for order in sorted(needed if size == GROUP else {VALUE} | needed & {BY_X}):
                slot = builder.gep(results[order, first], [builder.mul(lane, INT64(count))])
                builder.store_vector(found[order], slot)

    def transposed(order: int, first: int, size: int) -> list[ir.Value]:
        slots = (at(results[order, first], size * k) for k in range(width))
        return builder.transpose([builder.load_vector(slot, size) for slot in slots])

    # What is not wanted reads slots that were never written, and is dropped as dead code.
    outputs = {}
    for first, size in orders:
        if size == GROUP:
            for order in range(3):
                for k, column in enumerate(transposed(order, first, GROUP)):
                    outputs[order, first + k] = column
        else:
            lines = list(zip(transposed(VALUE, first, 4), transposed(BY_X, first, 4), strict=True))
            for order, column in enumerate(_along_y(builder, lines[:3], offsets[1])):
                outputs[order, first] = column
    return {key: builder.fpext(outputs[key], cell.type) for key in sorted(wanted)}


def _along_y(
    builder: VectorBuilder, lines: Sequence[Sequence[ir.Value]], y: ir.Value
) -> tuple[ir.Value, ...]:
    """The value and both slopes, from the value and the slope in x of each power of y."""
    value, by_y = _parabola(builder, [line[VALUE] for line in lines], y)
    by_x, _ = _parabola(builder, [line[BY_X] for line in lines], y)
    return value, by_x, by_y


def _parabola(builder: VectorBuilder, factors: list[ir.Value], t: ir.Value) -> tuple[ir.Value, ...]:
    """Its value and its slope at t."""
    inner = builder.intrinsic("fmuladd", t, factors[2], factors[1])
    value = builder.intrinsic("fmuladd", t, inner, factors[0])
    return value, builder.intrinsic("fmuladd", t, factors[2], inner)
