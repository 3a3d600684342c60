"""`bd fit FILE --bulk`: the size, its spread and the coherence, with no run file."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from bd.cli.fit_scan import Outputs
from bd.errors import InputError
from bd.ewdls.files.correlogram import read_correlogram
from bd.fitting.bulk import fit_bulk, joined
from bd.fitting.measurement import READING
from bd.fitting.result import FitResult, summary
from bd.plots.fit import plot_curve_fit

_FITTING = ("angle", "wavelength", "temperature", "viscosity", "coherence", "particle_share")
_LAGS = ("duration", "channel", "min_lag", "max_lag")


def calibrate(rows: Sequence[dict[str, Any]], outputs: Outputs) -> None:
    fits = [_fit(dict(row)) for row in rows]
    caveats = [text for fit in fits for text in fit.attrs["warnings"]]
    result = FitResult(
        joined(fits, "channel").data_vars, attrs=fits[0].attrs | {"warnings": caveats}
    )
    outputs.add("", result.drop_dims("point"), plot_curve_fit(result), "Curves and residuals")
    outputs.add_points(result)
    text = [summary(fit.assign_attrs(title=fit.source.values[0])) for fit in fits]
    outputs.write(result, None, "\n".join(text))


def _fit(row: dict[str, Any]) -> xr.Dataset:
    if "file" not in row:
        raise InputError("with no run file, each row of the scan needs a file")
    path: Path = row.pop("file")
    reading = {key: row.pop(key) for key in READING if key in row}
    options = {key: row.pop(key) for key in (*_FITTING, *_LAGS) if key in row}
    options["refractive_index"] = row.pop("liquid_index", None)
    options["q"] = math.hypot(row.pop("q_parallel", 0.0), row.pop("q_normal", 0.0)) or None
    if unused := [key for key, value in row.items() if value]:
        raise InputError(
            f"{unused[0]} has no place in a bulk calibration, which takes the particles for "
            "spheres: leave it out, or give a run file"
        )
    return fit_bulk(read_correlogram(path, **reading), **options)
