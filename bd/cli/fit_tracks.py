"""`bd fit-tracks`: numbers of a run file, from tracks."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bd.cli import options
from bd.cli.track_options import Reading, Source, takes_tracks


class FittedHeight(StrEnum):
    centre = "centre"
    gap = "gap"
    offset = "offset"


@takes_tracks
def command(
    run_file: Annotated[
        Path, typer.Argument(metavar="RUN.toml", help="The model, with the starting values.")
    ],
    tracks: Source,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY", help="A key to fit, such as particle.diameter. Repeat it."),
    ],
    exposure: Annotated[str, typer.Option(metavar="TIME", help="The camera's, such as 5ms.")] = "0",
    heights: Annotated[
        FittedHeight,
        typer.Option(
            help="z is the centre's height, the gap, or the centre's from an unknown zero."
        ),
    ] = FittedHeight.centre,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="The CSV file of the values; the plot and the page go beside it."
        ),
    ] = None,
    plot: options.Plot = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the model's simulation.")] = 0,
    *,
    reading: Reading,
) -> None:
    """Fit keys of a run file to tracks: the values, a plot and a web page."""
    from bd.analysis import fit_tracks
    from bd.fitting.result import summary
    from bd.io.files import check_output
    from bd.plots.track_fit import plot_track_fit
    from bd.report.fit import write_fit_page
    from bd.runfile import load_spec

    is_page = output is not None and output.suffix.lower() == ".html"
    table = output.with_suffix(".csv") if output and is_page else output
    table, plot = options.result_paths(tracks, "fit", table, plot, [run_file])
    page = output if output and is_page else table.with_suffix(".html")
    check_output(page, [tracks, run_file], ".html")
    keys = [key.strip() for given in vary for key in given.split(",")]
    spec = load_spec(run_file)
    result = fit_tracks(spec, reading.open(tracks), keys, exposure, heights.value, seed=seed)
    fitted = spec.replace({key: result.value.sel(parameter=key).item() for key in keys})
    written = options.announcement(page)
    write_fit_page(result, {"Tracks and model": plot_track_fit(result)}, page, spec=fitted)
    options.write_results(
        result[["value", "value_error", "unit"]], plot_track_fit(result), (table, plot)
    )
    print(written, "", summary(result), sep="\n")
