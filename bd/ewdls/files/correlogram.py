"""A measured correlogram, from any of the formats, as g2 − 1 against the lag in seconds."""

import math
import os

import numpy as np
import xarray as xr

from bd.errors import InputError, warn_of
from bd.ewdls.files.alv import read_alv
from bd.ewdls.files.brookhaven import read_brookhaven
from bd.ewdls.files.columns import plain_time_unit, read_columns
from bd.ewdls.files.correlator_com import read_sin
from bd.ewdls.files.curves import Curves
from bd.ewdls.files.header import CONDITIONS
from bd.ewdls.files.ls_instruments import read_lsi
from bd.ewdls.files.zetasizer import read_zetasizer
from bd.fields.units import parse_quantity
from bd.io.lines import read_lines
from particles.types import Array

# Each gives None for a file that is not its own.
_INSTRUMENTS = (read_alv, read_sin, read_lsi, read_zetasizer, read_brookhaven)
_BLIND_G2 = 0.05  # a detector's dead time leaves g2 near 0, where light gives 1 or more
_HIGHEST_INTERCEPT = 1.2
_HIGHEST_TAIL = 20


def read_correlogram(
    path: str | os.PathLike[str],
    *,
    lag_unit: str | None = None,
    baseline: float | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """Read a file of ALV, correlator.com, LS Instruments, Zetasizer or Brookhaven, or a table.

    Returns `g2_minus_1` over (channel, lag), with the lag in s, and `g2_minus_1_error` if the
    file has errors. A column of the field correlation is read as g2 − 1 = g1 |g1|. Empty channels
    are dropped, and so are the lags at either end at which nothing was counted.

    What the file says of `angle` (rad), `duration` (s), `temperature` (K), `viscosity` (Pa s),
    `refractive_index` and `wavelength` (m) becomes coordinates, which run along `channel` where
    the channels differ. The attributes hold the header's own values, and `warnings`.

    lag_unit: such as "ms". It is needed if the file does not state one.
    baseline: what to subtract from the file's values: 1 for g2, 0 for g2 − 1. By default the
        format, the heading or the curve's tail tells.
    sheet: the name of the sheet of an .xlsx workbook. By default, the first with a table.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "curve.csv")
    ...     _ = path.write_text("lag [ms],g2\\n0.1,1.75\\n1.0,1.25\\n10.0,1.0\\n")
    ...     curve = bd.ewdls.read_correlogram(path)
    >>> curve.g2_minus_1.values
    array([[0.75, 0.25, 0.  ]])
    """
    notes: list[str] = []
    lines = list(read_lines(path, notes, sheet=sheet))
    try:
        known = (curves for reader in _INSTRUMENTS if (curves := reader(lines)))
        curves = next(known, None) or read_columns(lines)
        dataset = _dataset(curves, _seconds_per_unit(curves, lag_unit), baseline)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    messages = warn_of(f"{path}: {message}" for message in (*notes, *curves.warnings))
    return dataset.assign_attrs(source=str(path), warnings=messages)


def _seconds_per_unit(curves: Curves, given: str | None) -> float:
    stated = curves.lag_unit or (None if given else curves.usual_lag_unit)
    units = [plain_time_unit(unit) for unit in (stated, given) if unit]
    if not units:
        raise InputError(
            'the file does not give the unit of the lag: pass lag_unit="ms" (or "s", "us", "ns"; '
            '--lag-unit on the command line), or head the column "lag [ms]"'
        )
    factors = [parse_quantity(f"1 {unit}", "s", key="lag_unit") for unit in units]
    if not math.isclose(factors[0], factors[-1]):
        raise InputError(f"the file gives the lag in {stated}, but lag_unit is {given!r}")
    return factors[0]


def _dataset(curves: Curves, seconds_per_unit: float, baseline: float | None) -> xr.Dataset:
    order = _increasing(curves)
    channels = np.flatnonzero(np.any(np.nan_to_num(curves.values) != 0, axis=0))
    if not channels.size:
        raise InputError("every channel is empty")
    values = curves.values[order][:, channels]
    if baseline is None:
        baseline = 0.0 if curves.is_field else _baseline(values, curves)
    values = values - parse_quantity(baseline, "", key="baseline")
    errors = curves.errors
    if errors is not None:
        errors = np.broadcast_to(errors, curves.values.shape)[order][:, channels]
    if curves.is_field:  # the sign is kept, so that noise in the tail still averages to zero
        errors = None if errors is None else errors * np.sqrt(4 * values**2 + 3 * errors**2)
        values = values * abs(values)

    counted = np.flatnonzero(np.any(values > _BLIND_G2 - 1, axis=1))
    if not counted.size:
        raise InputError(f"nothing is left of the curve above a baseline of {baseline}")
    kept = slice(counted[0], counted[-1] + 1)
    order, values = order[kept], values[kept]
    _check_levels(values, curves)

    dimensions, plain = ("channel", "lag"), {"units": "1"}
    dataset = xr.Dataset(
        {"g2_minus_1": (dimensions, values.T, plain)},
        {"channel": channels, "lag": ("lag", curves.lag[order] * seconds_per_unit, {"units": "s"})},
        {"format": curves.format, "baseline": baseline, **curves.header},
    )
    if errors is not None:
        dataset["g2_minus_1_error"] = (dimensions, errors[kept].T, plain)
    if curves.names and any(curves.names):
        dataset.coords["heading"] = ("channel", [curves.names[index] for index in channels])
    for name, stated in (curves.header | curves.by_channel).items():
        each = np.broadcast_to(stated, curves.values.shape[1])[channels]
        about = {"units": CONDITIONS[name][0] or "1"}
        if np.all(each == each[0]):
            dataset.coords[name] = ((), each[0], about)
            dataset.attrs.setdefault(name, float(each[0]))
        else:
            dataset.coords[name] = ("channel", each, about)
    return dataset


def _check_levels(values: Array, curves: Curves) -> None:
    if (tail := _level(values[-(len(values) // 10 + 1) :])) > _HIGHEST_TAIL:
        raise InputError(
            f"the curve ends at {tail:.3g}, so it holds raw counts, percentages or count rates: "
            "divide a correlator's counts by their baseline, so that g2 ends at 1"
        )
    if (intercept := _level(values[: len(values) // 5 + 1])) > _HIGHEST_INTERCEPT:
        curves.warnings.append(
            f"g2 − 1 starts at {intercept:.3g}, while Gaussian speckle gives at most 1. The file "
            "may hold a sum of runs, which leaves the decay rate as it is, or dust may have passed"
        )


def _increasing(curves: Curves) -> np.ndarray:
    """The rows in order of lag, which the file must have in order, up or down."""
    lag, lines = curves.lag, np.array(curves.lines)
    if len(lag) < 2:
        raise InputError(f"line {lines[0]} is the only row of numbers")
    if not np.all(lag >= 0):
        raise InputError(f"the lag on line {lines[~(lag >= 0)][0]} is negative or missing")
    direction = 1 if np.median(np.diff(lag)) >= 0 else -1
    if (backwards := direction * np.diff(lag) <= 0).any():
        row = np.argmax(backwards) + 1
        raise InputError(
            f"the lag {lag[row]:g} on line {lines[row]} follows {lag[row - 1]:g}: the lags must "
            "be in order and distinct, with one measurement to a file"
        )
    return np.arange(len(lag))[::direction]


def _baseline(values: Array, curves: Curves) -> float:
    """1 if the values are g2, which stays above about 1, or 0 if they are g2 − 1."""
    measured = values[np.any(np.nan_to_num(values) != 0, axis=1)]
    if curves.baseline != 1 and len(measured) < len(values) and _level(measured[-1:]) < 0.5:
        measured = values  # the zeros are the curve's own tail, and not lags left unmeasured
    tail = _level(measured[-(len(measured) // 10 + 1) :])
    evident = 0.0 if tail < 0.9 else 1.0 if tail > 0.97 else None
    if curves.baseline is None:
        if evident is None:
            raise InputError(
                f"the curve ends at {tail:.3g}, so it may be g2 or g2 − 1: pass baseline=1 or "
                'baseline=0 (--baseline on the command line), or head the column "g2" or "g2-1"'
            )
        return evident
    if curves.baseline == 1 and tail < 0.5:
        curves.warnings.append(f"the curve ends at {tail:.3g}, so it is read as g2 − 1, not as g2")
        return 0.0
    if curves.baseline == 0 and evident == 1:
        curves.warnings.append(f"g2 − 1 ends at {tail:.3g}: if the values are g2, pass baseline=1")
    return curves.baseline


def _level(values: Array) -> float:
    """The median over the lags of the highest channel."""
    highest = np.fmax.reduce(values, axis=1)
    highest = highest[np.isfinite(highest)]
    return float(np.median(highest)) if highest.size else 0.0
