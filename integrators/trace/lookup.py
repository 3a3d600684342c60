"""Vector code for `particles.spline.evaluate`.

Each lane reads another cell, and gathers are slow. So the lanes take turns, each working on all
the components of its cell at once, and the results are transposed back.
"""

from collections.abc import Sequence

import numpy as np
from llvmlite import ir

from integrators.trace.vectors import INT32, INT64, VectorBuilder
from particles.types import Array

GROUP = 8  # components that fill a cache line

# A vector load may run this far past the end of a table.
OVERHANG = GROUP

Wanted = set[tuple[int, int]]  # (0 for the value, 1 for d/dx or 2 for d/dy; the component)


def packed(table: Array) -> Array:
    """The coefficients as the code reads them: all of the first 8 components, then the next 8."""
    groups = range(0, table.shape[2], GROUP)
    return np.concatenate([table[..., first : first + GROUP].ravel() for first in groups])


def emit_lookup(
    builder: VectorBuilder,
    table: ir.Value,
    shape: tuple[int, int, int],
    wanted: Wanted,
    arguments: Sequence[ir.Value],
) -> dict[tuple[int, int], ir.Value]:
    """The `wanted` outputs of the `packed` table, from the arguments that `Program` gives."""
    columns, rows, components = shape
    cell, *weights = arguments
    width = cell.type.count
    # Through memory, a lane's weight reaches all components with no shuffle.
    staged = builder.scratch(width * len(arguments))
    for k, weight in enumerate(weights):
        builder.store_vector(weight, builder.gep(staged, [INT32(k * width)]))
    cells = builder.gep(staged, [INT32(len(weights) * width)])
    builder.store_vector(builder.fptosi(cell, ir.VectorType(INT32, width)), cells)
    cells = builder.bitcast(cells, INT32.as_pointer())

    last = max(component for _, component in wanted)
    groups = [(first, _group_size(last + 1 - first)) for first in range(0, last + 1, GROUP)]
    results = builder.scratch(3 * GROUP * len(groups) * width)

    def slot(group: int, order: int, lane: ir.Value) -> ir.Value:
        offset = builder.add(
            builder.mul(lane, INT64(GROUP)), INT64((3 * group + order) * GROUP * width)
        )
        return builder.gep(results, [offset])

    before = builder.block
    each_lane, after = builder.append_basic_block("lane"), builder.append_basic_block("lanes_done")
    builder.branch(each_lane)
    builder.position_at_end(each_lane)
    lane = builder.phi(INT64)
    number = builder.sext(builder.load(builder.gep(cells, [lane])), INT64)
    own = [
        builder.load(builder.gep(builder.gep(staged, [lane]), [INT32(k * width)]))
        for k in range(len(weights))
    ]
    for group, (first, size) in enumerate(groups):
        spread = [builder.splat(weight, size) for weight in own]
        stride = min(components - first, GROUP)
        corner = builder.gep(table, [builder.mul(number, INT64(stride))])
        along_y = []
        for i in range(3):
            offsets = [columns * rows * first + (i * rows + j) * stride for j in range(3)]
            nodes = [builder.load_vector(builder.gep(corner, [INT64(k)]), size) for k in offsets]
            along_y.append(_blend(builder, nodes, *spread[3:]))
        value, dx = _blend(builder, [pair[0] for pair in along_y], *spread[:3])
        dy, _ = _blend(builder, [pair[1] for pair in along_y], *spread[:3])
        for order, result in enumerate((value, dx, dy)):
            if any((order, first + k) in wanted for k in range(size)):
                builder.store_vector(result, slot(group, order, lane))
    next_lane = builder.add(lane, INT64(1))
    lane.add_incoming(INT64(0), before)
    lane.add_incoming(next_lane, each_lane)
    builder.cbranch(builder.icmp_signed("<", next_lane, INT64(width)), each_lane, after)

    builder.position_at_end(after)
    outputs = {}
    for group, (first, size) in enumerate(groups):
        for order in range(3):
            lanes = [builder.load_vector(slot(group, order, INT64(k)), size) for k in range(width)]
            for k, column in enumerate(builder.transpose(lanes)):
                outputs[order, first + k] = column
    return outputs


def _group_size(components: int) -> int:
    return next((size for size in (2, 4) if components <= size), GROUP)


def _blend(
    builder: VectorBuilder, nodes: list[ir.Value], t: ir.Value, low: ir.Value, high: ir.Value
) -> tuple[ir.Value, ir.Value]:
    """A quadratic B-spline and its slope at t, given the weights of its two end coefficients."""
    down, up = builder.fsub(nodes[0], nodes[1]), builder.fsub(nodes[2], nodes[1])
    value = builder.intrinsic("fmuladd", low, down, nodes[1])
    value = builder.intrinsic("fmuladd", high, up, value)
    return value, builder.intrinsic("fmuladd", t, builder.fadd(up, down), builder.fneg(down))
