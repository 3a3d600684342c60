"""Solver results in the user's cache, shared by all sizes of one shape."""

import contextlib
import hashlib
import io
import threading
from collections.abc import Callable, Iterator
from dataclasses import astuple

import numpy as np

from particles.cache import cache_folder, read_cached, write_cached
from particles.locks import taking_turns
from particles.meridian import Meridian
from particles.types import Array

_BLAS_SETTING = threading.RLock()  # it is one setting for the whole process


def cache_name(kind: str, meridian: Meridian, *setting: object) -> str:
    """`kind` must change whenever the method does, or old results would be served."""
    outline = repr([*(astuple(piece) for piece in meridian), *setting])
    return f"{kind}-{hashlib.sha256(outline.encode()).hexdigest()[:32]}"


def cached(name: str, compute: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    """The arrays cached as `name`, computed first if need be."""
    content = read_cached(name)
    if content is None:
        with taking_turns(cache_folder() / f"{name}.lock", "solve for the same particle"):
            content = read_cached(name)
            if content is None:
                buffer = io.BytesIO()
                np.savez(buffer, **compute())  # type: ignore[arg-type]
                write_cached(name, content := buffer.getvalue())
    with np.load(io.BytesIO(content)) as stored:
        return dict(stored)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The last digits of a threaded BLAS depend on the number of threads. This holds only the
    libraries that are already imported."""
    from threadpoolctl import threadpool_limits

    with _BLAS_SETTING, threadpool_limits(1, user_api="blas"):
        yield
