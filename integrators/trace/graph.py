"""The graph that a traced formula leaves: its nodes, and the walk over them."""

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from particles.types import Array, Value

REAL, BITS, MASK = "real", "bits", "mask"  # float64, uint64 and boolean


class TraceError(TypeError):
    """A formula did something that cannot be compiled."""


class Expr:
    """One node of the graph: `op` applied to `arguments`, which are nodes or plain numbers.

    `detail` is an input's name, a table, or which output of a look-up is picked.
    `expr.py` gives it the operators of a number.
    """

    __slots__ = ("arguments", "detail", "kind", "op")

    def __init__(self, op: str, *arguments: Value, kind: str = REAL, detail: Any = None) -> None:
        self.op, self.arguments, self.kind, self.detail = op, arguments, kind, detail

    @classmethod
    def input(cls, name: Any, kind: str = REAL) -> "Expr":
        return cls("input", kind=kind, detail=name)

    # `==` is traced, so sets and dicts rest on the hash alone, which differs for any two nodes.
    __hash__ = object.__hash__


def in_order(
    outputs: Iterable[Value], stop_at: Set[Expr] | Mapping[Expr, Any] = frozenset()
) -> Iterator[Expr]:
    """Every node that `outputs` need, once, after its arguments."""
    seen = set()
    stack = [(node, False) for node in reversed(list(outputs))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif isinstance(node, Expr) and node not in seen and node not in stop_at:
            seen.add(node)
            stack.append((node, True))
            stack.extend((argument, False) for argument in reversed(node.arguments))


def take(table: Array, index: Value) -> tuple[Value, ...]:
    """The row of `table` (rows, 1 or 4) at `index`, a whole number that must be in range."""
    if not isinstance(index, Expr):
        return tuple(np.moveaxis(table[np.asarray(index, dtype=int)], -1, 0))
    row = Expr("take", index, detail=table)
    return tuple(Expr("column", row, detail=k) for k in range(table.shape[1]))


def cell_parabolas(coefficients: Array) -> Array:
    """Each cell's factors of 1, t and t² as a new last axis, for a B-spline along the first."""
    powers = np.array([[0.5, -1.0, 0.5], [0.5, 1.0, -1.0], [0.0, 0.0, 0.5]])
    return np.lib.stride_tricks.sliding_window_view(coefficients, 3, axis=0) @ powers


def as_bits(x: Value) -> Value:
    """The uint64 with the same bits as the float64 `x`."""
    return Expr("cast", x, kind=BITS) if isinstance(x, Expr) else np.asarray(x).view(np.uint64)


def as_real(x: Value) -> Value:
    """The float64 with the same bits as the uint64 `x`."""
    return Expr("cast", x) if isinstance(x, Expr) else np.asarray(x).view(np.float64)
