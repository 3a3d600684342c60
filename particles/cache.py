"""The user's cache folder, and writes to it that survive a kill or a rival process."""

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

import platformdirs

_DIGEST_BYTES = 32


def cache_folder() -> Path:
    """`$BD_CACHE_DIR`, or else the platform's cache folder for this package."""
    return Path(os.environ.get("BD_CACHE_DIR") or platformdirs.user_cache_dir("nearwall-bd"))


def read_cached(name: str) -> bytes | None:
    """What was cached as `name`, or None if it is missing or damaged."""
    try:
        stored = (cache_folder() / name).read_bytes()
    except OSError:
        return None
    digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == digest else None


def write_cached(name: str, content: bytes) -> None:
    """Cache `content` atomically. A cache that cannot be written costs only time, so is skipped."""
    path = cache_folder() / name
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch) / path.name
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
