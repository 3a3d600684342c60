"""Writes a program as an LLVM loop over vectors of particles."""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir

from integrators.trace.graph import BITS, MASK, REAL
from integrators.trace.lookup import emit_lookup
from integrators.trace.program import Operation, Program
from integrators.trace.schedule import schedule
from integrators.trace.vectors import DOUBLE, INT32, INT64, VectorBuilder

# The arguments of the function, in order, then the number of lanes. Each of the first three is
# an array of rows, a row holding one quantity for every lane.
BUFFERS = ("source", "extra", "target", "scalars", "flags", "constants")

_ELEMENTS = {REAL: DOUBLE, BITS: INT64, MASK: ir.IntType(1)}
_COMPARISONS = {"less": "<", "less_equal": "<=", "equal": "=="}
_INTRINSICS = {"sqrt": "sqrt", "absolute": "fabs", "copysign": "copysign", "floor": "floor"}


def emit(program: Program, table_offsets: tuple[int, ...], width: int, row_length: int) -> str:
    """LLVM text of `stage`, which runs `program` on `width` lanes at a time.

    All outputs but the last go to the rows of `target`. The last is a condition: its bits go to
    `flags`, a word for each vector, and `stage` returns nonzero if it holds in any lane.
    """
    module = ir.Module()
    signature = ir.FunctionType(INT64, [DOUBLE.as_pointer()] * len(BUFFERS) + [INT64])
    function = ir.Function(module, signature, "stage")
    # Or a spilled vector would straddle two cache lines. llvmlite's own `add` lacks this name.
    set.add(function.attributes, '"stackrealign"')
    function.attributes.alignstack = 64
    entry, loop, done = (function.append_basic_block(name) for name in ("entry", "loop", "done"))
    builder = VectorBuilder(entry)
    body = _Body(builder, program, table_offsets, width, row_length)
    shared = _same_in_every_lane(program)
    body.emit(sorted(shared))
    builder.branch(loop)

    builder.position_at_end(loop)
    body.lane = lane = builder.phi(INT64)
    flagged = builder.phi(INT64)
    body.emit(k for k in schedule(program) if k not in shared)
    *results, condition = map(body.value, program.outputs)
    for row, result in enumerate(results):
        builder.store_vector(result, body.row("target", row))
    flags = builder.zext(builder.bitcast(condition, ir.IntType(width)), INT64)
    word = builder.gep(body.buffers["flags"], [builder.udiv(lane, INT64(width))])
    builder.store(flags, builder.bitcast(word, INT64.as_pointer()))

    next_lane, any_flagged = builder.add(lane, INT64(width)), builder.or_(flagged, flags)
    for phi, value in ((lane, next_lane), (flagged, any_flagged)):
        phi.add_incoming(INT64(0), entry)
        phi.add_incoming(value, builder.block)
    builder.cbranch(builder.icmp_signed("<", next_lane, function.args[-1]), loop, done)
    builder.position_at_end(done)
    builder.ret(any_flagged)
    return str(module)


def _same_in_every_lane(program: Program) -> set[int]:
    """The operations that depend on no particle, and so are done before the loop."""
    shared: set[int] = set()
    for index, (op, arguments, _, detail) in enumerate(program.operations):
        per_lane = op in ("spline", "take") or (op == "input" and detail[0] != "scalars")
        if not per_lane and shared.issuperset(arguments):
            shared.add(index)
    return shared


