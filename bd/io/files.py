"""Naming result files, and writing them whole or not at all, never in the place of other things."""

import contextlib
import os
import re
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias, TypeVar

from bd.errors import InputError

Location: TypeAlias = str | os.PathLike[str]
Result = TypeVar("Result")

STORE_FORMAT = "nearwall-bd trajectory"

# The kinds of file that we write, by their usual suffix: a name, and how the content begins.
_KINDS = {
    ".png": ("a PNG figure", rb"\x89PNG"),
    ".pdf": ("a PDF figure", rb"%PDF"),
    ".svg": ("an SVG figure", rb"(<\?xml[^>]*>\s*)?<(!DOCTYPE )?svg"),
    ".html": ("a web page", rb"(?i)\s*<(!doctype )?html"),
    ".gsd": ("a GSD file", rb"\xdf\x65\xdf\x65"),
    ".csv": ("a CSV table", rb'["a-zA-Z][^\n\t=]*,[a-zA-Z][^\n\t=]*\n[^\n]*,'),
}


def check_output(path: Location, inputs: Iterable[Location] = (), kind: str | None = None) -> None:
    """Raise InputError if `path` is one of `inputs`, lies in a store, or is a file of another kind.

    `kind` is the usual suffix of what is to be written, such as ".html". Default: that of `path`.
    """
    target = Path(path)
    for source in inputs:
        if "://" not in str(source) and _is_within(target, Path(source)):
            raise InputError(f"writing {target} would overwrite or alter the input {source}")
    if store := enclosing_store(target):
        raise InputError(f"{target} is inside the store {store}: write it somewhere else")
    if target.is_dir():
        raise InputError(f"{target} is a folder: give a file name")
    if blocking := next((p for p in target.parents if p.exists() and not p.is_dir()), None):
        raise InputError(f"cannot write {target}: {blocking} is not a folder")
    if target.exists() and not _is_of_kind(target, kind or target.suffix.lower(), bool(kind)):
        what = _KINDS.get(kind or target.suffix.lower(), ("an earlier result",))[0]
        raise InputError(
            f"{target} exists and is not {what}, so it is not replaced: choose another name"
        )


def enclosing_store(path: Path) -> Path | None:
    """The trajectory store that `path` lies inside, if any."""
    for folder in (*path.resolve().parents, *(path.parent.resolve() / "_").parents):
        with contextlib.suppress(OSError):
            if f'"{STORE_FORMAT}"'.encode() in (folder / "zarr.json").read_bytes():
                return folder
    return None


@contextmanager
def replacing(path: Location, kind: str | None = None) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` only if the block ends without error.

    It refuses what `check_output` does.
    """
    target = Path(path)
    check_output(target, kind=kind)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        yield draft
        patiently(lambda: draft.replace(target))
    finally:
        draft.unlink(missing_ok=True)


def patiently(operation: Callable[[], Result], seconds: float = 10.0) -> Result:
    """Try again while access is denied: Windows will not replace a file that a reader or a virus
    scanner holds, nor open one that is being replaced. Nor will a disk that it shares."""
    deadline, pause = time.monotonic() + seconds, 0.001
    while True:
        try:
            return operation()
        except PermissionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(pause := min(2 * pause, 0.05))


def write_warnings(result: Location, messages: Iterable[str]) -> Path | None:
    """Keep warnings beside a file that has no place for them, or remove an earlier result's."""
    path = Path(f"{os.fspath(result)}.warnings.txt")
    text = "".join(f"warning: {message}\n" for message in messages)
    if not text:
        path.unlink(missing_ok=True)
        return None
    with replacing(path, ".txt") as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    return path


def beside(source: str | Path, ending: str) -> Path:
    """The default name of a result: `runs/a.zarr` and "_msd.csv" give `runs/a_msd.csv`.

    For a URL it is in the current folder.
    """
    path = Path(source)
    if "://" in str(source):
        path = Path(path.name)
    elif path.name in ("", ".."):
        path = path.resolve()
    is_extension = path.suffix[1:].isalpha()  # unlike the end of "length_0.5"
    return path.with_name((path.stem if is_extension else path.name) + ending)


def _is_within(path: Path, source: Path) -> bool:
    """By identity too, since links and disks that ignore case give one file many names."""
    path = path.resolve()
    return path.is_relative_to(source.resolve()) or (
        source.exists() and any(p.exists() and p.samefile(source) for p in (path, *path.parents))
    )


def _is_of_kind(path: Path, kind: str, is_stated: bool) -> bool:
    """By its content or, where that is of no kind that we know, by its suffix."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(1 << 14)
    found = next((name for name, (_, mark) in _KINDS.items() if re.match(mark, start)), None)
    if found is None and (is_stated or kind in _KINDS):
        found = path.suffix.lower()
    return found == kind or not start
