"""`bd flow`: velocity against height, the spread about the drift, and alignment."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bd.cli import analysis_options, options
from bd.cli.track_options import Reading, Source, takes_tracks


@takes_tracks
def command(
    store: Source,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The start of the CSV files' names.")
    ] = None,
    plot: options.Plot = None,
    burn_in: options.BurnIn = "0",
    direction: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="X Y", help="Of the flow. Default: the model's, or the mean drift's."),
    ] = None,
    bins: Annotated[int, typer.Option(min=1, help="Bins of height.")] = 12,
    max_lag: options.MaxLag = None,
    lags_per_decade: options.LagsPerDecade = None,
    run_file: analysis_options.RunFile = None,
    heights: analysis_options.Heights = analysis_options.Height.centre,
    correct_camera: analysis_options.CorrectCamera = False,
    exposure: analysis_options.Exposure = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    *,
    reading: Reading,
) -> None:
    """The velocity against height, the MSD about the mean drift, and the alignment."""
    from bd.analysis import alignment, msd, velocity_profile
    from bd.analysis.describe import lag_tables, some_rows
    from bd.parallel import connect
    from bd.plots.flow import plot_flow
    from bd.trajectory import Trajectory
    from particles.shapes import Sphere

    topics = "velocity", "msd", "alignment"
    tables, plot = analysis_options.table_paths(store, "flow", topics, output, plot, run_file)
    source = reading.open(store)
    with connect(scheduler) as client:
        common: dict[str, Any] = {"burn_in": burn_in, "client": client, "threads": threads}
        binned: dict[str, Any] = common | {"bins": bins, "spec": run_file, "heights": heights.value}
        velocity = velocity_profile(source, direction=direction, **binned)
        results = {"velocity": velocity}
        results["msd"] = msd(
            source,
            flow=velocity.direction,
            max_lag=max_lag,
            lags_per_decade=lags_per_decade,
            correct_camera=correct_camera,
            exposure=exposure,
            **common,
        )
        is_sphere = isinstance(source, Trajectory) and isinstance(source.spec.particle, Sphere)
        if source.orientation is not None and not is_sphere:
            results["alignment"] = alignment(source, direction=velocity.direction, **binned)
    analysis_options.write_tables(results, plot_flow(**results), tables, plot)
    parts = [
        "Along ({:.3g}, {:.3g}):".format(*velocity.direction),
        some_rows(velocity, ["along", "along_theory", "fluid", "across"]),
        lag_tables(results["msd"], [("drift", "along_flow", "across_flow")]),
        some_rows(results["alignment"], ["order", "order_theory", "angle", "angle_theory"])
        if "alignment" in results
        else "",
        velocity.note,
    ]
    print("", "\n\n".join(filter(None, parts)), sep="\n")
