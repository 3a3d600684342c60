"""Fitting numbers of the run file to all the measured curves of a scan at once."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from bd.errors import InputError, warn_of
from bd.ewdls.files.correlogram import read_correlogram
from bd.ewdls.optics.named import optical_coordinates
from bd.ewdls.optics.setting import Optics
from bd.fields.rules import is_list
from bd.fields.units import QuantityLike
from bd.fitting.comparison import Comparison
from bd.fitting.curve import Curve, by_channel, named_warnings
from bd.fitting.fitted_curves import curve_variables, curve_warnings, is_share_unknown
from bd.fitting.joint import fit_jointly
from bd.fitting.result import readable
from bd.fitting.scan import Scan, misfit_advice
from bd.fitting.search import counted
from bd.physics.system import System
from bd.runfile import SpecLike
from particles.types import Array

Correlogram: TypeAlias = xr.Dataset | str | os.PathLike[str]

_TRIALS_PER_PARAMETER = 12  # about
_CHECKS = "Check the optics and the coherence, and look for afterpulses (raise min_lag)"


def fit_curves(
    spec: SpecLike,
    settings: Optics | Iterable[Optics],
    correlograms: Correlogram | Iterable[Correlogram],
    vary: str | Sequence[str],
    *,
    coherence: float | Sequence[float | None] | None = None,
    particle_share: float | Sequence[float | None] | None = None,
    duration: QuantityLike | Sequence[QuantityLike | None] | None = None,
    channel: int | Sequence[int | None] | None = None,
    min_lag: QuantityLike | Sequence[QuantityLike | None] | None = None,
    max_lag: QuantityLike | Sequence[QuantityLike | None] | None = None,
    near_wall: bool = True,
    progress: bool | None = None,
) -> xr.Dataset:
    """Least squares of the predicted curves against measured ones, with a correlator's noise.

        g2 − 1 = β [X² |g1|² + 2X(1 − X) Re g1] + baseline

    Each curve has its own coherence β, particles' share X of the light, and baseline.

    settings: an `Optics` for each curve.
    correlograms: for each, a result of `read_correlogram`, or the file's path. One correlogram
        with a channel for each setting will do too.
    vary: dotted keys of the run file, such as "particle.length", which start at its values; and
        "optics.intensity_depth", "optics.field_depth" or "optics.kappa".
    near_wall: False takes the wall, the forces that go with it and κ out of the model.
    progress: show a bar. Default: if the fit takes a while.

    The others take one value for all the curves, or a list:

    coherence: the instrument's β, taken as known to 1 %. Or give
    particle_share: X, taken as exact; 1 is homodyne. Either makes the errors smaller.
    duration: of the measurement, s, which sets the speckle noise. Default: the file's.
    channel: default: the mean of the channels, if they agree.
    min_lag, max_lag: the lags to fit, s. Default: from the first to well past the decay.

    Returns `value` and `value_error` (SI) over `parameter`, their `correlation` and `chi_squared`;
    over `setting`, each curve's `intercept`, `particle_share` and `baseline` with their errors;
    and over (setting, point), `lag`, `g2_minus_1`, its `noise`, the `fit` and the `residual`.
    The attribute `indistinguishable` lists the groups of keys that the data cannot tell apart.

    >>> spec = {"particle": {"shape": "sphere", "diameter": "200 nm"},
    ...         "fluid": {"viscosity": "1 mPa s", "temperature": 295},
    ...         "wall": {"hydrodynamics": "none"}}
    >>> optics = bd.ewdls.Optics("10 / um", "5 / um", "10 / um")
    >>> data = bd.ewdls.predict(spec, optics, coherence=0.9)
    >>> spec["particle"]["diameter"] = "300 nm"
    >>> fit = bd.ewdls.fit_curves(spec, optics, data, "particle.diameter", duration="1 h")
    >>> round(fit.value.item() * 1e9)
    200
    """
    scan = Scan(spec, settings, vary, near_wall)
    measured = _correlograms(correlograms, len(scan.settings))
    options = {"channel": channel, "min_lag": min_lag, "duration": duration}
    options |= {"coherence": coherence, "particle_share": particle_share, "max_lag": max_lag}
    result = fit_scan(scan, measured, _rows(options, len(measured)), progress)[0]
    return result.assign_attrs(warnings=warn_of(result.attrs["warnings"]))


def fit_scan(
    scan: Scan,
    correlograms: Sequence[xr.Dataset],
    options: Sequence[dict[str, Any]],
    progress: bool | None = None,
) -> tuple[xr.Dataset, System]:
    """`fit_curves`, from each curve's own options, and the fitted sample. It issues no warning."""
    sources = [data.attrs.get("source", f"curve {k}") for k, data in enumerate(correlograms)]
    curves = list(map(comparison, correlograms, options, sources))
    with counted(progress, _TRIALS_PER_PARAMETER * (len(scan.parameters) + 1)) as tick:

        def model(values: dict[str, float]) -> list[tuple[Array, Array]]:
            tick()
            return scan.fields(values, [curve.lags for curve in curves])

        fit = fit_jointly(scan.parameters, curves, model)

    system, settings = scan.at(fit.estimate.values)
    variables, coordinates = curve_variables(fit, curves)
    coordinates |= optical_coordinates(settings) | {"source": ("setting", sources)}
    count = len(scan.parameters)
    result = fit.estimate.result("Fit to whole curves", variables, coordinates, count=count)
    caveats = [text for data in correlograms for text in data.attrs.get("warnings", ())]
    caveats += scan.warnings(system, settings, [curve.lags for curve in curves]) + named_warnings(
        sources, curve_warnings(fit, curves)
    )
    caveats += fit.estimate.warnings(f"{misfit_advice(system)}. {_CHECKS}")
    if fit.rival is not None:
        values = [f"{p.name} = {readable(fit.rival[p.name], 0, p.unit)}" for p in scan.parameters]
        caveats.append(
            f"the curves cannot tell this fit from one with {', '.join(values)} and other shares "
            "of static light: give the instrument's coherence, or particle_share"
        )
    elif is_share_unknown(fit, curves):
        caveats.append(
            "the curves hardly determine their share of static light, which makes the errors wide "
            "and may bias the values: give the instrument's coherence, or particle_share"
        )
    result.attrs["warnings"] = caveats
    return result, system


