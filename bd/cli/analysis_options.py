"""The options that the analyses of measured tracks share."""

import contextlib
import io
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bd.cli import options

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class Height(StrEnum):
    centre = "centre"
    gap = "gap"


RunFile = Annotated[
    Path | None,
    typer.Option(
        "--run-file", metavar="RUN.toml", help="Draw this model's theory beside the tracks."
    ),
]
Heights = Annotated[
    Height,
    typer.Option("--heights", help="Whether a measured z is the centre's height, or the gap."),
]
Exposure = Annotated[
    str | None,
    typer.Option("--exposure", metavar="TIME", help="Such as 5ms. It implies --correct-camera."),
]
CorrectCamera = Annotated[
    bool, typer.Option("--correct-camera", help="Take out blur and localisation noise.")
]


def table_paths(
    source: str,
    command: str,
    topics: Iterable[str],
    output: Path | None,
    plot: Path | None,
    run_file: Path | None,
) -> tuple[dict[str, Path], Path]:
    """The checked names of a CSV file for each topic, and of their one plot."""
    stem, plot = options.result_paths(source, command, output, plot, [run_file])
    tables = {topic: stem.with_name(f"{stem.stem}_{topic}{stem.suffix}") for topic in topics}
    for table in tables.values():
        options.result_paths(source, command, table, plot, [run_file])
    return tables, plot


def with_warnings_of(result: "xr.Dataset", *others: "xr.Dataset") -> "xr.Dataset":
    """The result, keeping also the warnings of what is drawn beside it."""
    caveats = (text for one in (result, *others) for text in one.attrs.get("warnings", ()))
    return result.assign_attrs(warnings=list(dict.fromkeys(caveats)))


def write_tables(
    results: "dict[str, xr.Dataset]", figure: "Figure", tables: dict[str, Path], plot: Path
) -> None:
    """Write each result to its table and the figure, with the warnings of all, and then say so."""
    with contextlib.redirect_stdout(io.StringIO()) as said:
        for topic, result in results.items():
            last, paths = topic == list(results)[-1], (tables[topic], plot)
            options.write_results(
                with_warnings_of(result, *results.values()), figure if last else None, paths
            )
    print(said.getvalue(), end="")
