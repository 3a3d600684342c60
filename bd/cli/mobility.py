"""`bd mobility`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bd.cli.options import Output, Plot, result_paths, write_results
from bd.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_PRINTED = ("parallel", "normal", "tt_00", "tt_11", "tt_22", "rr_00", "rr_11", "rr_22")


def command(
    run_file: Annotated[Path, typer.Argument(metavar="RUN.toml", help="The run file.")],
    cos_theta: Annotated[
        float | None,
        typer.Option(
            "--cos-theta",
            help="The inclination: 0 has the axis along the wall, 1 normal to it. "
            "Default: that of the run's start, or else 0.5.",
        ),
    ] = None,
    gaps: Annotated[
        tuple[str, str] | None,
        typer.Option(
            "--gaps",
            metavar="LEAST MOST",
            help="The range of gaps, such as 10nm 5um. Default: 0.01 thicknesses to 10 sizes.",
        ),
    ] = None,
    points: Annotated[
        int, typer.Option("--points", min=2, max=100_000, help="How many heights.")
    ] = 40,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Print, save and plot the mobility against height, in the analytic and resolved models."""
    import numpy as np

    from bd.physics.mobility_curves import mobility_curves
    from bd.plots.mobility import plot_mobility
    from bd.runfile import load_spec, parse_quantity

    spec = load_spec(run_file)
    paths = result_paths(run_file, "mobility", output, plot)
    shape = spec.particle
    if cos_theta is None:
        starts = np.empty(0) if spec.start is None else np.unique(spec.start.orientations[:, 2])
        cos_theta = float(starts[0]) if len(starts) == 1 else 0.5
    least, most = 0.01 * shape.thickness, 10 * shape.size
    if gaps is not None:
        least, most = (parse_quantity(gap, "m", key="--gaps") for gap in gaps)
        if not 0 < least < most:
            raise InputError(f"--gaps must be positive and increasing, not {' '.join(gaps)}")
    heights = shape.contact_height(np.clip(cos_theta, -1, 1)) + np.geomspace(least, most, points)
    curves = mobility_curves(shape, heights, cos_theta, spec.fluid.viscosity)
    print(describe(curves))
    write_results(curves, plot_mobility(curves), paths)


def describe(curves: "xr.Dataset") -> str:
    from bd.physics.mobility_curves import over_bulk

    lines = [
        f"{curves.attrs['shape']} at cos(theta) = {float(curves.cos_theta):.4g}: mobility over "
        "its bulk value. The CSV file has all components, in SI.",
        "tt: translation, rr: rotation; 0: the axis, 1: across it and along the wall, 2: the third",
    ]
    for model in ("analytic", "resolved"):
        if f"{model}_normal" not in curves:
            continue
        columns = {"height [m]": curves["height"].values, "gap [m]": curves["gap"].values}
        columns |= {name: over_bulk(curves, f"{model}_{name}") for name in _PRINTED}
        if model == "analytic" and "analytic_error" in curves:
            columns["error"] = curves["analytic_error"].values
        lines += ["", model, " ".join(f"{name:>10}" for name in columns)]
        for row in zip(*columns.values(), strict=True):
            lines.append(" ".join(f"{value:10.4g}" for value in row))
    return "\n".join(lines)
