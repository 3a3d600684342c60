"""`bd run`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bd.cli.options import Scheduler, Threads, announcement
from bd.cli.stopping import stoppable
from bd.errors import StoreError
from bd.io.files import beside, check_output


def command(
    run_file: Annotated[Path, typer.Argument(metavar="RUN.toml", help="The run file.")],
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT.zarr",
            help="The store: a path or a URL. Default: named after the run file, in this folder.",
        ),
    ] = None,
    threads: Threads = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish or extend the store, or start it if absent.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the store if it exists.")
    ] = False,
    scheduler: Scheduler = None,
    report: Annotated[
        bool, typer.Option("--report", help="Also write OUT.html, a page of plots.")
    ] = False,
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")
    ] = False,
) -> None:
    """Simulate a run file into a Zarr store, and summarise it."""
    store = f"{run_file.stem}.zarr" if output is None else output
    page = beside(store, ".html")
    if report:
        check_output(page, [run_file], ".html")
    with stoppable(partial(_advice, store)):
        from bd.driver import simulate
        from bd.parallel import connect
        from bd.report.summary import summary
        from bd.runfile import load_spec

        spec = load_spec(run_file)
        with connect(scheduler) as client:
            trajectory = simulate(
                spec,
                store,
                threads,
                resume=resume,
                overwrite=overwrite,
                client=client,
                progress=not quiet,
            )
    lines = [announcement(page)] if report else []
    if report:
        from bd.report import write_report

        write_report(trajectory, page, threads=threads)
    if not quiet:
        print(summary(trajectory, with_warnings=False), *lines, sep="\n")


def _advice(store: str) -> str:
    from bd.trajectory import open_trajectory

    try:
        frames = open_trajectory(store).frames
    except StoreError:
        return "nothing was written"
    return f"{store} holds {frames} frames; go on with --resume"
