"""`bd predict`: the correlation functions, or a scan of first cumulants, from a run file."""

from typing import Annotated

import typer

from bd.cli import options
from bd.cli.optics import Coherence, OpticalOptions, ParticleShare, RunFile, given, with_optics


@with_optics
def command(
    optics: OpticalOptions,
    run_file: RunFile,
    output: options.Output = None,
    plot: options.Plot = None,
    cumulants_only: Annotated[
        bool, typer.Option("--cumulants-only", help="Only the first cumulants, by quadrature.")
    ] = False,
    error: Annotated[
        float | None, typer.Option("--error", help="The standard error of g1. Default: 0.005.")
    ] = None,
    coherence: Coherence = None,
    particle_share: ParticleShare = None,
    min_lag: Annotated[
        str | None, typer.Option("--min-lag", metavar="TIME", help="The shortest lag.")
    ] = None,
    max_lag: options.MaxLag = None,
    time_step: Annotated[
        str | None, typer.Option("--time-step", metavar="TIME", help="The longest step.")
    ] = None,
    seed: Annotated[int | None, typer.Option("--seed", help="Default: the run file's.")] = None,
    threads: options.Threads = None,
) -> None:
    """Evanescent-wave g1 and g2 from a run file, with no stored run."""
    import xarray as xr

    from bd.ewdls import first_cumulant, predict
    from bd.ewdls.curves.describe import describe_curves
    from bd.ewdls.curves.results import CUMULANT_LABEL, setting_coordinates
    from bd.plots.ewdls import plot_cumulants, plot_ewdls
    from bd.runfile import load_spec

    paths = options.result_paths(
        run_file, "cumulants" if cumulants_only else "predict", output, plot
    )
    spec, settings = load_spec(run_file), optics.grid()
    if cumulants_only:
        rates = first_cumulant(spec, settings)
        for setting, rate in zip(settings, rates, strict=True):
            print(f"{setting}: Γ = {rate:.6g} /s")
        variables = {"first_cumulant": ("setting", rates, CUMULANT_LABEL)}
        scan = xr.Dataset(variables, setting_coordinates(settings))
        options.write_results(scan, plot_cumulants(scan), paths)
        return
    result = predict(
        spec,
        settings if len(settings) > 1 else settings[0],
        min_lag=min_lag,
        max_lag=max_lag,
        time_step=time_step,
        seed=seed,
        threads=threads,
        **given(error=error, coherence=coherence, particle_share=particle_share),
    )
    print(describe_curves(result, settings))
    print(f"seed {result.seed}")
    options.write_results(result, plot_ewdls(result), paths)
