"""Copies of functions in which `math` accepts traced values."""

import builtins
import contextlib
import functools
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np

_NUMPY_NAMES = {"acos": "arccos", "asin": "arcsin", "atan": "arctan", "atan2": "arctan2"}
_SHARED_NAMES = "exp expm1 log1p log10 sqrt sin cos tan sinh cosh tanh fabs floor copysign"

_STAND_INS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _SHARED_NAMES.split()},
    **{name: getattr(np, twin) for name, twin in _NUMPY_NAMES.items()},
    "log": lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
    "pow": lambda x, y: x**y,
    "hypot": lambda *sides: np.sqrt(sum(side * side for side in sides)),
    "dist": lambda p, q: _STAND_INS["hypot"](*(a - b for a, b in zip(p, q, strict=True))),
    "fsum": sum,
    "radians": lambda x: x * (math.pi / 180),
    "degrees": lambda x: x * (180 / math.pi),
}
_MATH = types.SimpleNamespace(**(vars(math) | _STAND_INS))


def _import(name: str, *arguments: Any, **options: Any) -> Any:
    return _MATH if name == "math" else builtins.__import__(name, *arguments, **options)


def with_traceable_math(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of `function`, and of the helpers that it names. The originals are left alone."""
    copies: dict[int, types.FunctionType] = {}

    def rebound(value: Any) -> Any:
        if value is math:
            return _MATH
        if isinstance(value, types.BuiltinFunctionType) and value.__self__ is math:
            return getattr(_MATH, value.__name__)
        if isinstance(value, types.MethodType):
            return types.MethodType(rebound(value.__func__), value.__self__)
        if isinstance(value, functools.partial):
            return functools.partial(rebound(value.func), *value.args, **value.keywords)
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return rebound(value.py_func)
        if isinstance(value, types.FunctionType) and not _is_library(value):
            return copies.get(id(value)) or copy(value)
        return value

    def copy(original: types.FunctionType) -> types.FunctionType:
        names = original.__globals__ | {"__builtins__": vars(builtins) | {"__import__": _import}}
        old_cells = original.__closure__ or ()
        cells = tuple(types.CellType() for _ in old_cells)
        defaults = tuple(map(rebound, original.__defaults__ or ()))
        new = types.FunctionType(original.__code__, names, original.__name__, defaults, cells)
        new.__kwdefaults__ = original.__kwdefaults__
        copies[id(original)] = new  # before its helpers, which may call it in turn
        for name in _names_used(original.__code__) & names.keys():
            names[name] = rebound(names[name])
        for old, cell in zip(old_cells, cells, strict=True):
            with contextlib.suppress(ValueError):  # a variable that is not assigned yet
                cell.cell_contents = rebound(old.cell_contents)
        return new

    call = type(function).__call__
    if isinstance(call, types.FunctionType) and not hasattr(function, "py_func"):
        return rebound(types.MethodType(call, function))
    return rebound(function)


def _is_library(function: types.FunctionType) -> bool:
    return (function.__module__ or "").partition(".")[0] in ("numpy", "scipy")


def _names_used(code: types.CodeType) -> set[str]:
    inner = (_names_used(part) for part in code.co_consts if isinstance(part, types.CodeType))
    return set(code.co_names).union(*inner)
