"""A measured correlogram, from any of the formats, as g2 − 1 against the lag in seconds."""

import math
import os
import warnings

import numpy as np
import xarray as xr

from bd.errors import InputError, PhysicsWarning
from bd.ewdls.files.columns import plain_time_unit, read_columns
from bd.ewdls.files.curves import Curves
from bd.ewdls.files.instruments import read_alv, read_sin
from bd.fields.units import parse_quantity
from bd.io.lines import read_lines
from particles.types import Array

_BLIND_G2 = 0.05  # a detector's dead time leaves g2 near 0, where light gives 1 or more
_HIGHEST_INTERCEPT = 1.2


def read_correlogram(
    path: str | os.PathLike[str], *, lag_unit: str | None = None, baseline: float | None = None
) -> xr.Dataset:
    """Read an ALV .ASC file, a correlator.com .SIN file, or plain columns.

    Returns `g2_minus_1` over (channel, lag), with the lag in s, and `g2_minus_1_error` if the
    file has errors. The attributes hold the header's duration, temperature and so on, in SI.
    Empty channels are dropped, and so are the lags at either end at which nothing was counted.

    lag_unit: such as "ms". It is needed if the file does not state one.
    baseline: what to subtract from the file's values: 1 for g2, 0 for g2 − 1. By default the
        format, the heading or the curve's tail tells.
    """
    lines = list(read_lines(path, []))
    try:
        curves = read_alv(lines) or read_sin(lines) or read_columns(lines)
        dataset = _dataset(curves, _seconds_per_unit(curves.lag_unit, lag_unit), baseline)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for message in curves.warnings:
        warnings.warn(f"{path}: {message}", PhysicsWarning, stacklevel=2)
    return dataset.assign_attrs(source=str(path))


def _seconds_per_unit(stated: str | None, given: str | None) -> float:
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
        baseline = _baseline(values, curves)
    values = values - parse_quantity(baseline, "", key="baseline")

    counted = np.flatnonzero(np.any(values > _BLIND_G2 - 1, axis=1))
    if not counted.size:
        raise InputError(f"nothing is left of the curve above a baseline of {baseline}")
    kept = slice(counted[0], counted[-1] + 1)
    order, values = order[kept], values[kept]
    if (intercept := _level(values[: len(values) // 5 + 1])) > _HIGHEST_INTERCEPT:
        curves.warnings.append(
            f"g2 − 1 starts at {intercept:.3g}, while Gaussian speckle gives at most 1. The file "
            "may hold a sum of runs, which leaves the decay rate as it is, or dust may have passed"
        )

    dimensions, plain = ("channel", "lag"), {"units": "1"}
    dataset = xr.Dataset(
        {"g2_minus_1": (dimensions, values.T, plain)},
        {"channel": channels, "lag": ("lag", curves.lag[order] * seconds_per_unit, {"units": "s"})},
        {"format": curves.format, "baseline": baseline, **curves.header},
    )
    if curves.errors is not None:
        errors = np.broadcast_to(curves.errors, curves.values.shape)[order][:, channels]
        dataset["g2_minus_1_error"] = (dimensions, errors.T, plain)
    if curves.names and any(curves.names):
        dataset.coords["heading"] = ("channel", [curves.names[index] for index in channels])
    return dataset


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
