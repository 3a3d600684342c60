"""A time loop's machine code. Once it is cached, a run need not wait for numba to load."""

import ctypes
import hashlib
import importlib
import re
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from integrators.trace import machine
from particles.cache import read_cached, write_cached

ADDRESSES, NUMBERS = 9, 6  # the arguments of the function that `block.compile_loop` makes
_PROTOTYPE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * ADDRESSES, *[ctypes.c_int64] * NUMBERS)
_SOURCES = ("block.py", "code.py", "../layout.py", "../noise.py")
# numba's code can report an exception and free an array, and the loop does neither. Cutting those
# two paths off from their helpers is what lets the code run without numba.
_NEVER_REACHED = re.compile(r"@(Py\w+|numba_gil_\w+|NRT_MemInfo_call_dtor)")
_COMPILING = threading.Lock()
_KEPT: list[Any] = []  # numba frees a function's code along with it


@cache
def compiled_loop(kind: str) -> Callable[..., None]:
    """The loop "fixed" or "adaptive" as a C function, which releases the GIL."""
    folder = Path(__file__).parent
    sources = b"".join((folder / name).read_bytes() for name in (f"{kind}.py", *_SOURCES))
    name = f"kernels/loop-{machine.cache_key(hashlib.sha256(sources).hexdigest())}.ll"
    stored = read_cached(name)
    if stored is None:
        function = _compile(kind)
        text = _NEVER_REACHED.sub(rf"@{machine.UNREACHED}\1", function.inspect_llvm())
        if not machine.stands_alone(text):
            _KEPT.append(function)
            return _PROTOTYPE(function.address)
        stored = f"{function.native_name}\n{text}".encode()
        write_cached(name, stored)
    symbol, text = stored.decode().split("\n", 1)
    return _PROTOTYPE(machine.load(text, symbol))


def _compile(kind: str) -> Any:
    import numba

    # NUMBA_DISABLE_JIT is for debugging other code: these loops cannot run as Python.
    with _COMPILING:
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False  # type: ignore[attr-defined]
        try:
            from integrators.loops.block import compile_loop

            loop = importlib.import_module(f"integrators.loops.{kind}")
            return compile_loop(loop.advance, ADDRESSES, NUMBERS)
        finally:
            numba.config.DISABLE_JIT = disabled  # type: ignore[attr-defined]
