"""`bd mobility`."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bd.cli.options import Output, Plot, result_paths, write_results
from bd.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from particles.shapes import Shape

_PRINTED = ("parallel", "normal", "tt_00", "tt_11", "tt_22", "rr_00", "rr_11", "rr_22")


def command(
    run_file: Annotated[Path, typer.Argument(metavar="RUN.toml", help="The run file.")],
    cos_theta: Annotated[
        float | None,
        typer.Option(
            "--cos-theta",
            help="The inclination: 0 has the axis along the wall, 1 normal to it. "
            "Default: that of the run's start, or else 0.5 if that fits.",
        ),
    ] = None,
    gaps: Annotated[
        tuple[str, str] | None,
        typer.Option(
            "--gaps",
            metavar="LEAST MOST",
            help="The range of gaps, such as 10nm 5um. Default: 0.01 thicknesses to 10 sizes, "
            "or to the middle of a slit.",
        ),
    ] = None,
    points: Annotated[
        int, typer.Option("--points", min=2, max=100_000, help="How many heights.")
    ] = 40,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Compare the analytic and resolved mobility, and velocity in a flow, against height."""
    import numpy as np

    from bd.physics.mobility_curves import mobility_curves
    from bd.physics.system import System
    from bd.plots.mobility import plot_mobility
    from bd.runfile import load_spec, parse_quantity

    spec = load_spec(run_file)
    paths = result_paths(run_file, "mobility", output, plot)
    shape = spec.particle
    separation = spec.wall.separation
    if cos_theta is None:
        starts = np.empty(0) if spec.start is None else np.unique(spec.start.orientations[:, 2])
        cos_theta = float(starts[0]) if len(starts) == 1 else _usual_cosine(shape, separation)
    contact = float(shape.contact_height(np.clip(cos_theta, -1, 1)))
    least, most = 0.01 * shape.thickness, 10 * shape.size
    if separation is not None:
        if (gap_sum := separation - 2 * contact) <= 0:
            raise InputError(
                f"at --cos-theta {cos_theta:g} the particle does not fit between the walls; "
                f"it does at {_usual_cosine(shape, separation):.4g}"
            )
        least, most = min(least, gap_sum / 20), gap_sum / 2
    if gaps is not None:
        least, most = (parse_quantity(gap, "m", key="--gaps") for gap in gaps)
        if not 0 < least < most:
            raise InputError(f"--gaps must be positive and increasing, not {' '.join(gaps)}")
    curves = mobility_curves(
        shape,
        contact + np.geomspace(least, most, points),
        cos_theta,
        spec.fluid.viscosity,
        separation,
        spec.wall.viscosity_ratio,
        System(spec).flow,
    )
    write_results(curves, plot_mobility(curves), paths)
    print(describe(curves))


def _usual_cosine(shape: "Shape", separation: float | None) -> float:
    """0.5, or if that does not fit, the cosine of a tilt well within the widest range that does."""
    if separation is None or 2 * shape.contact_height(0.5) < separation:
        return 0.5
    low, high = max(shape.tilt_ranges(separation), key=lambda ends: ends[1] - ends[0])
    return abs(math.cos(low + (high - low) / 4))


def describe(curves: "xr.Dataset") -> str:
    from bd.physics.mobility_curves import FLOW_COMPONENTS, over_bulk

    lines = [
        f"{curves.attrs['shape']} {curves.attrs['boundary']}, cos(theta) = "
        f"{float(curves.cos_theta):.4g}: mobility over its bulk value. "
        "The CSV file has all components, in SI.",
        "tt: translation, rr: rotation; 0: the axis, 1: across it and along the wall, 2: the third",
    ]
    for model in ("analytic", "resolved"):
        if f"{model}_normal" not in curves:
            continue
        columns = {"height [m]": curves["height"].values, "gap [m]": curves["gap"].values}
        columns |= {name: over_bulk(curves, f"{model}_{name}") for name in _PRINTED}
        if model == "analytic" and "analytic_error" in curves:
            columns["error"] = curves["analytic_error"].values
        lines += _table(model, columns)
        if f"{model}_forward" in curves:
            columns = {name: curves[f"{model}_{name}"].values for name in FLOW_COMPONENTS}
            title = f"{model}, free in the flow, in m/s and 1/s"
            lines += _table(title, {"gap [m]": curves["gap"].values} | columns)
    return "\n".join(lines)


def _table(title: str, columns: Mapping[str, Iterable[float]]) -> list[str]:
    rows = zip(*columns.values(), strict=True)
    header = " ".join(f"{name:>10}" for name in columns)
    return ["", title, header, *(" ".join(f"{value:10.4g}" for value in row) for row in rows)]
