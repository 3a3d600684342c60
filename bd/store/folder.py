"""Where a store's files live: a folder on a disk, or an fsspec URL."""

import contextlib
import errno
import os
import re
import shutil
import sys
import uuid
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import unquote

from bd.errors import InputError
from bd.io.files import Location as Location
from bd.io.files import patiently
from bd.store.remote import RemoteFolder

SCRATCH = "work/scratch"
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY)  # as some network disks answer


class LocalFolder:
    """Files on a disk. A write is atomic, and on the disk by the time it returns."""

    def __init__(self, path: Location) -> None:
        self.path = Path(path).expanduser().resolve()

    def __str__(self) -> str:
        return str(self.path)

    def read(self, key: str) -> bytes | None:
        try:
            return patiently((self.path / key).read_bytes, seconds=1)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, *parts: Any) -> None:
        """Replace the file `key` with these buffers, one after another."""
        target = self.path / key
        draft = self.path / SCRATCH / uuid.uuid4().hex
        self._make_folder(draft.parent)
        try:
            with draft.open("wb") as file:
                file.writelines(parts)
                file.flush()
                _sync(file.fileno())
            self._make_folder(target.parent)
            patiently(lambda: draft.replace(target))
        except BaseException:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise
        sync_folder(target.parent)

    def _make_folder(self, folder: Path) -> None:
        # Never the store itself: a store that was moved or deleted must not come back in part.
        if folder != self.path and not folder.is_dir():
            self._make_folder(folder.parent)
            folder.mkdir(exist_ok=True)
            sync_folder(folder.parent)

    def has(self, key: str) -> bool:
        return (self.path / key).exists()

    def is_empty(self) -> bool:
        return self.path.is_dir() and not self.names()

    def names(self, key: str = "") -> list[str]:
        """What the folder `key` holds; nothing if it is not a folder."""
        try:
            return os.listdir(self.path / key)
        except (FileNotFoundError, NotADirectoryError):
            return []

    def remove(self, key: str) -> None:
        """Delete a file, or a folder with all that it holds."""
        target = self.path / key
        if target.is_dir():
            shutil.rmtree(target, ignore_errors=True)
        else:
            patiently(lambda: target.unlink(missing_ok=True))


Folder: TypeAlias = LocalFolder | RemoteFolder


def open_folder(location: Location) -> Folder:
    """The folder at a path or a URL. It need not exist."""
    if not isinstance(location, str | os.PathLike):
        raise InputError(f"a store is named by a path or a URL, not by {location!r}")
    text = _without_file_scheme(os.fspath(location))
    if not text:
        raise InputError("the name of the store is empty")
    return RemoteFolder(text) if "://" in text else LocalFolder(text)


def _without_file_scheme(text: str) -> str:
    match = re.fullmatch(r"(?:file|local)://(?:localhost(?=/))?(.*)", text, re.DOTALL)
    if match is None:
        return text
    path = match[1]
    if sys.platform == "win32":
        path = re.sub(r"^/(?=[A-Za-z]:)", "", path)
    # `Path.as_uri` escapes a space, while fsspec takes a percent sign as it stands.
    as_it_stands = os.path.exists(re.sub(r"(%[^/]*)/[^%]*$", r"\1", path))
    return path if as_it_stands else unquote(path)


def sync_folder(path: Path) -> None:
    """Put a folder's list of names on the disk, as a rename needs in order to last."""
    if os.name == "nt":  # Windows cannot open a folder
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        _sync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)


def _sync(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's own cache, which a power cut empties."""
    if os.name != "nt":
        import fcntl

        if hasattr(fcntl, "F_FULLFSYNC"):
            try:
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
                return
            except OSError as error:
                if error.errno not in _CANNOT_SYNC:
                    raise
    os.fsync(descriptor)
