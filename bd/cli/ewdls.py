"""`bd ewdls`: the correlation functions of a stored run."""

from bd.cli import options
from bd.cli.optics import Coherence, OpticalOptions, ParticleShare, given, with_optics


@with_optics
def command(
    optics: OpticalOptions,
    store: options.Store,
    output: options.Output = None,
    plot: options.Plot = None,
    coherence: Coherence = None,
    particle_share: ParticleShare = None,
    burn_in: options.BurnIn = "0",
    max_lag: options.MaxLag = None,
    lags_per_decade: options.LagsPerDecade = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Evanescent-wave g1 and g2 of a stored run: a summary, a CSV file and a plot."""
    from bd.ewdls import field_correlation
    from bd.ewdls.curves.cumulant import with_first_cumulant
    from bd.ewdls.curves.describe import describe_curves
    from bd.parallel import connect
    from bd.plots.ewdls import plot_ewdls
    from bd.trajectory import open_trajectory

    paths = options.result_paths(store, "ewdls", output, plot)
    trajectory, settings = open_trajectory(store), optics.grid()
    with connect(scheduler) as client:
        result = field_correlation(
            trajectory,
            settings if len(settings) > 1 else settings[0],
            burn_in=burn_in,
            max_lag=max_lag,
            lags_per_decade=lags_per_decade,
            client=client,
            threads=threads,
            **given(coherence=coherence, particle_share=particle_share),
        )
    result = with_first_cumulant(result, trajectory.system, settings)
    options.write_results(result, plot_ewdls(result), paths)
    print(describe_curves(result, settings))
