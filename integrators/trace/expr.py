"""Makes a node pass for a number, so that a plain numpy formula records its own arithmetic."""

import numbers
import operator
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from integrators.trace.algebra import FUNCTIONS, real
from integrators.trace.graph import MASK, Expr, TraceError, cell_parabolas, take
from particles import spline
from particles.types import Array, Value

__all__ = ["FUNCTIONS", "Expr", "decide"]

# Set by `branches.merge_branches`, which answers a Python `if` on a traced condition.
decide: ContextVar[Callable[[Expr], bool] | None] = ContextVar("decide", default=None)


def _call(name: str, *inputs: Any) -> Value:
    """Apply a function of `FUNCTIONS`, elementwise if an input is an array."""
    types = set(map(type, inputs))
    if Expr in types and types <= {Expr, float, int}:
        return FUNCTIONS[name](*inputs)
    if any(isinstance(x, list | tuple) or getattr(x, "ndim", 0) for x in inputs):
        boxed = [np.array(x, dtype=object) for x in inputs]
        return np.frompyfunc(lambda *items: _call(name, *items), len(inputs), 1)(*boxed)
    plain = [x.item() if isinstance(x, np.ndarray | np.generic) else x for x in inputs]
    if not all(isinstance(x, Expr | numbers.Real) for x in plain):
        raise TraceError(f"{name} can be compiled for real numbers only")
    if not any(isinstance(x, Expr) for x in plain):
        return getattr(np, name)(*plain)
    return FUNCTIONS[name](*plain)


def _truth(node: Expr) -> bool:
    chooser = decide.get()
    if chooser is None:
        raise TraceError("a traced formula cannot branch on a value; use np.where")
    return chooser(node if node.kind == MASK else _call("not_equal", node, 0))


def _refuse_float(node: Expr) -> float:
    raise TraceError("a traced value is not a plain float; use numpy's functions on it")


def _ufunc(node: Expr, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Value:
    if method != "__call__" or options or ufunc.__name__ not in FUNCTIONS:
        raise TraceError(f"np.{ufunc.__name__} cannot be compiled")
    return _call(ufunc.__name__, *inputs)


def _array_function(node: Expr, function: Any, types: Any, arguments: Any, options: Any) -> Value:
    if function.__name__ in ("where", "clip") and not options:
        return _call(function.__name__, *arguments)
    return function._implementation(*arguments, **options)


def _method(node: Expr, name: str) -> Callable[..., Value]:
    # numpy applies np.exp to an array of objects by calling each one's `exp`.
    if name not in FUNCTIONS:
        raise AttributeError(f"{name} cannot be compiled")
    return lambda *others: _call(name, node, *others)


def _bind_operators() -> None:
    def method(name: str, order: Callable[[tuple], tuple]) -> Callable[..., Value]:
        return lambda *operands: _call(name, *order(operands))

    two_sided = {
        "add": "add",
        "sub": "subtract",
        "mul": "multiply",
        "truediv": "divide",
        "mod": "remainder",
        "pow": "power",
        "and": "bitwise_and",
        "or": "bitwise_or",
        "xor": "bitwise_xor",
    }
    one_sided = {
        "lt": "less",
        "le": "less_equal",
        "gt": "greater",
        "ge": "greater_equal",
        "eq": "equal",
        "ne": "not_equal",
        "lshift": "left_shift",
        "rshift": "right_shift",
        "neg": "negative",
        "pos": "positive",
        "abs": "absolute",
        "invert": "invert",
    }
    for symbol, name in (two_sided | one_sided).items():
        setattr(Expr, f"__{symbol}__", method(name, tuple))
    for symbol, name in two_sided.items():
        setattr(Expr, f"__r{symbol}__", method(name, operator.itemgetter(1, 0)))
    protocols = {
        "bool": _truth,
        "float": _refuse_float,
        "array_ufunc": _ufunc,
        "array_function": _array_function,
        "getattr": _method,
    }
    for symbol, function in protocols.items():
        setattr(Expr, f"__{symbol}__", function)


_bind_operators()


@spline.evaluate.register(Expr)
def _trace_spline(x: Value, y: Value, coefficients: Array) -> spline.SplineValues:
    if not isinstance(y, Expr):
        return _trace_curve(x, y, coefficients)
    lookup = Expr("spline", x, real(y), detail=coefficients)
    return spline.SplineValues(
        *(
            tuple(Expr("pick", lookup, detail=(order, k)) for k in range(coefficients.shape[2]))
            for order in range(3)
        )
    )


def _trace_curve(x: Expr, y: float, coefficients: Array) -> spline.SplineValues:
    """At one y the spline is a parabola in each cell, which is far quicker to read."""
    column, offset = spline.cell(y, coefficients.shape[1])
    nearby = coefficients[:, int(column) : int(column) + 3]
    index, t = spline.cell(x, len(coefficients))

    def curve(weights: tuple[Value, ...], component: int) -> tuple[Value, Value]:
        middle = nearby[:, 1, component]  # taken out, so that a level table stays exact
        factors = cell_parabolas(
            middle * sum(weights) + (nearby[..., component].T - middle).T @ weights
        )
        constant, linear, square, _ = take(np.pad(factors, [(0, 0), (0, 1)]), index)
        inner = linear + t * square
        return constant + t * inner, inner + t * square

    values, slopes = (
        [curve(weights, k) for k in range(nearby.shape[2])] for weights in spline.basis(offset)
    )
    value, by_x = zip(*values, strict=True)
    return spline.SplineValues(value, by_x, tuple(by_y for by_y, _ in slopes))
