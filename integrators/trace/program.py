"""Flattens a traced graph into a list of machine-level operations, each done once."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from integrators.trace.elementary import EXPANSIONS, log_of_positive
from integrators.trace.graph import BITS, MASK, REAL, Expr, in_order
from integrators.trace.lookup import GROUP, packed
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

    def __init__(
        self, outputs: Sequence[Value], *, estimate_rsqrt: bool, single_tables: bool
    ) -> None:
        self.operations: list[Operation] = []
        self._estimate_rsqrt = estimate_rsqrt
        self._single_tables = single_tables
        self._numbered: dict[Any, int] = {}
        self._placed: dict[Expr, int] = {}
        self._numbers: list[float] = []
        self._tables: list[Array] = []
        self._components: dict[int, list[Array]] = {}  # that each look-up is asked for
        # What only finds a place in a float32 table needs no more digits than that.
        lookups = [node for node in in_order(outputs) if self._is_single(node)]
        self._rough = set(in_order(place for node in lookups for place in node.arguments))
        self.outputs = [self._place(output) for output in outputs]
        for lookup in self._components:
            self._pack(lookup)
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
        if node.op == "log" and node in self._rough:
            return self._place(log_of_positive(node.arguments[0], terms=4))
        if node.op in EXPANSIONS:
            return self._place(EXPANSIONS[node.op](*node.arguments))
        if node.op == "rsqrt" and self._estimate_rsqrt:
            return self._place(_refined_rsqrt(node.arguments[0]))
        if node.op == "spline":
            return self._place_spline(node)
        if node.op == "pick":
            return self._place_pick(node)
        if node.op == "take":
            index = self._index(node.arguments[0], REAL)
            detail = _number_among(self._tables, node.detail.ravel()), node.detail.shape[1]
            return self._append(Operation("take", (index,), REAL, detail))
        number_kind = BITS if node.kind == BITS else REAL
        arguments = [self._index(argument, number_kind) for argument in node.arguments]
        if node.op in _COMMUTATIVE:
            arguments.sort()
        return self._append(Operation(node.op, tuple(arguments), node.kind, node.detail))

    def _place_spline(self, node: Expr) -> int:
        """Its arguments: the cell's number, then the offsets along x and y.

        Splines on one grid that are read at one place become one look-up.
        """
        columns, rows, _ = node.detail.shape
        i, tx = spline.cell(node.arguments[0], columns)
        j, ty = spline.cell(node.arguments[1], rows)
        arguments = tuple(self._place(part) for part in (i * (rows - 2) + j, tx, ty))
        return self._append(
            Operation("spline", arguments, REAL, (columns, rows, self._is_single(node)))
        )

    def _place_pick(self, node: Expr) -> int:
        (source,), (order, component) = node.arguments, node.detail
        lookup, coefficients = self._placed[source], source.detail[..., component]
        slot = _number_among(self._components.setdefault(lookup, []), coefficients)
        return self._append(Operation("pick", (lookup,), REAL, (order, slot)))

    def _pack(self, lookup: int) -> None:
        """Give a look-up its table: only what is picked, and first what has a slope picked."""
        operations, components = self.operations, self._components[lookup]
        picks = {k: o for k, o in enumerate(operations) if o[:2] == ("pick", (lookup,))}
        sloped = {o.detail[1] for o in picks.values() if o.detail[0]}
        slots = sorted(range(len(components)), key=lambda slot: slot not in sloped)
        for k, pick in picks.items():
            operations[k] = pick._replace(detail=(pick.detail[0], slots.index(pick.detail[1])))
        table, single = np.stack([components[k] for k in slots], -1), operations[lookup].detail[2]
        detail = _number_among(self._tables, packed(table, single)), table.shape, single
        operations[lookup] = operations[lookup]._replace(detail=detail)

    def _is_single(self, node: Expr) -> bool:
        return self._single_tables and node.op == "spline" and node.detail.shape[2] >= GROUP

    def _append(self, operation: Operation) -> int:
        if operation not in self._numbered:
            self._numbered[operation] = len(self.operations)
            self.operations.append(operation)
        return self._numbered[operation]


def _number_among(arrays: list[Array], array: Array) -> int:
    """Its place in the list, which it joins unless an equal one is there."""
    for number, other in enumerate(arrays):
        if other.shape == array.shape and np.array_equal(
            other.view(np.int64), array.view(np.int64)
        ):
            return number
    arrays.append(array)
    return len(arrays) - 1


def _refined_rsqrt(x: Value) -> Value:
    """1/√x to full precision from the processor's 14-bit estimate; quicker than root and divide."""
    y = Expr("rsqrt_estimate", x)
    error = 1 - (x * y) * y
    return y + (y * error) * (0.5 + error * (0.375 + 0.3125 * error))
