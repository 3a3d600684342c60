"""The arithmetic that a user's function does, recorded once."""

import hashlib
import numbers
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bd.errors import InputError
from bd.forces.user.rebind import with_traceable_math
from integrators.trace import Expr
from integrators.trace.branches import merge_branches
from integrators.trace.evaluate import evaluate
from integrators.trace.graph import in_order
from particles.types import Value

# An int is the number of an earlier step, the six inputs coming first; a float is a constant.
Operand: TypeAlias = int | float

_ADVICE = (
    "It must take (position, orientation), two arrays of three, and return one energy in joules, "
    "using only arithmetic, `if`, and the elementary functions of math and numpy. It cannot turn "
    "its arguments into plain floats, as float(), dtype=float, np.interp and scipy do."
)


@dataclass(frozen=True)
class Recording:
    """A flat list of operations. It pickles though the function may not, and it cannot change."""

    steps: tuple[tuple[str, str, tuple[Operand, ...]], ...]  # operation, kind of result, operands
    result: Operand

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "Recording":
        """Trace `function(position, orientation)`, or raise InputError saying why not."""
        inputs = _inputs()
        result = _trace(function, inputs)
        nodes = [*inputs, *in_order([result], stop_at=set(inputs))]
        number = {id(node): index for index, node in enumerate(nodes)}

        def operand(value: Value) -> Operand:
            return number[id(value)] if isinstance(value, Expr) else float(value)

        steps = ((node.op, node.kind, tuple(map(operand, node.arguments))) for node in nodes[6:])
        recording = cls(tuple(steps), operand(result))
        recording._require_agreement(function)
        return recording

    def __call__(self, state: Sequence[Value]) -> Value:
        """The result for (x, y, z, ux, uy, uz): numbers, arrays or traced values."""
        nodes = _inputs()

        def value(operand: Operand) -> Value:
            return nodes[operand] if isinstance(operand, int) else operand

        for operation, kind, operands in self.steps:
            nodes.append(Expr(operation, *map(value, operands), kind=kind))
        return evaluate(value(self.result), dict(zip(nodes[:6], state, strict=True)))

    def fingerprint(self) -> str:
        """Changes with the formula and with any number in it."""
        return hashlib.sha256(repr((self.steps, self.result)).encode()).hexdigest()[:16]

    def _require_agreement(self, function: Callable[..., Any]) -> None:
        """Tracing freezes a random number or a counter, which only a plain call can reveal."""
        random = np.random.default_rng(0)
        for scale in np.geomspace(1e-9, 1e-4, 16):
            position, axis = scale * random.uniform((-1, -1, 0.5), 1), random.normal(size=3)
            axis /= np.linalg.norm(axis)
            recorded = float(self((*position, *axis)))
            try:
                with np.errstate(all="ignore"):
                    direct = float(_one_value(function(position, axis)))
            except (ArithmeticError, ValueError):
                continue  # the point may be inside the wall, where the function owes no answer
            # Rounding is compared with kT too, since the function's terms may cancel.
            if abs(recorded - direct) > 1e-6 * abs(direct) + 1e-29:
                raise InputError(
                    f"the function gave {direct:.6g} when called, but {recorded:.6g} as compiled. "
                    "It must depend on its arguments alone, with no random numbers and no memory"
                )


def _inputs() -> list[Expr]:
    return [Expr.input(name) for name in ("x", "y", "z", "ux", "uy", "uz")]


def _trace(function: Callable[..., Any], inputs: list[Expr]) -> Value:
    def one_path() -> Value:
        # Fresh arrays and closures for each path, since the function may write to them.
        position, orientation = np.array(inputs, dtype=object).reshape(2, 3)
        return _one_value(with_traceable_math(function)(position, orientation))

    try:
        return merge_branches(one_path)
    except Exception as error:  # the user's code may raise anything
        cause = error.__cause__ or error
        raise InputError(
            f"the function cannot be compiled: {cause}{_place(error, function)}\n{_ADVICE}"
        ) from error


def _one_value(result: Any) -> Value:
    if isinstance(result, np.ndarray) and result.size == 1:
        result = result.item()
    is_number = isinstance(result, Expr | numbers.Real)
    if not is_number:
        raise TypeError(f"it returned {type(result).__name__}, not one number")
    return 1.0 * result  # which makes a condition a number


def _place(error: Exception, function: Callable[..., Any]) -> str:
    """The last line that ran in the function's own file."""
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file
    ]
    return f"\n    line {frames[-1].lineno}: {frames[-1].line}" if frames else ""
