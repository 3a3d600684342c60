"""Fitting numbers of the run file to a scan of first cumulants."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bd.errors import InputError, warn_of
from bd.ewdls.curves.cumulant import cumulants
from bd.ewdls.curves.results import CUMULANT_LABEL
from bd.ewdls.optics.named import optical_coordinates
from bd.ewdls.optics.setting import Optics
from bd.fitting.noise import whitening
from bd.fitting.scan import Scan, misfit_advice
from bd.fitting.search import counted, least_squares
from bd.physics.system import System
from bd.runfile import SpecLike
from particles.types import Array

_SHAPE_CORRELATION = 0.5  # between two settings
_TRIALS_PER_PARAMETER = 6  # about


def fit_parameters(
    spec: SpecLike,
    optics: Iterable[Optics],
    first_cumulant: ArrayLike,
    first_cumulant_error: ArrayLike,
    vary: str | Sequence[str],
    *,
    shape_error: ArrayLike = 0.0,
    near_wall: bool = True,
) -> xr.Dataset:
    """Least squares of `first_cumulant(spec, optics)` against measured values.

        χ² = rᵀ C⁻¹ r,    r = ln(model / measured)

    first_cumulant, first_cumulant_error: 1/s, shape (setting,).
    vary: dotted keys, such as "particle.length", or the depth, as in `fit_curves`. The run file
        gives their starting values, and each keeps its sign.
    shape_error: 1/s; the part of the errors (see `fit_cumulant`) that tends to have one sign
        along a scan. The rest is taken as independent.
    near_wall: False takes the wall, the forces that go with it and κ out of the model.

    Returns `value` and `value_error` (SI) over `parameter`, their `correlation`, the fitted `model`
    beside the data over `setting`, and `chi_squared`. If the model does not fit, the errors are
    scaled up by the root of the reduced χ², with a warning.

    >>> spec = {"particle": {"shape": "sphere", "diameter": "300 nm"},
    ...         "fluid": {"viscosity": "1 mPa s", "temperature": 295}}
    >>> optics = [bd.ewdls.Optics("18.7 / um", 0, 0)]
    >>> key = "particle.diameter"
    >>> fit = bd.ewdls.fit_parameters(spec, optics, [1511], 15, key, near_wall=False)
    >>> round(fit.value.item() * 1e9), round(fit.value_error.item() * 1e9)
    (100, 1)
    """
    scan = Scan(spec, optics, vary, near_wall)
    result = fit_rates(scan, first_cumulant, first_cumulant_error, shape_error)[0]
    return result.assign_attrs(warnings=warn_of(result.attrs["warnings"]))


def fit_rates(
    scan: Scan, rates: ArrayLike, errors: ArrayLike, shape_error: ArrayLike
) -> tuple[xr.Dataset, System, list[Optics]]:
    """`fit_parameters`, with the fitted sample and optics too. It issues no warning."""
    measured, error = _checked(rates, errors, len(scan.settings), len(scan.parameters))
    whiten = _whitening(error / measured, np.asarray(shape_error, dtype=float) / measured)
    with counted(None, _TRIALS_PER_PARAMETER * (len(scan.parameters) + 1)) as tick:

        def residuals(values: dict[str, float]) -> Array:
            tick()
            # In logarithms, or errors that grow with the measured value would favour the low ones.
            return whiten @ np.log(cumulants(*scan.at(values)) / measured)

        found = least_squares(scan.parameters, residuals, data="the first cumulants")
    system, settings = scan.at(found.values)
    variables = {
        "first_cumulant": ("setting", measured, CUMULANT_LABEL),
        "first_cumulant_error": ("setting", error, {"units": "1/s"}),
        "model": ("setting", cumulants(system, settings), {"units": "1/s"}),
    }
    result = found.result("Fit to first cumulants", variables, optical_coordinates(settings))
    caveats = scan.warnings(system, settings) + found.warnings(misfit_advice(system))
    result.attrs["warnings"] = caveats
    return result, system, settings


def _whitening(error: Array, shared: Array) -> Array:
    """The matrix that makes these errors independent and of unit size."""
    if not np.all((shared >= 0) & (shared <= error * (1 + 1e-9))):
        raise InputError("shape_error must lie between 0 and first_cumulant_error")
    covariance = _SHAPE_CORRELATION * np.outer(shared, shared)
    np.fill_diagonal(covariance, error**2)
    return whitening(covariance)


def _checked(
    values: ArrayLike, errors: ArrayLike, count: int, unknowns: int
) -> tuple[Array, Array]:
    measured, error = np.asarray(values, dtype=float), np.asarray(errors, dtype=float)
    if measured.shape != (count,) or error.shape not in ((), (count,)):
        raise InputError(f"give a first cumulant and its error for each of the {count} settings")
    if not all(np.all(np.isfinite(part) & (part > 0)) for part in (measured, error)):
        raise InputError("the first cumulants and their errors must be positive and finite")
    if count < unknowns:
        raise InputError(f"{unknowns} parameters cannot be fitted to {count} first cumulants")
    return measured, np.broadcast_to(error, (count,)).copy()
