"""`bd fit`: its options, and which of the fits they ask for."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bd.cli import options
from bd.cli.optics import Coherence, OpticalOptions, ParticleShare, given, with_optics
from bd.errors import InputError


def _text(flag: str, metavar: str, about: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=about)


@with_optics
def command(
    optics: OpticalOptions,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="RUN.toml CURVE...",
            help="The run file, which --bulk can do without, and measured correlograms.",
        ),
    ] = None,
    scan: Annotated[
        Path | None,
        _text("--scan", "TABLE", "A row for each setting: optics, and a file or a cumulant."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        _text(
            "--vary",
            "KEY",
            "Fit this key, such as particle.length or optics.intensity_depth. Repeatable.",
        ),
    ] = None,
    curves: Annotated[
        bool, typer.Option("--curves", help="Fit to the whole curves, not to their cumulants.")
    ] = False,
    output: options.Output = None,
    plot: options.Plot = None,
    coherence: Coherence = None,
    particle_share: ParticleShare = None,
    lag_unit: Annotated[str | None, _text("--lag-unit", "UNIT", "If a file states none.")] = None,
    sheet: Annotated[str | None, _text("--sheet", "NAME", "Of an .xlsx file.")] = None,
    baseline: Annotated[
        float | None, _text("--baseline", "B", "What the files decay to: 1 for g2, 0 for g2-1.")
    ] = None,
    duration: Annotated[
        str | None, _text("--duration", "TIME", "Of each measurement. Default: the file's.")
    ] = None,
    channel: Annotated[int | None, _text("--channel", "N", "From 0. Default: their mean.")] = None,
    min_lag: Annotated[str | None, _text("--min-lag", "TIME", "Leave out shorter lags.")] = None,
    max_lag: Annotated[
        str | None, _text("--max-lag", "TIME", "Leave out longer lags of whole curves.")
    ] = None,
    bulk: Annotated[
        bool,
        typer.Option(
            "--bulk", help="There is no wall. With no run file: the radius and its spread."
        ),
    ] = False,
    angle: Annotated[
        str | None, _text("--angle", "ANGLE", "Of scattering, with --bulk. Default: the file's.")
    ] = None,
    temperature: Annotated[
        str | None, _text("--temperature", "T", "With no run file. Default: the file's.")
    ] = None,
    viscosity: Annotated[
        str | None, _text("--viscosity", "ETA", "With no run file. Default: the file's.")
    ] = None,
    overlay: Annotated[
        bool, typer.Option("--overlay/--no-overlay", help="Predict the whole curves.")
    ] = True,
    threads: options.Threads = None,
) -> None:
    """Fit measured correlograms, or calibrate on a bulk sample."""
    from bd.cli.fit_bulk import calibrate
    from bd.cli.fit_scan import Outputs, by_cumulants, by_curves
    from bd.ewdls.files.scan import read_scan
    from bd.fitting.measurement import measurements_of, settings_of
    from bd.fitting.scan import Scan
    from bd.runfile import load_spec

    run_file, files = _split(files or [], bulk, scan is not None)
    if bool(files) == (scan is not None):
        raise InputError("give either the files of the measured curves, or --scan TABLE")
    misuses = {
        "--vary needs a run file, before the curves": vary and not run_file,
        "--curves needs a key to --vary": curves and run_file and not vary,
        "--angle goes with --bulk; at a wall, give q or the beams' angles": angle and not bulk,
        "--max-lag is for --curves: a cumulant takes its own lags": max_lag
        and run_file
        and not curves,
        "the run file gives the temperature and the viscosity": run_file
        and (temperature or viscosity),
    }
    if misuse := next((text for text, found in misuses.items() if found), None):
        raise InputError(misuse)
    spec = load_spec(run_file) if run_file else None

    shared = given(coherence=coherence, particle_share=particle_share, duration=duration)
    shared |= given(lag_unit=lag_unit, baseline=baseline, channel=channel, min_lag=min_lag)
    shared |= given(max_lag=max_lag, angle=angle, temperature=temperature, viscosity=viscosity)
    shared |= given(sheet=sheet)
    listed, rows = read_scan(scan) if scan else [{"file": file} for file in files], []
    for row, typed in zip(listed, optics.rows(len(listed)), strict=True):
        if twice := sorted(row.keys() & typed.keys()):
            raise InputError(f"{twice[0]} is given both in {scan} and on the command line")
        rows.append({"near_wall": not bulk} | shared | typed | row)
    inputs: list[Any] = [
        path for path in (run_file, scan, *(row.get("file") for row in rows)) if path
    ]
    outputs = Outputs(inputs, output, plot)
    if spec is None:
        calibrate(rows, outputs)
        return

    measurements = [m for number, row in enumerate(rows, 1) for m in measurements_of(row, number)]
    settings = settings_of(measurements)
    if vary and not settings:
        header = ": the file does not give q, so give --q-parallel, or --angle and so on" * bulk
        raise InputError(f"--vary needs the optics of each curve{header}")
    model = Scan(spec, settings, vary or [], not bulk) if settings else None
    if curves and model:
        by_curves(model, measurements, outputs)
    else:
        by_cumulants(model, measurements, outputs, overlay, threads)


def _split(paths: list[Path], bulk: bool, has_scan: bool) -> tuple[Path | None, list[Path]]:
    """The run file, if the first is one, and the curves."""
    if paths and (has_scan or _is_run_file(paths[0]) or (len(paths) > 1 and not bulk)):
        return paths[0], paths[1:]
    if not bulk:
        raise InputError(
            "give a run file first, as in `bd fit RUN.toml CURVE`; or add --bulk, for the radius "
            "from a sample that was measured far from any wall"
        )
    return None, paths


def _is_run_file(path: Path) -> bool:
    from bd.runfile.toml import read_toml

    try:
        return path.suffix.lower() == ".toml" or "particle" in map(str.lower, read_toml(path))
    except InputError:
        return False
