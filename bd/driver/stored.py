"""A run into a store, new or resumed."""

import dataclasses
from typing import Any

from bd.driver.capacity import check_disk, check_duration
from bd.driver.plan import Plan
from bd.driver.progress import Progress
from bd.driver.resume import resumed_plan
from bd.driver.stream import stream
from bd.errors import StoreError
from bd.physics.population import classes_of
from bd.physics.size_classes import SIZES, sizes_of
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
            check_duration(plan, threads, client, header.frames_committed)
            trajectory = StoredTrajectory(folder, header, plan.system)
            trajectory.verify(checksums=None)
            same_length = plan.steps == header.run["run"]["steps"]
            if header.complete and same_length and not folder.has(WRITER):
                progress.warn(trajectory.warnings)
                return trajectory
        else:
            check_vacant(folder, overwrite)
            plan = Plan(spec)
            header = _new_header(plan, folder)
            check_duration(plan, threads, client)
            _create(plan, header, folder, overwrite)
        with sole_writer(folder) as token:
            writer = StoreWriter(folder, token)
            if (
                writer.header.run_id != header.run_id
                or writer.header.frames_committed > plan.frames
            ):
                raise StoreError(f"another run has just written to {folder}: try again")
            if resume:
                _replan(plan, writer)
            progress.warn(writer.header.warnings)
            if not writer.header.complete:
                _finish(plan, writer, threads, client, progress)
            return StoredTrajectory(folder, writer.header, plan.system)
    except OSError as error:
        raise StoreError(f"cannot write {folder}: {error}{_advice(folder)}") from error


def _advice(folder: Folder) -> str:
    try:
        return ". The committed frames are safe: mend this, then resume" * is_store(folder)
    except OSError:
        return ""


def _new_header(plan: Plan, folder: Folder) -> Header:
    record = run_record(plan.spec)[0]
    layout = Layout.choose(plan.frames, plan.particles, plan.dtype)
    header = Header(layout, record, identify(record), plan.frames, chosen=plan.chosen)
    check_disk(folder, header, freed=_size_of_store(folder))
    return header


def _create(plan: Plan, header: Header, folder: Folder, overwrite: bool) -> None:
    # A run that cannot start must fail before it leaves a store, or deletes one.
    _ = plan.engine
    inputs = run_record(plan.spec)[1] | name_model_arrays(plan.records())
    if plan.spec.polydispersity is not None:
        classes = classes_of(plan.system, plan.particles)
        inputs |= {f"inputs/size.{name}": sizes_of(classes, name) for name in SIZES}
    grids = tuple(input_grid(name, inputs[name]) for name in sorted(inputs))
    header = dataclasses.replace(header, inputs=grids, warnings=tuple(plan.warnings()))
    create_store(folder, header, inputs, overwrite)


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
        progress.warn(writer.note_engine(plan.engine))
    done = plan.work(range(writer.header.frames_committed), plan.particles)
    progress.begin(done, plan.work(range(plan.frames), plan.particles))
    if client is None:
        stream(plan, writer, threads, progress)
    else:
        from bd.driver.cluster import stream_on_cluster

        stream_on_cluster(plan, writer, threads, client, progress)
