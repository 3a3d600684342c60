"""Runs a traced graph on numpy arrays."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from integrators.trace.graph import Expr, in_order, take
from particles import spline
from particles.types import Value

_NOT_NUMPY_NAMES: dict[str, Callable[..., Value]] = {
    "mul": np.multiply,
    "neg": np.negative,
    "rsqrt": lambda x: 1 / np.sqrt(x),
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
    "not": np.invert,
}


def evaluate(output: Value, inputs: Mapping[Expr, Value]) -> Value:
    """The value of `output` with `inputs` put in: numbers, arrays, or other traced values."""
    return evaluate_all([output], inputs)[0]


def evaluate_all(outputs: Sequence[Value], inputs: Mapping[Expr, Value]) -> list[Value]:
    """As `evaluate`, for outputs that share their work."""
    known = {id(node): value for node, value in inputs.items()}

    def value_of(x: Value) -> Value:
        return known[id(x)] if isinstance(x, Expr) else x

    # Both sides of a `where` are computed, so the side not taken may be invalid.
    with np.errstate(all="ignore"):
        for node in in_order(outputs, stop_at=inputs):
            arguments = [value_of(argument) for argument in node.arguments]
            if node.op == "spline":
                result: Value = spline.evaluate(arguments[0], arguments[1], node.detail)
            elif node.op == "take":
                result = take(node.detail, arguments[0])
            elif node.op == "column":
                result = arguments[0][node.detail]
            elif node.op == "pick":
                result = arguments[0][node.detail[0]][node.detail[1]]
            else:
                result = (_NOT_NUMPY_NAMES.get(node.op) or getattr(np, node.op))(*arguments)
            known[id(node)] = result
    return [value_of(output) for output in outputs]
