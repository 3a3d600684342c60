"""Exact derivatives of a traced formula, by the chain rule run forwards."""

from collections.abc import Callable, Mapping

import numpy as np

from integrators.trace.algebra import where
from integrators.trace.graph import REAL, Expr, TraceError, in_order
from particles.types import Value

# d(result), from the result, the arguments, and the arguments' derivatives.
_RULES: dict[str, Callable[..., Value]] = {
    "add": lambda y, a, b, da, db: da + db,
    "neg": lambda y, a, da: -da,
    "mul": lambda y, a, b, da, db: 2 * da * a if a is b else da * b + a * db,
    "reciprocal": lambda y, a, da: -(y * y) * da,
    # At a = 0, the tip of a cone such as |r|, the slope is taken as zero.
    "sqrt": lambda y, a, da: where(a == 0, 0.0, 0.5 * da / y),
    "rsqrt": lambda y, a, da: -0.5 * da * (y * y * y),
    "absolute": lambda y, a, da: np.copysign(1.0, a) * da,
    "copysign": lambda y, a, b, da, db: np.copysign(1.0, a) * np.copysign(1.0, b) * da,
    "floor": lambda y, a, da: 0.0,
    "take": lambda y, index, change: 0.0,
    "where": lambda y, mask, a, b, dmask, da, db: where(mask, da, db),
    "exp": lambda y, a, da: y * da,
    "expm1": lambda y, a, da: (y + 1) * da,
    "log": lambda y, a, da: da / a,
    "log1p": lambda y, a, da: da / (1 + a),
    "sin": lambda y, a, da: np.cos(a) * da,
    "cos": lambda y, a, da: -np.sin(a) * da,
    "tanh": lambda y, a, da: (1 - y * y) * da,
    "arctan2": lambda y, a, b, da, db: (b * da - a * db) / (a * a + b * b),
}


def derivative(output: Value, rates: Mapping[Expr, Value]) -> Value:
    """The rate of change of `output` when the nodes in `rates` change at those rates.

    Any other input is constant. The result is the number 0.0 if `output` does not depend on them.
    """
    known = {id(node): rate for node, rate in rates.items()}

    def rate_of(x: Value) -> Value:
        return known.get(id(x), 0.0) if isinstance(x, Expr) else 0.0

    for node in in_order([output], stop_at=rates):
        arguments = node.arguments[0].arguments if node.op == "pick" else node.arguments
        changes = [rate_of(argument) for argument in arguments]
        moving = any(isinstance(change, Expr) or change != 0 for change in changes)
        if not moving or node.kind != REAL or node.op == "spline":
            continue
        if node.op != "pick":
            known[id(node)] = _RULES[node.op](node, *arguments, *changes)
            continue
        order, component = node.detail
        if order:
            raise TraceError("a spline's slope cannot be differentiated again")
        dx, dy = (Expr("pick", node.arguments[0], detail=(k, component)) for k in (1, 2))
        known[id(node)] = dx * changes[0] + dy * changes[1]
    return rate_of(output)
