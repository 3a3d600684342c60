"""A store's files behind an fsspec URL."""

import contextlib
import glob
from collections.abc import Iterator
from typing import Any

from bd.errors import InputError, StoreError

_WITHOUT_BUCKETS = ("memory", "file", "local")


class RemoteFolder:
    """Object stores make each write atomic and lasting themselves.

    Any failure is an OSError. fsspec's `exists` and `isdir` are not used, since they answer False
    when the endpoint is down, and a store that seems absent would be made anew.
    """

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
        except Exception as error:  # some protocols connect at once
            raise StoreError(f"cannot reach {url}: {_described(error)}") from error

    def __str__(self) -> str:
        return self.url

    def __reduce__(self) -> tuple[Any, ...]:
        return RemoteFolder, (self.url,)

    def check_bucket(self) -> None:
        """Raise StoreError if the bucket is missing, which the first write would create."""
        protocol = self.url.rpartition("::")[2].partition("://")[0]
        end = self._root.find("/", 1)
        if protocol in _WITHOUT_BUCKETS or (end < 0 and self._root.startswith("/")):
            return
        bucket = self._root if end < 0 else self._root[:end]
        with contextlib.suppress(PermissionError):  # one may be let into a part of it only
            if self._info(bucket) is None:
                raise StoreError(
                    f"cannot write {self}: there is no bucket or top folder {bucket.strip('/')}. "
                    "Check its name, or create it first"
                )

    def parents(self) -> Iterator["RemoteFolder"]:
        protocol, _, path = self.url.partition("://")
        while "::" not in self.url and (path := path.rpartition("/")[0]):
            yield RemoteFolder(f"{protocol}://{path}")

    def read(self, key: str) -> bytes | None:
        try:
            return self._call("cat_file", self._path(key))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, *parts: Any) -> None:
        path = self._path(key)
        self._call("makedirs", path.rpartition("/")[0], exist_ok=True)
        self._call("pipe_file", path, b"".join(parts))

    def has(self, key: str) -> bool:
        return self._info(self._path(key)) is not None

    def is_empty(self) -> bool:
        return not self._call("find", self._root)

    def names(self, key: str = "") -> list[str]:
        if not self._is_folder(self._path(key)):
            return []
        paths = self._call("ls", self._path(key), detail=False)
        return [path.rstrip("/").rpartition("/")[2] for path in paths]

    def remove(self, key: str) -> None:
        path = self._path(key)
        with contextlib.suppress(FileNotFoundError):
            if not glob.has_magic(path):
                self._call("rm", path, recursive=True)
            # `rm` deletes many at a time, but takes r[1].zarr for a pattern that means r1.zarr.
            elif self._is_folder(path):
                for name in filter(None, self.names(key)):
                    self.remove(f"{key}/{name}")
                with contextlib.suppress(OSError):  # an object store's went with its last file
                    self._call("rmdir", path)
            elif self.has(key):
                self._call("rm_file", path)

    def _path(self, key: str) -> str:
        return f"{self._root}/{key}".rstrip("/")

    def _info(self, path: str) -> dict[str, Any] | None:
        try:
            return self._call("info", path)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def _is_folder(self, path: str) -> bool:
        return (self._info(path) or {}).get("type") == "directory"

    def _call(self, method: str, *arguments: Any, **options: Any) -> Any:
        try:
            return getattr(self._files, method)(*arguments, **options)
        except MemoryError:
            raise
        except Exception as error:  # each protocol's package has errors of its own
            if isinstance(error, OSError) and str(error):
                raise
            if isinstance(error, FileNotFoundError | NotADirectoryError | PermissionError):
                raise
            raise ConnectionError(f"the request failed ({_described(error)})") from error


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")
