"""A run into a store, new or resumed."""

import dataclasses
from typing import Any

from bd.driver.capacity import check_disk
from bd.driver.plan import Plan
from bd.driver.progress import Progress
from bd.driver.resume import resumed_plan
from bd.driver.stream import stream
from bd.errors import StoreError, warn_of
from bd.physics.system import System
from bd.runfile import RunSpec
from bd.store.create import check_vacant, create_store
from bd.store.folder import Folder
from bd.store.header import METADATA, Header, is_store
from bd.store.inputs import identify, input_grid, name_model_arrays, run_record
from bd.store.layout import Layout
from bd.store.lock import WRITER, sole_writer
from bd.store.writer import StoreWriter
from bd.trajectory import StoredTrajectory


def run_to_store(
    spec: RunSpec,
    folder: Folder,
    threads: int | None,
    client: Any,
    progress: Progress,
    resume: bool,
    overwrite: bool = False,
) -> StoredTrajectory:
    try:
        if resume and folder.has(METADATA):
            header = Header.read(folder)
            plan = resumed_plan(spec, folder, header)
            trajectory = StoredTrajectory(folder, header, plan.system)
            trajectory.verify(checksums=None)
            same_length = plan.steps == header.run["run"]["steps"]
            if header.complete and same_length and not folder.has(WRITER):
                warn_of(trajectory.warnings)
                return trajectory
        else:
            plan, header = _create(spec, folder, overwrite)
        with sole_writer(folder) as token:
            writer = StoreWriter(folder, token)
            if (
                writer.header.run_id != header.run_id
                or writer.header.frames_committed > plan.frames
            ):
                raise StoreError(f"another run has just written to {folder}: try again")
            if resume:
                _replan(plan, writer)
            warn_of(writer.header.warnings)
            if not writer.header.complete:
                _finish(plan, writer, threads, client, progress)
            return StoredTrajectory(folder, writer.header, plan.system)
    except OSError as error:
        advice = ". The committed frames are safe: mend this, then resume" * is_store(folder)
        raise StoreError(f"cannot write {folder}: {error}{advice}") from error


def _create(spec: RunSpec, folder: Folder, overwrite: bool) -> tuple[Plan, Header]:
    check_vacant(folder, overwrite)
    plan = Plan(System(spec))
    record, inputs = run_record(plan.spec)
    header = Header(
        Layout.choose(plan.frames, plan.particles, plan.dtype),
        record,
        identify(record),
        plan.frames,
        chosen=plan.chosen,
    )
    check_disk(folder, header, freed=_size_of_store(folder))
    # A run that cannot start must fail before it leaves a store, or deletes one.
    _ = plan.engine
    inputs |= name_model_arrays(plan.system.arrays())
    grids = tuple(input_grid(name, inputs[name]) for name in sorted(inputs))
    header = dataclasses.replace(header, inputs=grids, warnings=tuple(plan.warnings()))
    create_store(folder, header, inputs, overwrite)
    return plan, header


def _size_of_store(folder: Folder) -> int:
    try:
        header = Header.read(folder)
    except StoreError:
        return 0
    return header.layout.stored_bytes(header.frames_committed)


def _replan(plan: Plan, writer: StoreWriter) -> None:
    header = writer.header
    header = dataclasses.replace(
        header,
        run=header.run | {"run": header.run["run"] | {"steps": plan.steps}},
        frames_planned=plan.frames,
        warnings=tuple(plan.warnings()),
    )
    check_disk(writer.folder, header)
    writer.replan(header)


def _finish(
    plan: Plan, writer: StoreWriter, threads: int | None, client: Any, progress: Progress
) -> None:
    if client is None:
        warn_of(writer.note_engine(plan.engine))
    done = plan.work(range(writer.header.frames_committed), plan.particles)
    progress.begin(done, plan.work(range(plan.frames), plan.particles))
    if client is None:
        stream(plan, writer, threads, progress)
    else:
        from bd.driver.cluster import stream_on_cluster

        stream_on_cluster(plan, writer, threads, client, progress)
