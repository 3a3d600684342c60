"""The time loop's machine code. Once it is cached, a run need not wait for numba to load."""

import ctypes
import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from integrators.trace import machine
from particles.cache import read_cached, write_cached

# The arguments of `loop.run_particles`: addresses, then whole numbers, then the time step.
ADDRESSES, NUMBERS = 8, 9
_PROTOTYPE = ctypes.CFUNCTYPE(
    None, *[ctypes.c_void_p] * ADDRESSES, *[ctypes.c_int64] * NUMBERS, ctypes.c_double
)
_SOURCES = ("loop.py", "layout.py", "noise.py", "loop_code.py")
# numba's code can report an exception and free an array, and the loop does neither. Cutting those
# two paths off from their helpers is what lets the code run without numba.
_NEVER_REACHED = re.compile(r"@(Py\w+|numba_gil_\w+|NRT_MemInfo_call_dtor)")
_KEPT: list[Any] = []  # numba frees a function's code along with it


@cache
def compiled_loop() -> Callable[..., None]:
    """`loop.run_particles` as a C function, which releases the GIL."""
    sources = b"".join(Path(__file__).with_name(name).read_bytes() for name in _SOURCES)
    name = f"kernels/loop-{machine.cache_key(hashlib.sha256(sources).hexdigest())}.ll"
    stored = read_cached(name)
    if stored is None:
        from integrators.loop import compile_loop

        function = compile_loop(ADDRESSES, NUMBERS)
        text = _NEVER_REACHED.sub(rf"@{machine.UNREACHED}\1", function.inspect_llvm())
        if not machine.stands_alone(text):
            _KEPT.append(function)
            return _PROTOTYPE(function.address)
        stored = f"{function.native_name}\n{text}".encode()
        write_cached(name, stored)
    symbol, text = stored.decode().split("\n", 1)
    return _PROTOTYPE(machine.load(text, symbol))
