"""The root zarr.json, which is also the commit record.

It holds the run, the number of committed frames and the consolidated metadata of the arrays, cut
to those frames. It is replaced in one step after their data is on the disk, so no reader, not
even plain xarray, sees a frame that is not whole.
"""

import json
from dataclasses import dataclass, field
from typing import Any

from bd import __version__
from bd.errors import StoreError
from bd.io.files import STORE_FORMAT
from bd.store.chunks import ChunkGrid
from bd.store.folder import Folder
from bd.store.layout import Layout

FORMAT_VERSION = 1
METADATA = "zarr.json"
SUBGROUPS = ("inputs", "work")
MEMBERS = (METADATA, "time", "position", "orientation", *SUBGROUPS)

_GROUP: dict[str, Any] = {"zarr_format": 3, "node_type": "group", "attributes": {}}


@dataclass(frozen=True)
class Header:
    layout: Layout
    run: dict[str, Any]  # the resolved run file, with start arrays left to `inputs`
    run_id: str  # tells runs apart; stays the same when one is extended
    frames_planned: int
    frames_committed: int = 0
    inputs: tuple[ChunkGrid, ...] = ()
    chosen: tuple[str, ...] = ()  # the keys of [run] that the user left open
    warnings: tuple[str, ...] = ()
    history: tuple[dict[str, Any], ...] = ()  # what computed the frames, each time it changed
    package_version: str = __version__
    others: dict[str, Any] = field(default_factory=dict)  # attributes that a user added

    @property
    def complete(self) -> bool:
        return self.frames_committed == self.frames_planned

    def mixed_history(self) -> list[str]:
        """A warning for each change of package, processor or kernel in the course of the run."""
        messages = []
        for entry in self.history[1:]:
            first = self.history[0]
            changes = [
                f"{key.replace('_', ' ')} {entry[key]}, not {first[key]}"
                for key in ("package_version", "processor", "kernel")
                if entry[key] != first[key]
            ]
            verdict = "is not" if entry["kernel"] != first["kernel"] else "may not be"
            messages.append(
                f"from frame {entry['first_frame']} on, some or all particles were computed with "
                f"{'; '.join(changes)}: the run is valid, but {verdict} bit-identical to an "
                "unbroken one on one machine"
            )
        return messages

    def members(self, frames: int) -> dict[str, dict[str, Any]]:
        """The zarr.json of everything below the root, for a trajectory `frames` long."""
        grids = (*self.layout.grids(frames).values(), *self.inputs)
        return dict.fromkeys(SUBGROUPS, _GROUP) | {grid.name: grid.metadata() for grid in grids}

    def write(self, folder: Folder) -> None:
        attributes = {
            "format": STORE_FORMAT,
            "format_version": FORMAT_VERSION,
            "package_version": self.package_version,
            "run": self.run,
            "run_id": self.run_id,
            "chosen": self.chosen,
            "frames_planned": self.frames_planned,
            "frames_committed": self.frames_committed,
            "warnings": self.warnings,
            "history": self.history,
        }
        consolidated = {
            "kind": "inline",
            "must_understand": False,
            "metadata": dict(sorted(self.members(self.frames_committed).items())),
        }
        root = {"attributes": attributes | self.others, "consolidated_metadata": consolidated}
        write_json(folder, METADATA, _GROUP | root)

    @classmethod
    def read(cls, folder: Folder) -> "Header":
        root = _read_root(folder)
        attributes = root["attributes"]
        del attributes["format"]
        if (version := attributes.pop("format_version", None)) != FORMAT_VERSION:
            raise StoreError(
                f"{folder} has format version {version}, and nearwall-bd {__version__} reads "
                f"version {FORMAT_VERSION}: upgrade the package"
            )
        try:
            grids = _read_grids(folder, root)
            position, time = grids["position"], grids["time"]
            frames, particles, _ = position.chunks
            return cls(
                Layout(position.shape[1], frames, particles, time.chunks[0], position.dtype),
                run=attributes.pop("run"),
                run_id=attributes.pop("run_id"),
                frames_planned=int(attributes.pop("frames_planned")),
                frames_committed=int(attributes.pop("frames_committed")),
                inputs=tuple(grids[name] for name in sorted(grids) if name.startswith("inputs/")),
                chosen=tuple(attributes.pop("chosen")),
                warnings=tuple(attributes.pop("warnings")),
                history=tuple(attributes.pop("history")),
                package_version=attributes.pop("package_version"),
                others=attributes,
            )
        except (KeyError, TypeError, ValueError) as error:
            raise StoreError(f"the metadata of {folder} is damaged: {error!r}") from None


def is_store(folder: Folder) -> bool:
    """Whether this package wrote the folder, in whichever format version."""
    try:
        _read_root(folder)
    except StoreError:
        return False
    return True


def write_json(folder: Folder, key: str, document: dict[str, Any]) -> None:
    folder.write(key, json.dumps(document, indent=1, allow_nan=False).encode())


def _read_root(folder: Folder) -> dict[str, Any]:
    stored = folder.read(METADATA)
    if stored is None:
        reason = f"it has no {METADATA}" if folder.has("") else "it does not exist"
        raise StoreError(f"{folder} is not a trajectory store: {reason}")
    try:
        root = json.loads(stored)
        ours = root.get("attributes", {}).get("format") == STORE_FORMAT
    except (ValueError, AttributeError):
        raise StoreError(f"{METADATA} of {folder} is damaged: it is not Zarr metadata") from None
    if not ours:
        raise StoreError(f"{folder} is not a trajectory store: another program wrote it")
    return root


def _read_grids(folder: Folder, root: dict[str, Any]) -> dict[str, ChunkGrid]:
    if consolidated := root.get("consolidated_metadata"):
        members = consolidated["metadata"]
    else:  # zarr drops it when an attribute is set on a group opened without it
        inputs = [f"inputs/{name}" for name in folder.names("inputs") if name != METADATA]
        members = {
            name: json.loads(folder.read(f"{name}/{METADATA}") or b"")
            for name in ("time", "position", *inputs)
        }
    return {
        name: ChunkGrid.from_metadata(name, metadata)
        for name, metadata in members.items()
        if name in ("time", "position") or name.startswith("inputs/")
    }
