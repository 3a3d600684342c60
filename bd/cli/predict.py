"""`bd predict`: the correlation functions, or a scan of first cumulants, from a run file."""

from typing import Annotated

import typer

from bd.cli import options
from bd.cli.optics import Coherence, OpticalOptions, ParticleShare, RunFile, given, with_optics
from bd.errors import InputError


@with_optics
def command(
    optics: OpticalOptions,
    run_file: RunFile,
    output: options.Output = None,
    plot: options.Plot = None,
    cumulants_only: Annotated[
        bool, typer.Option("--cumulants-only", help="Only the first cumulants, by quadrature.")
    ] = False,
    spectrum: Annotated[
        bool, typer.Option("--spectrum", help="The distribution of decay rates, in place of g1.")
    ] = False,
    method: Annotated[
        str | None,
        typer.Option("--method", help="solver, sampler or auto: the solver if it is affordable."),
    ] = None,
    error: Annotated[
        float | None,
        typer.Option("--error", help="The error of g1. Default: 0.001 solved, 0.005 sampled."),
    ] = None,
    coherence: Coherence = None,
    particle_share: ParticleShare = None,
    min_lag: Annotated[
        str | None, typer.Option("--min-lag", metavar="TIME", help="The shortest lag.")
    ] = None,
    max_lag: options.MaxLag = None,
    time_step: Annotated[
        str | None,
        typer.Option("--time-step", metavar="TIME", help="Sample, with this longest step."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option("--seed", help="The sampler's. Default: the run file's.")
    ] = None,
    threads: options.Threads = None,
) -> None:
    """Evanescent-wave g1 and g2 from a run file, with no stored run."""
    from bd.ewdls.curves.cumulant import cumulant_table
    from bd.ewdls.curves.describe import describe_curves, describe_spectrum
    from bd.ewdls.curves.prediction import predict
    from bd.ewdls.curves.spectrum import rate_spectrum
    from bd.plots.ewdls import plot_cumulants, plot_ewdls, plot_spectrum
    from bd.runfile import load_spec

    if cumulants_only and spectrum:
        raise InputError("give either --cumulants-only or --spectrum")
    topic = "cumulants" if cumulants_only else "spectrum" if spectrum else "predict"
    paths = options.result_paths(run_file, topic, output, plot)
    spec, settings = load_spec(run_file), optics.grid()
    asked = settings if len(settings) > 1 else settings[0]
    if cumulants_only:
        scan = cumulant_table(spec, settings)
        options.write_results(scan, plot_cumulants(scan), paths)
        for setting, rate in zip(settings, scan.first_cumulant.values, strict=True):
            print(f"{setting}: Γ = {rate:.6g} /s")
    elif spectrum:
        rates = rate_spectrum(spec, asked)
        options.write_results(rates, plot_spectrum(rates), paths)
        print(describe_spectrum(rates, settings))
    else:
        result = predict(
            *(spec, asked),
            min_lag=min_lag,
            max_lag=max_lag,
            time_step=time_step,
            seed=seed,
            threads=threads,
            **given(error=error, coherence=coherence, particle_share=particle_share, method=method),
        )
        options.write_results(result, plot_ewdls(result), paths)
        print(describe_curves(result, settings))
        if "sampler" in result.method:
            print(f"seed {result.seed}")
