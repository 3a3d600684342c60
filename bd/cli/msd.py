"""`bd msd`: mean squared displacements."""

from typing import Annotated

import typer

from bd.cli import analysis_options, options
from bd.cli.track_options import Reading, Source, takes_tracks

_GROUPS = (
    ("parallel", "normal"),
    ("along", "across"),
    ("drift", "along_flow", "across_flow"),
    ("non_gaussian_parallel", "non_gaussian_normal"),
    ("coupling_parallel", "coupling_normal"),
)


@takes_tracks
def command(
    store: Source,
    output: options.Output = None,
    plot: options.Plot = None,
    burn_in: options.BurnIn = "0",
    start_heights: options.StartHeights = None,
    max_lag: options.MaxLag = None,
    lags_per_decade: options.LagsPerDecade = None,
    body_frame: Annotated[
        bool, typer.Option(help="The MSD along and across the axis, and its coupling to rotation.")
    ] = True,
    non_gaussian: Annotated[bool, typer.Option(help="The non-Gaussian parameters.")] = True,
    flow: Annotated[
        bool,
        typer.Option("--flow", help="Add the variances about the drift, as for a run with a flow."),
    ] = False,
    run_file: analysis_options.RunFile = None,
    correct_camera: analysis_options.CorrectCamera = False,
    exposure: analysis_options.Exposure = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    *,
    reading: Reading,
) -> None:
    """Mean squared displacements: a summary, a CSV file and a plot."""
    from bd.analysis import equilibrium_theory, msd
    from bd.analysis.describe import lag_tables, noise_line, with_error
    from bd.analysis.displacement import has_body_frame
    from bd.parallel import connect
    from bd.plots.msd import plot_msd
    from bd.trajectory import Trajectory

    paths = options.result_paths(store, "msd", output, plot, [run_file])
    source = reading.open(store)
    with connect(scheduler) as client:
        result = msd(
            source,
            body_frame=body_frame and has_body_frame(source),
            flow=flow or (isinstance(source, Trajectory) and source.spec.flow is not None),
            non_gaussian=non_gaussian,
            correct_camera=correct_camera,
            exposure=exposure,
            burn_in=burn_in,
            start_heights=start_heights,
            max_lag=max_lag,
            lags_per_decade=lags_per_decade,
            client=client,
            threads=threads,
        )
    theory = equilibrium_theory(source, result, spec=run_file)
    result = analysis_options.with_warnings_of(result, theory)
    options.write_results(result, plot_msd(result, theory), paths)
    print("", lag_tables(result, _GROUPS), "", sep="\n")
    for name, slope in ("across_flow", 2) if "drift" in result else ("parallel", 4), ("normal", 2):
        if name in result:
            scale = 1 / (slope * float(result.lag[1]))
            measured = with_error(
                *(float(result[key][1]) * scale for key in (name, f"{name}_error"))
            )
            limit = f"; theory {float(theory[name][1]) * scale:.4g}" if name in theory else ""
            print(f"{name} / {slope}t at the first lag: {measured} m^2/{result.lag.units}{limit}")
    for line in filter(None, [noise_line(result), theory.note]):
        print(line)
