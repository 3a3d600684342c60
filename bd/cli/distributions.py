"""`bd distributions`: height and inclination, and diffusion coefficients against height."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bd.cli import analysis_options, options
from bd.cli.track_options import Reading, Source, takes_tracks
from bd.errors import InputError


@takes_tracks
def command(
    store: Source,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The start of the CSV files' names."),
    ] = None,
    plot: options.Plot = None,
    burn_in: options.BurnIn = "0",
    bins: Annotated[int, typer.Option(min=1, help="Bins of the height distribution.")] = 100,
    diffusion_bins: Annotated[int, typer.Option(min=1, help="Bins of the diffusion profile.")] = 20,
    run_file: analysis_options.RunFile = None,
    heights: analysis_options.Heights = analysis_options.Height.centre,
    correct_camera: analysis_options.CorrectCamera = False,
    exposure: analysis_options.Exposure = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    *,
    reading: Reading,
) -> None:
    """Height and inclination beside Boltzmann, and diffusion against height beside kT mu."""
    from bd.analysis import diffusion_profile, height_distribution, inclination_distribution
    from bd.parallel import connect
    from bd.plots.distributions import plot_distributions

    topics = "height", "inclination", "diffusion"
    tables, plot = analysis_options.table_paths(
        store, "distributions", topics, output, plot, run_file
    )
    source, results = reading.open(store), {}
    has_tilt = source.orientation is not None and source.orientation.shape[-1] == 3
    has_height = source.position is not None and source.position.shape[-1] != 2
    if not (has_height or has_tilt):
        raise InputError(
            f"{store} has no heights: that needs a column z. `bd msd` and `bd orientation` give "
            "the diffusion coefficients in the plane"
        )
    with connect(scheduler) as client:
        common: dict[str, Any] = {"burn_in": burn_in, "client": client, "threads": threads}
        common["spec"] = run_file
        if has_height:
            results["height"] = height_distribution(
                source, bins=bins, heights=heights.value, **common
            )
        if has_tilt:
            results["inclination"] = inclination_distribution(source, **common)
        if has_height:
            results["diffusion"] = diffusion_profile(
                source,
                bins=diffusion_bins,
                heights=heights.value,
                correct_camera=correct_camera,
                exposure=exposure,
                **common,
            )
    analysis_options.write_tables(results, plot_distributions(**results), tables, plot)
    print("", _summary(results), sep="\n")


def _summary(results: dict[str, Any]) -> str:
    from bd.analysis.describe import noise_line, some_rows

    parts = ["Samples of the tables; ± is one standard error"]
    for topic, result in results.items():
        if topic == "diffusion":
            motions = [name for name in ("parallel", "normal", "rotation") if name in result]
            parts += [*(some_rows(result, [n, f"{n}_theory"]) for n in motions), noise_line(result)]
        else:
            parts.append(
                some_rows(result, ["density", "boltzmann"], 0.4 if topic == "height" else 1)
            )
    parts += dict.fromkeys(result.note for result in results.values())
    return "\n\n".join(filter(None, parts))