class _Body:
    """Writes operations for the vector that starts at `lane`."""

    def __init__(
        self,
        builder: VectorBuilder,
        program: Program,
        table_offsets: tuple[int, ...],
        width: int,
        row_length: int,
    ) -> None:
        self.builder, self.program, self.table_offsets = builder, program, table_offsets
        self.lane, self.width, self.row_length = INT64(0), width, row_length
        self.buffers = dict(zip(BUFFERS, builder.function.args, strict=False))
        self.values: dict[int, Any] = {}

    def emit(self, indices: Iterable[int]) -> None:
        for index in indices:
            if self.program.operations[index].arguments:
                self.values[index] = self._operation(index, self.program.operations[index])

    def value(self, index: int) -> Any:
        """A constant or an input is loaded afresh at each use, where it costs no register."""
        operation = self.program.operations[index]
        return self.values[index] if operation.arguments else self._operation(index, operation)

    def row(self, buffer: str, row: int) -> ir.Value:
        first = self.builder.gep(self.buffers[buffer], [self.lane])
        return self.builder.gep(first, [INT64(row * self.row_length)])

    def _broadcast(self, buffer: str, index: int) -> ir.Value:
        address = self.builder.gep(self.buffers[buffer], [INT64(index)])
        return self.builder.splat(self.builder.load(address), self.width)

    def _operation(self, index: int, operation: Operation) -> Any:
        builder, op, detail = self.builder, operation.op, operation.detail
        vector = ir.VectorType(_ELEMENTS[operation.kind], self.width)
        arguments = [self.value(k) for k in operation.arguments]
        if op == "input":
            if detail[0] == "scalars":
                return builder.bitcast(self._broadcast(*detail), vector)
            return builder.bitcast(builder.load_vector(self.row(*detail), self.width), vector)
        if op == "constant":
            return self._broadcast("constants", detail)
        if op == "literal":
            return ir.Constant(vector, [detail] * self.width)
        if op == "cast":
            return builder.bitcast(arguments[0], vector)
        if op == "nonzero":
            return builder.icmp_unsigned("!=", arguments[0], ir.Constant(arguments[0].type, None))
        if op in _COMPARISONS:
            return builder.fcmp_ordered(_COMPARISONS[op], *arguments)
        if op == "spline":
            return self._lookup(index, operation, arguments)
        if op == "take":
            return builder.gather(self._table(detail[0]), arguments[0], detail[1])
        if op in ("pick", "column"):
            return arguments[0][detail]
        if operation.kind != REAL:
            names = {"and": "and_", "or": "or_", "not": "not_"}
            names |= {"left_shift": "shl", "right_shift": "lshr"}
            return getattr(builder, names.get(op, op))(*arguments)
        if op == "add":
            return self._add(operation)
        if op in _INTRINSICS:
            return builder.intrinsic(_INTRINSICS[op], *arguments)
        one = ir.Constant(vector, [1.0] * self.width)
        simple: dict[str, Callable[..., ir.Value]] = {
            "mul": builder.fmul,
            "neg": builder.fneg,
            "where": builder.select,
            "reciprocal": lambda x: builder.fdiv(one, x),
            "rsqrt": lambda x: builder.fdiv(one, builder.intrinsic("sqrt", x)),
            "rsqrt_estimate": builder.rsqrt_estimate,
        }
        return simple[op](*arguments)

    def _add(self, operation: Operation) -> ir.Value:
        """A sum, fused with a product that nothing else uses.

        Fusing here, and not in LLVM, makes the rounding the same at every width.
        """
        operations, uses = self.program.operations, self.program.uses
        # The later argument first: it is the one more likely to be still on its way.
        for term, other in (operation.arguments[::-1], operation.arguments):
            negated = operations[term].op == "neg" and uses[term] == 1
            product = operations[term].arguments[0] if negated else term
            if operations[product].op == "mul" and uses[product] == 1:
                a, b = (self.value(k) for k in operations[product].arguments)
                a = self.builder.fneg(a) if negated else a
                return self.builder.intrinsic("fmuladd", a, b, self.value(other))
        return self.builder.fadd(*(self.value(k) for k in operation.arguments))

    def _lookup(self, index: int, operation: Operation, arguments: list[ir.Value]) -> Any:
        table, shape, single = operation.detail
        wanted = {o.detail for o in self.program.operations if o[:2] == ("pick", (index,))}
        return emit_lookup(self.builder, self._table(table), shape, single, wanted, arguments)

    def _table(self, number: int) -> ir.Value:
        return self.builder.gep(self.buffers["constants"], [INT32(self.table_offsets[number])])
