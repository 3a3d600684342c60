"""Flattens a traced graph into a list of machine-level operations, each done once."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from integrators.trace.elementary import EXPANSIONS
from integrators.trace.graph import BITS, MASK, REAL, Expr, in_order
from particles import spline
from particles.types import Array, Value

_COMMUTATIVE = ("add", "mul", "and", "or", "xor")


class Operation(NamedTuple):
    """`op` on the results of earlier operations, which `arguments` index."""

    op: str
    arguments: tuple[int, ...]
    kind: str
    detail: Any = None


class Program:
    """The operations behind `outputs`, with the constants moved out to `numbers` and `tables`.

    So the operations, and the machine code, are the same for every size, viscosity and step.
    """

    def __init__(self, outputs: Sequence[Value], *, estimate_rsqrt: bool) -> None:
        self.operations: list[Operation] = []
        self._estimate_rsqrt = estimate_rsqrt
        self._numbered: dict[Any, int] = {}
        self._placed: dict[Expr, int] = {}
        self._numbers: list[float] = []
        self._tables: list[Array] = []
        self.outputs = [self._place(output) for output in outputs]
        self.uses = Counter(k for operation in self.operations for k in operation.arguments)
        self.uses.update(self.outputs)

    def __hash__(self) -> int:
        return hash(tuple(self.operations))

    def __eq__(self, other: object) -> bool:
        """Programs that differ only in their numbers are equal: they share machine code."""
        if not isinstance(other, Program):
            return NotImplemented
        return (self.operations, self.outputs) == (other.operations, other.outputs)

    @property
    def numbers(self) -> Array:
        """What the `constant` operations index."""
        return np.array(self._numbers, dtype=float)

    @property
    def tables(self) -> list[Array]:
        """What the `spline` and `take` operations index."""
        return self._tables

    def _place(self, output: Value, kind: str = REAL) -> int:
        if not isinstance(output, Expr):
            return self._place_number(output, MASK if isinstance(output, bool) else kind)
        for node in in_order([output], stop_at=self._placed):
            if node not in self._placed:
                self._placed[node] = self._place_node(node)
        return self._placed[output]

    def _index(self, argument: Value, kind: str) -> int:
        if isinstance(argument, Expr):
            return self._placed[argument]
        return self._place_number(argument, kind)

    def _place_number(self, number: float, kind: str) -> int:
        if kind != REAL:
            return self._append(Operation("literal", (), kind, int(number)))
        key = float(number).hex()
        if key not in self._numbered:
            self._numbered[key] = self._append(Operation("constant", (), REAL, len(self._numbers)))
            self._numbers.append(number)
        return self._numbered[key]

    def _place_node(self, node: Expr) -> int:
        if node.op in EXPANSIONS:
            return self._place(EXPANSIONS[node.op](*node.arguments))
        if node.op == "rsqrt" and self._estimate_rsqrt:
            return self._place(_refined_rsqrt(node.arguments[0]))
        if node.op == "spline":
            return self._place_spline(node)
        if node.op == "take":
            index = self._index(node.arguments[0], REAL)
            return self._append(Operation("take", (index,), REAL, self._table_number(node.detail)))
        number_kind = BITS if node.kind == BITS else REAL
        arguments = [self._index(argument, number_kind) for argument in node.arguments]
        if node.op in _COMMUTATIVE:
            arguments.sort()
        return self._append(Operation(node.op, tuple(arguments), node.kind, node.detail))

    def _place_spline(self, node: Expr) -> int:
        """Its arguments: the cell's number, then the offset and two end weights along x and y."""
        table = node.detail
        number = self._table_number(table)
        i, tx = spline.cell(node.arguments[0], table.shape[0])
        j, ty = spline.cell(node.arguments[1], table.shape[1])
        (wx, _), (wy, _) = spline.basis(tx), spline.basis(ty)
        parts = (i * table.shape[1] + j, tx, wx[0], wx[2], ty, wy[0], wy[2])
        arguments = tuple(self._place(part) for part in parts)
        return self._append(Operation("spline", arguments, REAL, (number, table.shape)))

    def _table_number(self, table: Array) -> int:
        if not any(table is other for other in self._tables):
            self._tables.append(table)
        return next(k for k, other in enumerate(self._tables) if other is table)

    def _append(self, operation: Operation) -> int:
        if operation not in self._numbered:
            self._numbered[operation] = len(self.operations)
            self.operations.append(operation)
        return self._numbered[operation]


def _refined_rsqrt(x: Value) -> Value:
    """1/√x to full precision from the processor's 14-bit estimate; quicker than root and divide."""
    y = Expr("rsqrt_estimate", x)
    error = 1 - (x * y) * y
    return y + (y * error) * (0.5 + error * (0.375 + 0.3125 * error))
