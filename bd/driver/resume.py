"""Taking up a stored run again, to finish or extend it."""

from collections.abc import Iterator
from typing import Any

from bd.driver.plan import CHOOSABLE, Plan
from bd.errors import InputError
from bd.runfile import RunSpec
from bd.store.folder import Folder
from bd.store.header import Header
from bd.store.inputs import read_model_arrays, read_spec, run_record

_MAY_CHANGE = ("run.steps", "run.duration", "forces.potential.name")


def resumed_plan(spec: RunSpec, folder: Folder, header: Header) -> Plan:
    """The stored run at the length of `spec`. Raises InputError if they differ in anything else."""
    stored = read_spec(folder, header)
    left_open = [key for key in CHOOSABLE if getattr(spec.run, key) is None]
    spec = spec.replace({f"run.{key}": getattr(stored.run, key) for key in left_open})
    if bool(spec.run.adaptive) == bool(stored.run.adaptive):
        spec = spec.replace({"run.adaptive": stored.run.adaptive})
    differences = [
        f"{key} is {_shown(given)}, but {_shown(kept)} in the store"
        for key, given, kept in _differences("", run_record(spec)[0], run_record(stored)[0])
        if key not in _MAY_CHANGE
    ]
    if differences:
        raise InputError(
            f"cannot resume {folder}, which holds another run: {'; '.join(differences)}. "
            "Only run.steps or run.duration may change"
        )
    plan = Plan(spec, read_model_arrays(folder, header))
    if plan.frames < header.frames_committed:
        raise InputError(
            f"cannot resume {folder}: run.steps is {plan.steps}, but the store already holds "
            f"{(header.frames_committed - 1) * plan.save_every} steps"
        )
    return plan


def _differences(key: str, given: Any, kept: Any) -> Iterator[tuple[str, Any, Any]]:
    if _is_table(given) and _is_table(kept):
        for name in given | kept:
            yield from _differences(f"{key}.{name}".lstrip("."), given.get(name), kept.get(name))
    elif given != kept:
        yield key, given, kept


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) and "stored_in" not in value


def _shown(value: Any) -> str:
    if value is None:
        return "not set"
    if isinstance(value, dict) and not _is_table(value):
        return f"an array with checksum {value['sha256'][:8]}"
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
