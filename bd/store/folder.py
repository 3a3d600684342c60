"""Where a store's files live: a folder on a disk, or an fsspec URL."""

import contextlib
import errno
import os
import shutil
import uuid
from pathlib import Path
from typing import Any, TypeAlias

from bd.errors import InputError

Location: TypeAlias = str | os.PathLike[str]

SCRATCH = "work/scratch"


class LocalFolder:
    """Files on a disk. A write is atomic, and on the disk by the time it returns."""

    def __init__(self, path: Location) -> None:
        self.path = Path(path).expanduser().resolve()

    def __str__(self) -> str:
        return str(self.path)

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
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
                os.fsync(file.fileno())
            self._make_folder(target.parent)
            draft.replace(target)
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
            target.unlink(missing_ok=True)


class RemoteFolder:
    """Files behind an fsspec URL. Object stores make each write atomic and lasting themselves."""

    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        try:
            from fsspec.core import url_to_fs

            self._files, self._root = url_to_fs(self.url, use_listings_cache=False)
        except ImportError as error:
            raise InputError(
                f"{url} needs fsspec (the `cluster` extra) and its protocol's package: {error}"
            ) from None
        except ValueError as error:
            raise InputError(f"cannot use {url}: {error}") from None

    def __str__(self) -> str:
        return self.url

    def __reduce__(self) -> tuple[Any, ...]:
        return RemoteFolder, (self.url,)

    def _path(self, key: str) -> str:
        return f"{self._root}/{key}".rstrip("/")

    def read(self, key: str) -> bytes | None:
        try:
            return self._files.cat_file(self._path(key))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, *parts: Any) -> None:
        path = self._path(key)
        self._files.makedirs(path.rpartition("/")[0], exist_ok=True)
        self._files.pipe_file(path, b"".join(parts))

    def has(self, key: str) -> bool:
        return self._files.exists(self._path(key))

    def is_empty(self) -> bool:
        return not self._files.find(self._root)

    def names(self, key: str = "") -> list[str]:
        if not self._files.isdir(self._path(key)):
            return []
        paths = self._files.ls(self._path(key), detail=False)
        return [path.rstrip("/").rpartition("/")[2] for path in paths]

    def remove(self, key: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._files.rm(self._path(key), recursive=True)


Folder: TypeAlias = LocalFolder | RemoteFolder


def open_folder(location: Location) -> Folder:
    """The folder at a path or a URL. It need not exist."""
    if not isinstance(location, str | os.PathLike):
        raise InputError(f"a store is named by a path or a URL, not by {location!r}")
    text = os.fspath(location).removeprefix("file://").removeprefix("local://")
    if not text:
        raise InputError("the name of the store is empty")
    return RemoteFolder(text) if "://" in text else LocalFolder(text)


def sync_folder(path: Path) -> None:
    """Put a folder's list of names on the disk, as a rename needs in order to last."""
    if os.name == "nt":  # Windows cannot open a folder
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # as some network disks answer
            raise
    finally:
        os.close(descriptor)
