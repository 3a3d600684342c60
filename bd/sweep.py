"""A grid of runs over any keys of the run file, gathered in one table."""

import contextlib
import hashlib
import itertools
import json
import math
import numbers
import re
import threading
from collections.abc import Iterable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from bd.analysis.observables import LABELS, Tiles, measure
from bd.driver.progress import Progress
from bd.driver.stored import run_to_store
from bd.errors import InputError, SimulationError, StoreError, warn_of
from bd.fields.rules import plain_key
from bd.parallel import check_threads
from bd.runfile import RunSpec, SpecLike, load_spec, parse_quantity
from bd.runfile.display import values_with_units
from bd.store.folder import Location, open_folder
from bd.store.inputs import run_record
from particles.progress import new_bar

_MOST_POINTS = 100_000
_MOST_AT_ONCE = 64
_SEED_DIGITS = 12  # hexadecimal: 48 bits, which a spreadsheet keeps whole
_COLUMNS = {
    **{
        name + ending: {"units": units, "long_name": about}
        for name, (units, meaning) in LABELS.items()
        for ending, about in (("", meaning), ("_error", f"standard error of {name}"))
    },
    "frame_interval": {"units": "s", "long_name": "dt, the time between frames"},
    "time_step": {"units": "s"},
    "seed": {},
    "store": {},
    "warnings": {},
}


class _Point(NamedTuple):
    spec: RunSpec
    labels: dict[str, Any]  # the value of each varied key: a number in SI, or text
    store: str


class _Shared:
    """What the points of one sweep have in common."""

    def __init__(self) -> None:
        self.setting_up, self.stop = threading.Semaphore(), threading.Event()
        self._warned: set[str] = set()
        self._warning = threading.Lock()

    def warn(self, messages: Iterable[str]) -> None:
        with self._warning:
            self._warned.update(warn_of(m for m in messages if m not in self._warned))


class _Turn(Progress):
    """Lets one point at a time set up, which may solve for a table, and stops it if asked."""

    def __init__(self, shared: _Shared) -> None:
        self._shared = shared
        self._turn = contextlib.ExitStack()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as turn:
            turn.enter_context(self._shared.setting_up)
            self.add(0)
            self._turn = turn.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._turn.close()

    def begin(self, done: int, total: int) -> None:
        self._turn.close()

    def add(self, steps: int) -> None:
        if self._shared.stop.is_set():
            raise CancelledError

    def warn(self, messages: Iterable[str]) -> None:
        self._shared.warn(messages)


def run_sweep(
    spec: SpecLike,
    grid: Mapping[str, Iterable[Any]],
    output: Location,
    threads: int | None = None,
    *,
    burn_in: float | str = 0.0,
    client: Any = None,
    progress: bool = False,
) -> xr.Dataset:
    """Run `spec` at every combination of values, and return the averages of each run.

    Args:
        spec: a run file's path, a dict like the file, or a RunSpec.
        grid: values by dotted key, such as {"particle.length": ["1 um", "2 um"]}.
        output: a folder or URL for the stores. Finished ones are kept, and the others resumed.
        threads, client, progress: as for `bd.simulate`.
        burn_in: the time at the start of each run that the averages leave out.

    Returns:
        A dataset with one dimension for each key, in SI: `mean_height`, `mean_cos2`,
        `diffusion_parallel`, `_normal` and `_rotation` and `velocity_x`, `_y` and `_z`, each with
        its `<name>_error`, and `frame_interval`, `time_step`, `seed`, `store` and `warnings`.

    A point's seed follows from `run.seed` and the point's own values, so the runs are independent,
    and stay the same when the grid grows.

    >>> import tempfile
    >>> spec = {"particle": bd.Sphere(1e-6), "fluid": {"viscosity": 1e-3, "temperature": 298},
    ...         "start": {"height": "20 um"}, "run": {"steps": 10, "particles": 4}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = bd.run_sweep(spec, {"particle.diameter": ["1 um", "2 um"]}, folder)
    >>> dict(table.sizes)
    {'particle.diameter': 2}
    """
    check_threads(threads)
    discarded = parse_quantity(burn_in, "s", "burn_in")
    if discarded < 0:
        raise InputError(f"burn_in must not be negative, not {burn_in!r}")
    axes = _axes(grid)
    base, folder = load_spec(spec), open_folder(output)
    points = [
        _point(base, dict(zip(axes, values, strict=True)))
        for values in itertools.product(*axes.values())
    ]
    coordinates = _coordinates(axes, points)
    shared = _Shared()

    def run(point: _Point) -> dict[str, Any]:
        try:
            store = open_folder(f"{folder}/{point.store}")
            with _Turn(shared) as turn:
                trajectory = run_to_store(point.spec, store, threads, client, turn, resume=True)
            return _row(trajectory, discarded, client, threads) | {"store": point.store}
        except (InputError, SimulationError, StoreError) as error:
            raise _at(point.labels, error) from error

    # The points of a cluster run side by side, since one may be too small to fill it.
    with ThreadPoolExecutor(1 if client is None else _MOST_AT_ONCE) as pool:
        try:
            futures = [pool.submit(run, point) for point in points]
            with new_bar(total=len(points), unit=" runs", disable=not progress) as bar:
                for future in as_completed(futures):
                    if future.exception():
                        # Points that have already ended come in no order: name the grid's first.
                        next(f for f in futures if f.done() and f.exception()).result()
                    bar.update()
        finally:
            shared.stop.set()
            pool.shutdown(cancel_futures=True)
    rows = [future.result() for future in futures]
    messages = list(dict.fromkeys(message for row in rows for message in row["warnings"]))
    shared.warn(messages)
    rows = [row | {"warnings": "; ".join(row["warnings"])} for row in rows]
    return _table(rows, coordinates).assign_attrs(warnings=messages)


