"""The rows of a scan, with their files read, and the table of their first cumulants."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bd.errors import InputError
from bd.ewdls.curves.results import CUMULANT_LABEL
from bd.ewdls.files.correlogram import read_correlogram
from bd.ewdls.optics.named import TEXTS, UNITS, optical_coordinates, optics_from
from bd.ewdls.optics.setting import Optics
from bd.fitting.conditions import bulk_wave_number, condition
from bd.fitting.cumulant import fit_cumulant
from bd.fitting.curve import ChannelsDiffer, Curve

READING = ("lag_unit", "baseline", "sheet")
_FITTING = ("particle_share", "coherence", "duration", "channel", "min_lag", "near_wall")
_CUMULANT = ("first_cumulant", "first_cumulant_error")
_DEPTHS = ("kappa", "intensity_depth", "field_depth")


class Measurement(NamedTuple):
    """`correlogram` is None if the `row` gives the cumulant itself."""

    source: str
    optics: Optics | None
    correlogram: xr.Dataset | None
    row: dict[str, Any]

    def cumulant(self) -> xr.Dataset:
        if self.correlogram is None:
            return xr.Dataset({"shape_error": 0.0} | _among(self.row, [*_CUMULANT, "shape_error"]))
        try:
            return fit_cumulant(self.correlogram, **_among(self.row, _FITTING))
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None


def measurements_of(row: dict[str, Any], number: int) -> list[Measurement]:
    """From optical keys, and a cumulant or a `file` with its options for reading and fit.

    A file whose channels differ gives one for each, unless the row gives them all one q.
    """
    source = str(row.get("file", f"row {number}"))
    data = read_correlogram(source, **_among(row, READING)) if "file" in row else None
    try:
        if len(_among(row, _CUMULANT)) != (2 if data is None else 0):
            raise InputError("give either a file, or first_cumulant and first_cumulant_error")
        if data is None:
            return [Measurement(source, _optics(row, None), None, row)]
        try:
            Curve.of(data, row.get("channel"), row.get("min_lag", 0.0))
        except ChannelsDiffer:
            if _among(row, ["q_parallel", "q_normal", "incidence", "angle"]):
                raise
            return [_one_channel(source, data, row, name) for name in data.channel.values.tolist()]
        chosen = data.sel(channel=[row["channel"]]) if "channel" in row else data
        return [Measurement(source, _optics(row, chosen), data, row)]
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def cumulant_table(measurements: Sequence[Measurement], fits: Sequence[xr.Dataset]) -> xr.Dataset:
    """The cumulants over `setting`. Written as CSV, it is a scan that `read_scan` reads."""

    def column(name: str, label: Mapping[str, str]) -> tuple[str, list[float], Mapping[str, str]]:
        return "setting", [float(fit.get(name, np.nan)) for fit in fits], label

    plain, notes = {"units": "1"}, [fit.attrs.get("warnings", []) for fit in fits]
    table = xr.Dataset(
        {
            "first_cumulant": column("first_cumulant", CUMULANT_LABEL),
            "first_cumulant_error": column("first_cumulant_error", {"units": "1/s"}),
            "shape_error": column("shape_error", {"units": "1/s"}),
            "intercept": column("intercept", plain),
            "fitted_share": column("particle_share", plain),
            "reduced_chi_squared": column("reduced_chi_squared", plain),
            "note": ("setting", list(map("; ".join, notes))),
        },
        {"source": ("setting", [m.source for m in measurements])},
    )
    settings = settings_of(measurements)
    return table.assign_coords(optical_coordinates(settings)) if settings else table


def settings_of(measurements: Sequence[Measurement]) -> list[Optics]:
    """The optics of all, or of none."""
    settings = [m.optics for m in measurements if m.optics is not None]
    if settings and len(settings) < len(measurements):
        raise InputError("some rows of the scan have no optics")
    return settings


def _one_channel(source: str, data: xr.Dataset, row: dict[str, Any], name: int) -> Measurement:
    source = f"{source}, channel {name}"
    own = data.sel(channel=[name]).assign_attrs(source=source)
    return Measurement(source, _optics(row, own), own, row)


def _optics(row: Mapping[str, Any], data: xr.Dataset | None) -> Optics | None:
    optical = _among(row, [*UNITS, *TEXTS])
    if row.get("near_wall", True) or "incidence" in optical:
        return optics_from(optical) if optical else None
    # In the bulk there is no depth, and the header may give q.
    defaults: dict[str, Any] = {"q_parallel": 0.0, "q_normal": 0.0}
    defaults |= {} if _among(optical, _DEPTHS) else {"kappa": 0.0}
    if _among(optical, ["q_parallel", "q_normal"]) or data is None:
        return optics_from(defaults | optical) if optical else None
    given = {"angle": row.get("angle"), "wavelength": optical.pop("wavelength", None)}
    given["refractive_index"] = optical.pop("liquid_index", None)
    if not (q := bulk_wave_number(data, given)[0]) > 0:
        return None
    letters = str(optical.get("polarisation", "")).strip().upper()
    if letters in ("VH", "HV", "HH"):  # H lies in the scattering plane, across its own beam
        half = condition(data, given, "angle")[0] / 2
        beams = zip(letters, (math.sin(half), -math.sin(half)), strict=True)
        optical["polarisation"] = [
            (math.cos(half), 0, z) if x == "H" else (0, 1, 0) for x, z in beams
        ]
    return optics_from(defaults | optical | {"q_parallel": q})


def _among(row: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: row[key] for key in keys if key in row}
