"""Vector code for `particles.spline.evaluate`.

Each lane reads another cell, and gathers are slow. So the lanes take turns, each with a vector
that runs across the table, and the results are transposed back. That vector is a group of eight
components or, for a component left over, its three neighbouring coefficients along y.
"""

from collections.abc import Sequence

import numpy as np
from llvmlite import ir

from integrators.trace.vectors import INT32, INT64, VectorBuilder
from particles.types import Array

GROUP = 8  # components that fill a cache line
OVERHANG = 1  # a load of four coefficients, for three, may run this far past a table's end

VALUE, BY_X, BY_Y = range(3)
Output = tuple[int, int]  # one of those three, and a component


def packed(table: Array) -> Array:
    """The coefficients as the code reads them: each group, then each component left over."""
    if table.ndim == 1:
        return table
    parts = _parts(table.shape[2])
    return np.concatenate([table[..., first : first + size].ravel() for first, size in parts])


def _parts(components: int) -> list[tuple[int, int]]:
    grouped = components - components % GROUP
    groups = [(first, GROUP) for first in range(0, grouped, GROUP)]
    return groups + [(first, 1) for first in range(grouped, components)]


def emit_lookup(
    builder: VectorBuilder,
    table: ir.Value,
    shape: tuple[int, int, int],
    wanted: set[Output],
    arguments: Sequence[ir.Value],
) -> dict[Output, ir.Value]:
    """The `wanted` outputs of the `packed` table, from the arguments that `Program` gives."""
    columns, rows, components = shape
    cell, *weights = arguments
    width = cell.type.count
    parts = [
        (first, size)
        for first, size in _parts(components)
        if any(first <= component < first + size for _, component in wanted)
    ]

    def at(start: ir.Value, offset: int) -> ir.Value:
        return builder.gep(start, [INT64(offset)])

    # Through memory, a lane's weight fills a vector with no shuffle.
    staged = builder.scratch(width * len(arguments))
    for k, vector in enumerate([*weights, builder.fptosi(cell, ir.VectorType(INT32, width))]):
        builder.store_vector(vector, at(staged, k * width))
    cells = builder.bitcast(at(staged, len(weights) * width), INT32.as_pointer())
    results = {
        (order, first): builder.scratch(GROUP * width) for order in range(3) for first, _ in parts
    }

    with builder.counting(width) as lane:
        number = builder.sext(builder.load(builder.gep(cells, [lane])), INT64)
        own = [
            builder.load(at(builder.gep(staged, [lane]), k * width)) for k in range(len(weights))
        ]
        for first, size in parts:
            corner = builder.gep(
                at(table, columns * rows * first), [builder.mul(number, INT64(size))]
            )
            spread = [builder.splat(weight, max(size, 4)) for weight in own]
            lines = [
                _blend(
                    builder,
                    [
                        builder.load_vector(at(corner, (i * rows + j) * size), max(size, 4))
                        for i in range(3)
                    ],
                    *spread[:3],
                )
                for j in range(3 if size == GROUP else 1)
            ]
            found = _along_y(builder, lines, spread[3:]) if size == GROUP else lines[0]
            orders = {order for order, component in wanted if first <= component < first + size}
            if size == 1:
                orders = {VALUE if order == BY_Y else order for order in orders}
            for order in sorted(orders):
                slot = builder.gep(results[order, first], [builder.mul(lane, INT64(GROUP))])
                builder.store_vector(found[order], slot)

    def transposed(order: int, first: int, size: int) -> list[ir.Value]:
        slots = (at(results[order, first], GROUP * k) for k in range(width))
        return builder.transpose([builder.load_vector(slot, size) for slot in slots])

    # What is not wanted reads slots that were never written, and is dropped as dead code.
    outputs = {}
    for first, size in parts:
        if size == GROUP:
            for order in range(3):
                for k, column in enumerate(transposed(order, first, GROUP)):
                    outputs[order, first + k] = column
        else:
            lines = list(zip(transposed(VALUE, first, 4), transposed(BY_X, first, 4), strict=True))
            for order, column in enumerate(_along_y(builder, lines[:3], weights[3:])):
                outputs[order, first] = column
    return outputs


def _along_y(
    builder: VectorBuilder, lines: Sequence[Sequence[ir.Value]], weights: Sequence[ir.Value]
) -> tuple[ir.Value, ...]:
    """The value and both slopes, from the value and the slope in x on three lines of constant y."""
    value, by_y = _blend(builder, [line[VALUE] for line in lines], *weights)
    by_x, _ = _blend(builder, [line[BY_X] for line in lines], *weights)
    return value, by_x, by_y


def _blend(
    builder: VectorBuilder, nodes: list[ir.Value], t: ir.Value, low: ir.Value, high: ir.Value
) -> tuple[ir.Value, ...]:
    """A quadratic B-spline and its slope at t, given the weights of its two end coefficients."""
    down, up = builder.fsub(nodes[0], nodes[1]), builder.fsub(nodes[2], nodes[1])
    value = builder.intrinsic("fmuladd", low, down, nodes[1])
    value = builder.intrinsic("fmuladd", high, up, value)
    return value, builder.intrinsic("fmuladd", t, builder.fadd(up, down), builder.fneg(down))
