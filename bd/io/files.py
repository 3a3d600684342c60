"""Naming result files, and writing them whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bd.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` only if the block ends without error."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder: give a file name")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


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


def refuse_overwriting(source: str | Path, output: Path) -> None:
    if output.resolve().is_relative_to(Path(source).resolve()):
        raise InputError(f"writing {output} would overwrite or alter the input {source}")
