"""`bd report`: one HTML page about a run, or about measured tracks."""

from pathlib import Path
from typing import Annotated

import typer

from bd.cli import analysis_options, options
from bd.cli.optics import OpticalOptions, with_optics
from bd.cli.track_options import Reading, Source, takes_tracks
from bd.io.files import beside, check_output


@with_optics
@takes_tracks
def command(
    optics: OpticalOptions,
    store: Source,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: beside the input, as .html.")
    ] = None,
    burn_in: options.BurnIn = "0",
    run_file: analysis_options.RunFile = None,
    heights: analysis_options.Heights = analysis_options.Height.centre,
    correct_camera: analysis_options.CorrectCamera = False,
    exposure: analysis_options.Exposure = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    *,
    reading: Reading,
) -> None:
    """One self-contained HTML page: parameters, paths, every analysis with theory, warnings."""
    from bd.parallel import connect
    from bd.report import write_report

    path = output or beside(store, ".html")
    check_output(path, filter(None, [store, run_file]), ".html")
    settings, line = optics.grid() if optics else None, options.announcement(path)
    with connect(scheduler) as client:
        write_report(
            reading.open(store),
            path,
            optics=settings,
            spec=run_file,
            heights=heights.value,
            correct_camera=correct_camera,
            exposure=exposure,
            burn_in=burn_in,
            client=client,
            threads=threads,
        )
    print(line)
