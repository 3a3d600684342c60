"""`bd fit`: cumulants of measured curves, the prediction over them, and fitted parameters."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bd.cli import options
from bd.cli.optics import Coherence, OpticalOptions, ParticleShare, RunFile, given, with_optics
from bd.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from bd.fitting.measurement import Measurement
    from bd.runfile import RunSpec


def _text(flag: str, metavar: str, about: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=about)


@with_optics
def command(
    optics: OpticalOptions,
    run_file: RunFile,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="CURVE...", help="Measured correlograms.")
    ] = None,
    scan: Annotated[
        Path | None,
        _text("--scan", "TABLE", "A row for each setting: optics, and a file or a cumulant."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        _text("--vary", "KEY", "Fit this key, such as particle.length. Repeatable."),
    ] = None,
    output: options.Output = None,
    plot: options.Plot = None,
    coherence: Coherence = None,
    particle_share: ParticleShare = None,
    lag_unit: Annotated[str | None, _text("--lag-unit", "UNIT", "If a file states none.")] = None,
    baseline: Annotated[
        float | None, _text("--baseline", "B", "What the files decay to: 1 for g2, 0 for g2-1.")
    ] = None,
    duration: Annotated[
        str | None, _text("--duration", "TIME", "Of each measurement. Default: the file's.")
    ] = None,
    channel: Annotated[int | None, _text("--channel", "N", "From 0. Default: their mean.")] = None,
    min_lag: Annotated[str | None, _text("--min-lag", "TIME", "Leave out shorter lags.")] = None,
    bulk: Annotated[
        bool, typer.Option("--bulk", help="The curves were not taken at a wall.")
    ] = False,
    overlay: Annotated[
        bool, typer.Option("--overlay/--no-overlay", help="Predict the whole curves.")
    ] = True,
    threads: options.Threads = None,
) -> None:
    """First cumulants of measured curves, the prediction beside them, and fitted parameters."""
    from bd.ewdls import first_cumulant, fit_parameters
    from bd.ewdls.files.scan import read_scan
    from bd.fitting.measurement import Measurement, cumulant_table
    from bd.plots.ewdls import plot_cumulants, plot_overlay
    from bd.runfile import load_spec

    if bool(files) == (scan is not None):
        raise InputError("give either the files of the measured curves, or --scan TABLE")
    spec = load_spec(run_file)
    rows = read_scan(scan) if scan else [{"file": file} for file in files or ()]
    inputs = [path for path in (scan, *(row.get("file") for row in rows)) if path]
    paths = _result_paths(run_file, inputs, output, plot)
    shared = given(coherence=coherence, particle_share=particle_share, duration=duration)
    shared |= given(lag_unit=lag_unit, baseline=baseline, channel=channel, min_lag=min_lag)
    measurements = []
    for number, (row, typed) in enumerate(zip(rows, optics.rows(len(rows)), strict=True), start=1):
        if twice := sorted(row.keys() & typed.keys()):
            raise InputError(f"{twice[0]} is given both in {scan} and on the command line")
        measurements.append(Measurement.of({"near_wall": not bulk} | shared | typed | row, number))

    table = cumulant_table(measurements)
    settings = [m.optics for m in measurements if m.optics is not None]
    if vary and not settings:
        raise InputError("--vary needs the optics of each curve")
    if not settings:
        _print_cumulants(table)
        print("give the optics of each curve to compare it with the run file")
        figure = plot_overlay(
            [m.fit for m in measurements], [Path(m.source).name for m in measurements]
        )
        options.write_results(table, figure, paths[""])
        return

    if vary:
        measured = table.first_cumulant, table.first_cumulant_error
        fitted = fit_parameters(spec, settings, *measured, vary, shape_error=table.shape_error)
        spec = spec.replace(dict(zip(vary, fitted.value.values.tolist(), strict=True)))
    table["model"] = ("setting", first_cumulant(spec, settings), {"units": "1/s"})
    _print_cumulants(table)
    if vary:
        _report_parameters(fitted, paths["_parameters"])
    options.write_results(table, plot_cumulants(table), paths[""])
    if overlay:
        _report_curves(spec, measurements, paths["_curves"], threads)


def _result_paths(
    run_file: Path, inputs: list[Path], output: Path | None, plot: Path | None
) -> dict[str, tuple[Path, Path]]:
    table, figure = options.result_paths(run_file, "fit", output, plot)
    paths = {
        ending: (table.with_stem(table.stem + ending), figure.with_stem(figure.stem + ending))
        for ending in ("", "_parameters", "_curves")
    }
    for source in inputs:
        for path, _ in paths.values():
            options.refuse_overwriting(source, path)
    return paths


def _print_cumulants(table: "xr.Dataset") -> None:
    for index in range(table.sizes["setting"]):
        row = table.isel(setting=index)
        line = (
            f"{row.source.item()}: Γ = {row.first_cumulant:.5g} ± {row.first_cumulant_error:.3g} /s"
        )
        if "model" in row:
            score = (row.first_cumulant - row.model) / row.first_cumulant_error
            line += f", model {row.model:.5g} /s ({score:+.1f} σ)"
        if row.intercept.notnull():
            line += f", intercept {row.intercept:.3f}, particle share {row.fitted_share:.3f}"
        print(line)


def _report_parameters(fitted: "xr.Dataset", paths: tuple[Path, Path]) -> None:
    print(
        f"χ² = {fitted.chi_squared:.4g} for {fitted.degrees_of_freedom} degrees of freedom; in SI:"
    )
    table = fitted[["value", "value_error"]]
    for key in fitted.parameter.values:
        row = fitted.sel(parameter=key)
        print(f"  {key} = {row.value:.5g} ± {row.value_error:.2g}")
        table[f"correlation with {key}"] = fitted.correlation.sel(other=key, drop=True)
    options.write_results(table, None, paths)


def _report_curves(
    spec: "RunSpec",
    measurements: "list[Measurement]",
    paths: tuple[Path, Path],
    threads: int | None,
) -> None:
    import xarray as xr

    from bd.ewdls import overlay, predict
    from bd.ewdls.curves.lit_layer import as_system
    from bd.plots.ewdls import plot_overlay

    system, curves, sources = as_system(spec), [], []
    for source, optics, correlogram, fit in measurements:
        if optics is not None and correlogram is not None:
            curves.append(overlay(correlogram, fit, predict(system, optics, threads=threads)))
            sources.append(source)
    if curves:
        pieces = [
            curve.assign_coords(source=("lag", [source] * curve.sizes["lag"]))
            for curve, source in zip(curves, sources, strict=True)
        ]
        table = xr.concat([piece.swap_dims(lag="point") for piece in pieces], "point")
        options.write_results(table, plot_overlay(curves, [Path(s).name for s in sources]), paths)
