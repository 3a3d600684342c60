"""Refusing a run that cannot fit or cannot end, before any time is spent on it."""

import contextlib
import math
import os
import re
import shutil
from pathlib import Path
from typing import Any

from bd.driver.plan import LANES, Plan
from bd.errors import InputError, StoreError
from bd.store.folder import Folder, LocalFolder
from bd.store.header import Header
from particles.crew import available_cores

_FILE_OVERHEAD = 8192  # a chunk's last block, and its folder
_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")
_STEP_SECONDS = 2e-8  # of one particle on one core, roughly
_MOST_CLUSTER_CORES = 10_000
_YEAR = 3.156e7
_ADVICE = 'save less often (run.save_every), follow fewer particles, or set run.dtype = "float32"'


def size_text(size: float) -> str:
    """Such as "48 MB"."""
    units = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")
    power = min(int(math.log10(max(size, 1) * 1.0005) // 3), len(units) - 1)
    return f"{size / 1000**power:.3g} {units[power]}"


def check_disk(folder: Folder, header: Header, freed: int = 0) -> None:
    """Raise StoreError if the frames still to come need more than the disk has, plus `freed`."""
    if not isinstance(folder, LocalFolder) or header.complete:
        return
    layout, committed = header.layout, header.frames_committed
    needed = layout.stored_bytes(header.frames_planned) - layout.stored_bytes(committed)
    rows = (header.frames_planned - committed) // layout.chunk_frames
    needed += 2 * rows * layout.columns * _FILE_OVERHEAD
    if layout.dtype != "float64":
        needed += 2 * 48 * layout.particles  # the exact states of two commits
    place = next(path for path in (folder.path, *folder.path.parents) if path.exists())
    free = shutil.disk_usage(place).free + freed
    if needed > free:
        raise StoreError(
            f"the output needs {size_text(needed)} of disk space, but only {size_text(free)} is "
            f"free for {folder}: {_ADVICE}"
        )


def check_duration(plan: Plan, threads: int | None, client: Any, frames_done: int = 0) -> None:
    """Raise InputError if the frames still to come would take more than a year."""
    cores = min(threads or math.inf, available_cores()) if client is None else _MOST_CLUSTER_CORES
    cores = min(cores, -(-plan.particles // LANES))
    seconds = plan.work(range(frames_done, plan.frames), max(plan.particles, LANES)) * _STEP_SECONDS
    years = seconds / cores / _YEAR
    if years > 1 and (years := years / plan.system.speed_up) > 1:
        raise InputError(
            f"{plan.steps:.3g} steps of {plan.time_step:.3g} s for {plan.particles} particles "
            f"would take about {years:.2g} years on {cores} core{'s' * (cores > 1)}: lower "
            "run.steps or run.duration, or run.particles"
        )


def check_memory(needed: int) -> None:
    free = free_memory()
    if needed > 0.9 * free:
        raise too_large_for_memory(needed, f", and only {size_text(free)} is free")


def too_large_for_memory(needed: int, detail: str = "") -> InputError:
    return InputError(
        f"the trajectory needs {size_text(needed)} of memory{detail}: "
        f"give an output to stream it to a store, {_ADVICE}"
    )


def free_memory() -> float:
    """Bytes that this process can hope to get, within the limit of its container or batch job."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for kilobytes in re.findall(r"MemAvailable: *(\d+)", _text(Path("/proc/meminfo"))):
        limits.append(1024 * int(kilobytes))
    groups = re.findall(r"^\d+:(.*?):/(.*)", _text(_OWN_GROUPS), re.MULTILINE)
    for controllers, name in groups:
        if controllers and "memory" not in controllers.split(","):
            continue
        # Version 1 has a tree for each controller, and version 2 a single one with no name.
        file = "memory.limit_in_bytes" if controllers else "memory.max"
        for group in (Path(name), *Path(name).parents):
            if (limit := _text(_CONTROL_GROUPS / controllers / group / file).strip()).isdigit():
                limits.append(int(limit))
    return min(limits)


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
