"""Options and output names that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bd.errors import InputError
from bd.io.files import beside, check_output

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

Store = Annotated[str, typer.Argument(metavar="OUT.zarr", help="A trajectory store.")]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        help="The CSV file; the plot goes beside it. Default: beside the input, named after it.",
    ),
]
Plot = Annotated[Path | None, typer.Option("--plot", help="The plot's file: .png, .pdf or .svg.")]
Threads = Annotated[
    int | None, typer.Option("--threads", min=1, help="Threads to use. Default: one for each core.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Spread the work over a dask cluster."),
]
BurnIn = Annotated[
    str, typer.Option("--burn-in", metavar="TIME", help='Discard this much, such as "0.1 s".')
]
MaxLag = Annotated[
    str | None, typer.Option("--max-lag", metavar="TIME", help='The longest lag, such as "50 ms".')
]
LagsPerDecade = Annotated[
    int | None,
    typer.Option("--lags-per-decade", min=1, help="Space the lags evenly on a logarithmic axis."),
]
StartHeights = Annotated[
    tuple[str, str] | None,
    typer.Option(
        "--start-heights",
        metavar="LOW HIGH",
        help="Use only time origins with the centre between these heights, such as 0 300nm.",
    ),
]

_FIGURE_SUFFIXES = (".png", ".pdf", ".svg")


def result_paths(
    source: str | Path,
    topic: str,
    output: Path | None = None,
    plot: Path | None = None,
    inputs: Iterable[str | Path | None] = (),
) -> tuple[Path, Path]:
    """The names of a command's CSV file and plot. Call it before the work, to fail early.

    Neither may replace `source`, one of the other `inputs`, or a file of another kind.
    """
    if output is not None and output.suffix.lower() in _FIGURE_SUFFIXES:
        output, plot = output.with_suffix(".csv"), plot or output
    if output is None or output.is_dir():
        default = beside(source, f"_{topic}.csv")
        output = default if output is None else output / default.name
    elif output.suffix.lower() not in (".csv", ".txt", ".dat"):
        output = output.with_name(output.name + ".csv")
    plot = plot or output.with_suffix(".png")
    if plot.suffix.lower() not in _FIGURE_SUFFIXES:
        raise InputError(f"--plot must end in .png, .pdf or .svg, not {plot}")
    sources = [source, *filter(None, inputs)]
    check_output(output, sources, ".csv")
    check_output(plot, sources)
    return output, plot


def announcement(path: Path) -> str:
    """The line to print once `path` is written. Take it beforehand: it tells of a replaced file."""
    return f"wrote {path}" + (" (replacing the earlier file)" if path.exists() else "")


def write_results(dataset: "xr.Dataset", figure: "Figure | None", paths: tuple[Path, Path]) -> None:
    """Write the table and the figure to `result_paths(...)`, with the warnings, and then say so."""
    from bd.io.results import warnings_of, write_csv
    from bd.plots.style import save_figure

    table_line, plot_line = map(announcement, paths)
    if kept := write_csv(dataset, paths[0]):
        table_line += f", and its warnings in {kept.name}"
    if figure is not None:
        save_figure(figure, paths[1], warnings=warnings_of(dataset))
    print(table_line if figure is None else f"{table_line}\n{plot_line}")