def comparison(correlogram: xr.Dataset, options: dict[str, Any], source: str) -> Comparison:
    """Of one curve, from the keyword arguments of `fit_curves` that belong to it."""
    try:
        channel, duration = options.get("channel"), options.get("duration")
        curve = Curve.of(correlogram, channel, options.get("min_lag") or 0.0, duration)
        return Comparison(curve, *map(options.get, ("coherence", "particle_share", "max_lag")))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def as_correlogram(source: Correlogram) -> xr.Dataset:
    return by_channel(read_correlogram(source) if isinstance(source, str | os.PathLike) else source)


def _correlograms(given: Correlogram | Iterable[Correlogram], count: int) -> list[xr.Dataset]:
    if isinstance(given, xr.Dataset | str | os.PathLike) or not isinstance(given, Iterable):
        given = [given]
    found = [as_correlogram(entry) for entry in given]
    if len(found) == 1 and found[0].sizes["channel"] == count:
        return [found[0].isel(channel=[index]) for index in range(count)]
    if len(found) != count:
        raise InputError(f"there are {len(found)} correlograms for {count} settings of the optics")
    return found


def _rows(options: dict[str, Any], count: int) -> list[dict[str, Any]]:
    for name, value in options.items():
        if is_list(value) and len(value) != count:
            raise InputError(f"{name} has {len(value)} values for {count} curves")
    columns = {
        name: np.asarray(value, dtype=object) if is_list(value) else [value] * count
        for name, value in options.items()
    }
    return [{name: column[index] for name, column in columns.items()} for index in range(count)]