def _axes(grid: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not isinstance(grid, Mapping) or not grid:
        raise InputError('a sweep needs keys to vary, as in {"particle.length": ["1 um", "2 um"]}')
    axes = {}
    for typed, values in grid.items():
        key = plain_key(typed)
        if key in axes:
            raise InputError(f"{key} is varied twice")
        listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        axes[key] = list(itertools.islice(values, _MOST_POINTS + 1)) if listed else []
        if not axes[key]:
            raise InputError(f"{key} needs a list of values, not {values!r}")
        if len(axes[key]) > _MOST_POINTS:
            raise InputError(f"{key} has over {_MOST_POINTS} values, the most points of a grid")
    if (count := math.prod(map(len, axes.values()))) > _MOST_POINTS:
        raise InputError(f"the grid has {count} points, and the most is {_MOST_POINTS}")
    return axes


def _point(base: RunSpec, changes: dict[str, Any]) -> _Point:
    try:
        spec = base.replace(changes)
    except InputError as error:
        raise _at(changes, error) from None
    record = run_record(spec)[0]
    labels = {key: _label(record, key) for key in changes}
    if spec.run.seed is not None and set(labels) != {"run.seed"}:
        seed = int(_digest(labels | {"run.seed": spec.run.seed})[:_SEED_DIGITS], 16)
        spec = spec.replace({"run.seed": seed})
    words = (f"{key.rpartition('.')[2]}={labels[key]}" for key in sorted(labels))
    readable = re.sub(r"[^\w.=+-]+", "_", "_".join(words), flags=re.ASCII)[:100]
    return _Point(spec, labels, f"{readable}_{_digest(labels)[:8]}.zarr")


def _label(record: Any, key: str) -> Any:
    for name in key.split("."):
        record = {plain_key(inner): value for inner, value in (record or {}).items()}.get(name)
    if isinstance(record, numbers.Real | str):
        return record
    return "none" if record is None else json.dumps(record, sort_keys=True)


def _digest(labels: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(labels, sort_keys=True).encode()).hexdigest()


def _at(labels: dict[str, Any], error: Exception) -> Exception:
    kind = InputError if isinstance(error, InputError) else type(error)
    return kind(f"at {', '.join(f'{key} = {value}' for key, value in labels.items())}: {error}")


def _coordinates(axes: dict[str, list[Any]], points: list[_Point]) -> dict[str, Any]:
    coordinates = {}
    stride = len(points)
    for key, values in axes.items():
        stride //= len(values)
        along = points[: stride * len(values) : stride]
        labels = [point.labels[key] for point in along]
        if len(set(labels)) < len(labels):
            raise InputError(f"{key} has the same value twice, among {labels}")
        units = next(filter(None, (_units(point.spec, key) for point in along)), None)
        coordinates[key] = (key, labels, {"units": units} if units else {})
    return coordinates


def _units(spec: RunSpec, key: str) -> str | None:
    known = (entry for entry in values_with_units(spec) if plain_key(entry[0]) == key)
    return next((unit for _, value, unit in known if not isinstance(value, int | str)), None)


def _row(trajectory: Any, burn_in: float, client: Any, threads: int | None) -> dict[str, Any]:
    run = trajectory.spec.run
    interval = run.time_step * run.save_every
    first = math.ceil(burn_in / interval * (1 - 1e-9))
    if first >= trajectory.frames:
        duration = (trajectory.frames - 1) * interval
        raise InputError(f"burn_in is {burn_in:g} s, but the run lasts only {duration:g} s")
    row = {
        "frame_interval": interval,
        "time_step": run.time_step,
        "seed": np.uint64(run.seed),
        "warnings": trajectory.warnings,
    }
    for name, estimate in measure(trajectory, Tiles.of(trajectory, first), client, threads).items():
        row[name], row[f"{name}_error"] = estimate
    return row


def _table(rows: list[dict[str, Any]], coordinates: dict[str, Any]) -> xr.Dataset:
    shape = [len(labels) for _, labels, _ in coordinates.values()]
    variables = {
        name: (list(coordinates), np.reshape([row[name] for row in rows], shape), attributes)
        for name, attributes in _COLUMNS.items()
    }
    return xr.Dataset(variables, coordinates)
