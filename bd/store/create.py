"""Making a store, whole or not at all, and never in the place of someone's files."""

import contextlib
import glob
import os
import shutil
import uuid
from pathlib import Path

from bd.errors import StoreError
from bd.io.files import enclosing_store, patiently
from bd.store.folder import Folder, LocalFolder, sync_folder
from bd.store.header import MEMBERS, METADATA, Header, is_store, write_json
from bd.store.inputs import write_input
from bd.store.lock import sole_writer, unrivalled
from bd.store.remote import RemoteFolder
from particles.types import Array

_UNFINISHED = "work/unfinished"  # marks a store at a URL while it is made
_CLUTTER = (".DS_Store", "Thumbs.db")


def check_vacant(folder: Folder, overwrite: bool) -> None:
    """Raise StoreError unless a new store may go here."""
    if isinstance(folder, RemoteFolder):
        folder.check_bucket()
    if outer := _enclosing(folder):
        raise StoreError(f"{folder} is inside the store {outer}: choose another place")
    if not folder.has(""):
        return
    ours = is_store(folder)
    foreign = sorted(set(folder.names()) - {*MEMBERS, *_CLUTTER})
    if ours and not overwrite:
        raise _exists(folder)
    if ours and foreign:
        raise StoreError(
            f"{folder} also holds {foreign[0]}, which is no part of a store, so it is not "
            "overwritten: move that out first"
        )
    abandoned = folder.has(_UNFINISHED) and not foreign and isinstance(folder, RemoteFolder)
    if not (ours or abandoned or folder.is_empty()):
        raise StoreError(
            f"{folder} already exists and is not a trajectory store, so it is left alone: "
            "choose another name"
        )


def create_store(folder: Folder, header: Header, inputs: dict[str, Array], overwrite: bool) -> None:
    """Make a store with no frames yet."""
    check_vacant(folder, overwrite)
    if isinstance(folder, LocalFolder):
        _create_by_renaming(folder, header, inputs, overwrite)
        return
    with sole_writer(folder):
        folder.write(_UNFINISHED, b"")
        for name in MEMBERS:
            if name != "work":
                folder.remove(name)
        _fill(folder, header, inputs)
        folder.remove(_UNFINISHED)


def write_members(folder: Folder, header: Header) -> None:
    """Each array's own metadata has the planned length, so a commit need not touch it."""
    for name, metadata in header.members(header.frames_planned).items():
        write_json(folder, f"{name}/{METADATA}", metadata)


def remove_drafts(folder: Folder) -> None:
    """Delete what killed attempts to make this store left beside it."""
    if isinstance(folder, LocalFolder):
        pattern = f".{glob.escape(folder.path.name)}.draft-{'[0-9a-f]' * 16}"
        for draft in folder.path.parent.glob(pattern):
            shutil.rmtree(draft, ignore_errors=True)


def _enclosing(folder: Folder) -> Folder | Path | None:
    if isinstance(folder, LocalFolder):
        return enclosing_store(folder.path)
    with contextlib.suppress(OSError):  # what lies above may not be ours to read
        return next(filter(is_store, folder.parents()), None)
    return None


def _fill(folder: Folder, header: Header, inputs: dict[str, Array]) -> None:
    write_members(folder, header)
    for grid in header.inputs:
        write_input(folder, grid, inputs[grid.name])
    header.write(folder)


def _create_by_renaming(
    folder: LocalFolder, header: Header, inputs: dict[str, Array], overwrite: bool
) -> None:
    path = folder.path
    path.parent.mkdir(parents=True, exist_ok=True)
    if overwrite and is_store(folder):
        with contextlib.ExitStack() as lock:
            lock.enter_context(unrivalled(folder))
            if os.name == "nt":  # Windows will not move a folder that holds an open file
                lock.close()
            old = patiently(lambda: path.rename(_draft_path(path)))
        shutil.rmtree(old, ignore_errors=True)
    draft = _draft_path(path)
    try:
        draft.mkdir()
        _fill(LocalFolder(draft), header, inputs)
        if path.is_dir():
            path.rmdir()
        patiently(lambda: draft.rename(path))
    except OSError:
        if is_store(folder):  # a rival was quicker
            raise _exists(folder) from None
        raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    sync_folder(path.parent)


def _draft_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft-{uuid.uuid4().hex[:16]}")


def _exists(folder: Folder) -> StoreError:
    return StoreError(
        f"{folder} already exists: go on with it by --resume (resume=True), replace it by "
        "--overwrite (overwrite=True), or choose another name"
    )
