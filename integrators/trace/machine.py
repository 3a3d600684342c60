"""Compiles LLVM text for this processor, and keeps the machine code on disk."""

import hashlib
import os
import threading
from functools import cache

import llvmlite.binding as llvm

from particles.cache import read_cached, write_cached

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


@cache
def load(text: str, symbol: str) -> int:
    """The address of the function `symbol` of the LLVM module `text`."""
    key = hashlib.sha256(repr((text, _target(), llvm.llvm_version_info)).encode()).hexdigest()
    name = f"kernels/{key[:32]}.o"
    with _LOCK:
        machine = _target_machine()
        code = read_cached(name)
        if code is None:
            code = machine.emit_object(_parse(text))
            write_cached(name, code)
        engine = llvm.create_mcjit_compiler(_parse(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _ENGINES.append(engine)
        return engine.get_function_address(symbol)
