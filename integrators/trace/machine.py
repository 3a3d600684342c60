"""Compiles LLVM text for this processor, and keeps the machine code on disk."""

import ctypes
import hashlib
import os
import re
import threading
from functools import cache

import llvmlite.binding as llvm

from particles.cache import read_cached, write_cached

UNREACHED = "unreached_"  # the prefix of a symbol that is declared but never used at run time

_LOCK = threading.Lock()  # LLVM's global context takes one thread at a time
_ENGINES: list[llvm.ExecutionEngine] = []  # machine code lives as long as its engine


@cache
def _target() -> tuple[str, str]:
    """The processor's name and features. numba's variables override them, as they do for numba."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if name:
        return name, features or ""
    if features is None:
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot list them on every platform
            features = ""
    return llvm.get_host_cpu_name(), features


def has_avx512() -> bool:
    return {"+avx512f", "+avx512vl"} <= set(_target()[1].split(","))


def processor() -> str:
    """Names the arithmetic in use: results are bit-identical where this is the same."""
    return _target()[0] + (" with AVX-512" if has_avx512() else "")


def _target_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = _target()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        cpu=name,
        features=features,
        opt=3,
        reloc="static" if target.name.startswith("x86") else "default",
        codemodel="jitdefault",
        jit=True,
    )


def _parse(text: str) -> llvm.ModuleRef:
    module = llvm.parse_assembly(text)
    module.triple = llvm.get_process_triple()
    return module


def assembly(text: str) -> str:
    """The assembly that `text` compiles to."""
    with _LOCK:
        return _target_machine().emit_assembly(_parse(text))


def stands_alone(text: str) -> bool:
    """Whether the LLVM module `text` needs no symbol from elsewhere."""
    with _LOCK:
        module = _parse(text)
        symbols = (*module.functions, *module.global_variables)
        needed = (symbol.name for symbol in symbols if symbol.is_declaration)
        return all(name.startswith(("llvm.", UNREACHED)) for name in needed)


def cache_key(content: str) -> str:
    """A file name for what is made from `content` for this processor."""
    facts = (content, _target(), llvm.get_process_triple(), llvm.llvm_version_info)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


@cache
def load(text: str, symbol: str) -> int:
    """The address of the function `symbol` of the LLVM module `text`."""
    name = f"kernels/{cache_key(text)}.o"
    with _LOCK:
        machine = _target_machine()
        code = read_cached(name)
        if code is None:
            code = machine.emit_object(_parse(text))
            write_cached(name, code)
        fatal = ctypes.cast(ctypes.pythonapi.Py_FatalError, ctypes.c_void_p).value
        for unreached in set(re.findall(rf"@({UNREACHED}\w+)", text)):
            llvm.add_symbol(unreached, fatal)
        engine = llvm.create_mcjit_compiler(_parse(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _ENGINES.append(engine)
        return engine.get_function_address(symbol)
