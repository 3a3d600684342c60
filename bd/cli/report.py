"""`bd report`: one HTML page about a run."""

from pathlib import Path
from typing import Annotated

import typer

from bd.cli import options
from bd.cli.optics import OpticalOptions, with_optics


@with_optics
def command(
    optics: OpticalOptions,
    store: options.Store,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: OUT.html, beside the store.")
    ] = None,
    burn_in: options.BurnIn = "0",
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """One self-contained HTML page: parameters, paths, every analysis with theory, warnings."""
    from bd.parallel import connect
    from bd.report import write_report

    path = output or options.beside(store, ".html")
    settings, line = optics.grid() if optics else None, options.announcement(path)
    with connect(scheduler) as client:
        write_report(store, path, optics=settings, burn_in=burn_in, client=client, threads=threads)
    print(line)
