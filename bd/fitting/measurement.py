"""One row of a scan, with its file read and fitted."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bd.errors import InputError
from bd.ewdls.curves.results import CUMULANT_LABEL, setting_coordinates
from bd.ewdls.files.correlogram import read_correlogram
from bd.ewdls.optics.named import UNITS, optics_from
from bd.ewdls.optics.setting import Optics
from bd.fitting.cumulant import fit_cumulant

_READING = ("lag_unit", "baseline")
_FITTING = ("particle_share", "coherence", "duration", "channel", "min_lag", "near_wall")
_CUMULANT = ("first_cumulant", "first_cumulant_error")


class Measurement(NamedTuple):
    """`correlogram` is None if the row gave the cumulant itself, and `fit` then holds only that."""

    source: str
    optics: Optics | None
    correlogram: xr.Dataset | None
    fit: xr.Dataset

    @classmethod
    def of(cls, row: Mapping[str, Any], number: int) -> "Measurement":
        """From optical keys, and a cumulant or a `file` with its options for reading and fit."""

        def among(keys: Sequence[str]) -> dict[str, Any]:
            return {key: row[key] for key in keys if key in row}

        source = str(row.get("file", f"row {number}"))
        correlogram = read_correlogram(source, **among(_READING)) if "file" in row else None
        try:
            optical = among([*UNITS, "polarisation"])
            optics = optics_from(optical) if optical else None
            if len(among(_CUMULANT)) != (2 if correlogram is None else 0):
                raise InputError("give either a file, or first_cumulant and first_cumulant_error")
            if correlogram is None:
                return cls(
                    source,
                    optics,
                    None,
                    xr.Dataset({"shape_error": 0.0} | among([*_CUMULANT, "shape_error"])),
                )
            return cls(source, optics, correlogram, fit_cumulant(correlogram, **among(_FITTING)))
        except InputError as error:
            raise InputError(f"{source}: {error}") from None


def cumulant_table(measurements: Sequence[Measurement]) -> xr.Dataset:
    """The cumulants over `setting`. Written as CSV, it is a scan that `read_scan` reads."""

    def column(name: str, label: Mapping[str, str]) -> tuple[str, list[float], Mapping[str, str]]:
        return "setting", [float(m.fit.get(name, np.nan)) for m in measurements], label

    plain = {"units": "1"}
    table = xr.Dataset(
        {
            "first_cumulant": column("first_cumulant", CUMULANT_LABEL),
            "first_cumulant_error": column("first_cumulant_error", {"units": "1/s"}),
            "shape_error": column("shape_error", {"units": "1/s"}),
            "intercept": column("intercept", plain),
            "fitted_share": column("particle_share", plain),
            "reduced_chi_squared": column("reduced_chi_squared", plain),
            "note": ("setting", ["; ".join(m.fit.attrs.get("warnings", ())) for m in measurements]),
        },
        {"source": ("setting", [m.source for m in measurements])},
    )
    settings = [m.optics for m in measurements if m.optics is not None]
    if settings and len(settings) < len(measurements):
        raise InputError("some rows of the scan have no optics")
    return table.assign_coords(setting_coordinates(settings)) if settings else table
