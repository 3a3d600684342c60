"""`bd orientation`: correlations of the axis."""

from bd.cli import analysis_options, options
from bd.cli.track_options import Reading, Source, takes_tracks


@takes_tracks
def command(
    store: Source,
    output: options.Output = None,
    plot: options.Plot = None,
    burn_in: options.BurnIn = "0",
    start_heights: options.StartHeights = None,
    max_lag: options.MaxLag = None,
    lags_per_decade: options.LagsPerDecade = None,
    run_file: analysis_options.RunFile = None,
    correct_camera: analysis_options.CorrectCamera = False,
    exposure: analysis_options.Exposure = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    *,
    reading: Reading,
) -> None:
    """Orientational correlations: a summary, a CSV file and a plot."""
    from bd.analysis import equilibrium_theory, orientation_correlation
    from bd.analysis.describe import lag_tables, noise_line, with_error
    from bd.parallel import connect
    from bd.plots.orientation import plot_orientation

    paths = options.result_paths(store, "orientation", output, plot, [run_file])
    source = reading.open(store)
    with connect(scheduler) as client:
        result = orientation_correlation(
            source,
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
    options.write_results(result, plot_orientation(result, theory), paths)
    groups = [("p1", "p2")] + [("p2_m0", "p2_m1", "p2_m2")] * (not result.in_plane)
    print("", lag_tables(result, groups), "", sep="\n")
    rate = with_error(result.rotational_diffusion, result.rotational_diffusion_error)
    where = " in the plane" if result.in_plane else ""
    print(f"D_r{where} at the first lag: {rate} /{result.lag.units}")
    for line in filter(None, [noise_line(result), theory.note]):
        print(line)
