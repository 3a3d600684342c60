"""Each numpy function that can be traced, as the simplest nodes that compute it."""

from collections.abc import Callable

import numpy as np

from integrators.trace.graph import BITS, MASK, REAL, Expr, TraceError
from particles.types import Value


def _equals(x: Value, number: float) -> bool:
    return not isinstance(x, Expr) and x == number


def _kind(*values: Value) -> str:
    for x in values:
        if isinstance(x, Expr):
            return x.kind
    return REAL


def real(x: Value) -> Value:
    """`x` as a float64: a condition counts as 1 or 0."""
    if not isinstance(x, Expr):
        return float(x)
    return where(x, 1.0, 0.0) if x.kind == MASK else x


def _add(a: Value, b: Value) -> Value:
    if _kind(a, b) == BITS:
        return Expr("add", a, b, kind=BITS)
    a, b = real(a), real(b)
    if _equals(a, 0) or _equals(b, 0):
        return b if _equals(a, 0) else a
    return Expr("add", a, b)


def _negative(a: Expr) -> Value:
    if a.op == "neg":
        return a.arguments[0]
    if a.op == "mul" and not isinstance(a.arguments[0], Expr):
        return -a.arguments[0] * a.arguments[1]
    return Expr("neg", real(a))


def _multiply(a: Value, b: Value) -> Value:
    if _kind(a, b) == BITS:
        return Expr("mul", a, b, kind=BITS)
    for mask, other in ((a, b), (b, a)):
        if _kind(mask) == MASK:
            return where(mask, other, 0.0)
    if not isinstance(b, Expr):
        a, b = b, a  # a constant factor goes first
    if isinstance(a, Expr):
        if a.op == "neg" or b.op == "neg":
            return -(_negative(a) * b if a.op == "neg" else a * _negative(b))
        return a.arguments[0] if a is b and a.op == "sqrt" else Expr("mul", a, b)
    if a in (0, 1, -1):
        return 0.0 if a == 0 else b if a == 1 else _negative(b)
    if b.op == "neg":
        return -a * b.arguments[0]
    if b.op == "mul" and not isinstance(b.arguments[0], Expr):
        return (a * b.arguments[0]) * b.arguments[1]
    return Expr("mul", float(a), b)


def _divide(a: Value, b: Value) -> Value:
    if not isinstance(b, Expr):
        return a * (1 / b)
    if b.op == "sqrt":
        return a * Expr("rsqrt", b.arguments[0])
    return a * Expr("reciprocal", real(b))


def _sqrt(a: Expr) -> Value:
    if a.op == "mul" and a.arguments[0] is a.arguments[1] and a.arguments[0].op == "rsqrt":
        return a.arguments[0]
    return Expr("sqrt", real(a))


def _absolute(a: Expr) -> Value:
    return Expr("absolute", a.arguments[0] if a.op == "neg" else real(a))


def _less(a: Value, b: Value) -> Value:
    if isinstance(b, Expr) and b.op == "sqrt":
        a, b = a * abs(a), b.arguments[0]  # the same test, with no root
    return Expr("less", real(a), real(b), kind=MASK)


def _not_equal(a: Value, b: Value) -> Value:
    if _kind(a, b) == BITS:
        return Expr("nonzero", a if _equals(b, 0) else a ^ b, kind=MASK)
    return ~(a == b)


def _power(base: Value, exponent: Value) -> Value:
    if isinstance(exponent, Expr) or (2 * exponent) % 1 or abs(exponent) > 64:
        return np.exp(exponent * np.log(base))
    if exponent < 0:
        return 1 / _power(base, -exponent)
    if exponent % 1:
        return _power(base, exponent - 0.5) * np.sqrt(base)
    if exponent == 0:
        return 1.0
    half = _power(base, exponent // 2)
    return half * half * (base if exponent % 2 else 1.0)


def where(mask: Value, chosen: Value, otherwise: Value) -> Value:
    """`chosen` in the lanes where `mask` holds, `otherwise` in the rest."""
    if not isinstance(mask, Expr):
        return chosen if mask else otherwise
    if chosen is otherwise or (not isinstance(chosen, Expr) and _equals(otherwise, chosen)):
        return chosen
    return Expr("where", mask if mask.kind == MASK else mask != 0, real(chosen), real(otherwise))


def _logical(op: str) -> Callable[[Value, Value], Value]:
    def combine(a: Value, b: Value) -> Value:
        if not isinstance(a, Expr):
            a, b = b, a
        if a.kind == REAL:
            raise TraceError(f"'{op}' needs conditions on both sides; put each in parentheses")
        if a.kind == MASK and not isinstance(b, Expr):
            return {"and": (False, a), "or": (a, True), "xor": (a, ~a)}[op][bool(b)]
        return Expr(op, a, b, kind=a.kind)

    return combine


def _primitive(op: str, kind: str = REAL) -> Callable[..., Value]:
    return lambda *arguments: Expr(op, *map(real, arguments), kind=kind)


# By numpy's name. A NaN in the first argument of `maximum` or `minimum` survives, as in numpy;
# `fmax` and `fmin` drop it.
FUNCTIONS: dict[str, Callable[..., Value]] = {
    "add": _add,
    "subtract": lambda a, b: a + -b,
    "multiply": _multiply,
    "divide": _divide,
    "power": _power,
    "sqrt": _sqrt,
    "negative": _negative,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "less": _less,
    "less_equal": _primitive("less_equal", MASK),
    "greater": lambda a, b: _less(b, a),
    "greater_equal": lambda a, b: FUNCTIONS["less_equal"](b, a),
    "equal": _primitive("equal", MASK),
    "not_equal": _not_equal,
    "invert": lambda a: Expr("not", a, kind=a.kind),
    "logical_not": lambda a: ~a,
    "bitwise_and": _logical("and"),
    "bitwise_or": _logical("or"),
    "bitwise_xor": _logical("xor"),
    "logical_and": _logical("and"),
    "logical_or": _logical("or"),
    "left_shift": lambda a, b: Expr("left_shift", a, b, kind=BITS),
    "right_shift": lambda a, b: Expr("right_shift", a, b, kind=BITS),
    "where": where,
    "maximum": lambda a, b: where(a < b, b, a),
    "minimum": lambda a, b: where(b < a, b, a),
    "fmax": lambda a, b: where(b < a, a, b),
    "fmin": lambda a, b: where(a < b, a, b),
    "clip": lambda a, low, high: np.minimum(np.maximum(a, low), high),
    "sign": lambda a: where(a > 0, 1.0, where(a < 0, -1.0, 0.0)),
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "absolute": _absolute,
    "fabs": lambda a: abs(a),
    "remainder": lambda a, b: a - b * np.floor(a / b),
    "tan": lambda a: np.sin(a) / np.cos(a),
    "arctan": lambda a: np.arctan2(a, 1.0),
    "arcsin": lambda a: np.arctan2(a, np.sqrt((1 - a) * (1 + a))),
    "arccos": lambda a: np.arctan2(np.sqrt((1 - a) * (1 + a)), a),
    "sinh": lambda a: np.tanh(a) * np.cosh(a),
    "cosh": lambda a: (np.exp(a) + np.exp(-a)) / 2,
    "log10": lambda a: np.log(a) / np.log(10.0),
    **{
        op: _primitive(op)
        for op in (
            *("copysign", "floor"),
            *("exp", "expm1", "log", "log1p", "sin", "cos", "tanh", "arctan2"),
        )
    },
}
