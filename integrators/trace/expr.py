"""A symbolic value that records the arithmetic done on it."""

import numbers
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextvars import ContextVar
from typing import Any

import numpy as np

from particles import spline
from particles.types import Array, Value

REAL, BITS, MASK = "real", "bits", "mask"  # float64, uint64 and boolean

# Set by `branches.merge_branches`, which answers a Python `if` on a traced condition.
decide: ContextVar[Callable[["Expr"], bool] | None] = ContextVar("decide", default=None)


class TraceError(TypeError):
    """A formula did something that cannot be compiled."""


class Expr:
    """One node of the graph: `op` applied to `arguments`, which are nodes or plain numbers.

    `detail` is an input's name, a spline's coefficients, or which output of a spline is picked.
    """

    __slots__ = ("arguments", "detail", "kind", "op")

    def __init__(self, op: str, *arguments: Value, kind: str = REAL, detail: Any = None) -> None:
        self.op, self.arguments, self.kind, self.detail = op, arguments, kind, detail

    @classmethod
    def input(cls, name: Any, kind: str = REAL) -> "Expr":
        return cls("input", kind=kind, detail=name)

    # `==` is traced, so sets and dicts rest on the hash alone, which differs for any two nodes.
    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        chooser = decide.get()
        if chooser is None:
            raise TraceError("a traced formula cannot branch on a value; use np.where")
        return chooser(self if self.kind == MASK else _call("not_equal", self, 0))

    def __float__(self) -> float:
        raise TraceError("a traced value is not a plain float; use numpy's functions on it")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Value:
        if method != "__call__" or options or ufunc.__name__ not in FUNCTIONS:
            raise TraceError(f"np.{ufunc.__name__} cannot be compiled")
        return _call(ufunc.__name__, *inputs)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Value:
        if function.__name__ in ("where", "clip") and not options:
            return _call(function.__name__, *arguments)
        return function._implementation(*arguments, **options)

    def __getattr__(self, name: str) -> Callable[..., Value]:
        # numpy applies np.exp to an array of objects by calling each one's `exp`.
        if name not in FUNCTIONS:
            raise AttributeError(f"{name} cannot be compiled")
        return lambda *others: _call(name, self, *others)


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


def as_bits(x: Value) -> Value:
    """The uint64 with the same bits as the float64 `x`."""
    return Expr("cast", x, kind=BITS) if isinstance(x, Expr) else np.asarray(x).view(np.uint64)


def as_real(x: Value) -> Value:
    """The float64 with the same bits as the uint64 `x`."""
    return Expr("cast", x) if isinstance(x, Expr) else np.asarray(x).view(np.float64)


def _equals(x: Value, number: float) -> bool:
    return not isinstance(x, Expr) and x == number


def _kind(*values: Value) -> str:
    for x in values:
        if isinstance(x, Expr):
            return x.kind
    return REAL


def _real(x: Value) -> Value:
    if not isinstance(x, Expr):
        return float(x)
    return where(x, 1.0, 0.0) if x.kind == MASK else x


def _add(a: Value, b: Value) -> Value:
    if _kind(a, b) == BITS:
        return Expr("add", a, b, kind=BITS)
    a, b = _real(a), _real(b)
    if _equals(a, 0) or _equals(b, 0):
        return b if _equals(a, 0) else a
    return Expr("add", a, b)


def _negative(a: Expr) -> Value:
    if a.op == "neg":
        return a.arguments[0]
    if a.op == "mul" and not isinstance(a.arguments[0], Expr):
        return -a.arguments[0] * a.arguments[1]
    return Expr("neg", _real(a))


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
    return a * Expr("reciprocal", _real(b))


def _sqrt(a: Expr) -> Value:
    if a.op == "mul" and a.arguments[0] is a.arguments[1] and a.arguments[0].op == "rsqrt":
        return a.arguments[0]
    return Expr("sqrt", _real(a))


def _less(a: Value, b: Value) -> Value:
    if isinstance(b, Expr) and b.op == "sqrt":
        a, b = a * abs(a), b.arguments[0]  # the same test, with no root
    return Expr("less", _real(a), _real(b), kind=MASK)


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
    return Expr("where", mask if mask.kind == MASK else mask != 0, _real(chosen), _real(otherwise))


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
    return lambda *arguments: Expr(op, *map(_real, arguments), kind=kind)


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
            *("absolute", "copysign", "floor"),
            *("exp", "expm1", "log", "log1p", "sin", "cos", "tanh", "arctan2"),
        )
    },
}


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


_bind_operators()


@spline.evaluate.register(Expr)
def _trace_spline(x: Value, y: Value, coefficients: Array) -> spline.SplineValues:
    lookup = Expr("spline", x, _real(y), detail=coefficients)
    return spline.SplineValues(
        *(
            tuple(Expr("pick", lookup, detail=(order, k)) for k in range(coefficients.shape[2]))
            for order in range(3)
        )
    )
