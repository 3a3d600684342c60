"""Turns plain numpy formulas into SIMD machine code.

A formula is called once with symbolic values (`expr`), which simplify as they go (`algebra`). The
`graph` that it leaves is differentiated (`derivative`), put in order (`program`), written as
explicit LLVM vector code (`codegen`) and compiled (`machine`). Nothing is left to an
auto-vectoriser, an unused result costs nothing, and the cache key is the code itself, so an edit
to any formula is never missed.
"""

from integrators.trace.expr import Expr
from integrators.trace.graph import TraceError

__all__ = ["Expr", "TraceError"]
