"""`bd orientation`: correlations of the axis."""

from bd.cli import options


def command(
    store: options.Store,
    output: options.Output = None,
    plot: options.Plot = None,
    burn_in: options.BurnIn = "0",
    start_heights: options.StartHeights = None,
    max_lag: options.MaxLag = None,
    lags_per_decade: options.LagsPerDecade = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Orientational correlations: a summary, a CSV file and a plot."""
    from bd.analysis import equilibrium_theory, orientation_correlation
    from bd.analysis.describe import lag_tables
    from bd.parallel import connect
    from bd.plots.orientation import plot_orientation
    from bd.trajectory import open_trajectory

    paths = options.result_paths(store, "orientation", output, plot)
    trajectory = open_trajectory(store)
    with connect(scheduler) as client:
        result = orientation_correlation(
            trajectory,
            burn_in=burn_in,
            start_heights=start_heights,
            max_lag=max_lag,
            lags_per_decade=lags_per_decade,
            client=client,
            threads=threads,
        )
    theory = equilibrium_theory(trajectory, result)
    print(lag_tables(result, [("p1", "p2"), ("p2_m0", "p2_m1", "p2_m2")]), end="\n\n")
    if theory.note:
        print(theory.note)
    options.write_results(result, plot_orientation(result, theory), paths)
