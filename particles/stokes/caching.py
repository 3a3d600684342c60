"""Solver results in the user's cache, shared by all sizes of one shape."""

import hashlib
import io
from collections.abc import Callable
from dataclasses import astuple

import numpy as np

from particles.cache import read_cached, write_cached
from particles.meridian import Arc, Line, Meridian
from particles.shapes import Shape
from particles.types import Array


def unit_meridian(shape: Shape) -> Meridian:
    """The outline in units of the thickness, rounded so that all sizes of a shape agree."""

    def unit(length: float) -> float:
        return float(f"{length / shape.thickness:.11g}") + 0.0

    return tuple(
        Arc(unit(piece.centre), unit(piece.axial), unit(piece.radial), piece.start, piece.end)
        if isinstance(piece, Arc)
        else Line(*((unit(x), unit(r)) for x, r in (piece.start, piece.end)))
        for piece in shape.meridian()
    )


def cache_name(kind: str, meridian: Meridian) -> str:
    """`kind` must change whenever the method does, or old results would be served."""
    outline = repr([astuple(piece) for piece in meridian])
    return f"{kind}-{hashlib.sha256(outline.encode()).hexdigest()[:32]}"


def cached(name: str, compute: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    """The arrays cached as `name`, computed first if need be."""
    if (content := read_cached(name)) is not None:
        with np.load(io.BytesIO(content)) as stored:
            return dict(stored)

    from threadpoolctl import threadpool_limits

    # The last digits of a threaded BLAS depend on the number of threads.
    with threadpool_limits(1, user_api="blas"):
        arrays = compute()
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    write_cached(name, buffer.getvalue())
    return arrays
