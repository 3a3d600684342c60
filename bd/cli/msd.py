"""`bd msd`: mean squared displacements."""

from typing import Annotated

import typer

from bd.cli import options

_GROUPS = (
    ("parallel", "normal"),
    ("along", "across"),
    ("non_gaussian_parallel", "non_gaussian_normal"),
    ("coupling_parallel", "coupling_normal"),
)


def command(
    store: options.Store,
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
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Mean squared displacements: a summary, a CSV file and a plot."""
    from bd.analysis import equilibrium_theory, msd
    from bd.analysis.describe import lag_tables, with_error
    from bd.parallel import connect
    from bd.plots.msd import plot_msd
    from bd.trajectory import open_trajectory

    paths = options.result_paths(store, "msd", output, plot)
    trajectory = open_trajectory(store)
    with connect(scheduler) as client:
        result = msd(
            trajectory,
            body_frame=body_frame,
            non_gaussian=non_gaussian,
            burn_in=burn_in,
            start_heights=start_heights,
            max_lag=max_lag,
            lags_per_decade=lags_per_decade,
            client=client,
            threads=threads,
        )
    theory = equilibrium_theory(trajectory, result)
    print(lag_tables(result, _GROUPS), end="\n\n")
    for name, slope in ("parallel", 4), ("normal", 2):
        scale = 1 / (slope * float(result.lag[1]))
        measured = with_error(*(float(result[key][1]) * scale for key in (name, f"{name}_error")))
        limit = f"; kT<mu> = {float(theory[name][1]) * scale:.4g}" if name in theory else ""
        print(f"{name} / {slope}t at the first lag: {measured} m^2/s{limit}")
    if theory.note:
        print(theory.note)
    options.write_results(result, plot_msd(result, theory), paths)
