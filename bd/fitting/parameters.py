"""Fitting numbers of the run file to a scan of first cumulants."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bd.errors import InputError, warn_of
from bd.ewdls.curves.cumulant import cumulants
from bd.ewdls.curves.results import CUMULANT_LABEL, setting_coordinates
from bd.ewdls.optics.setting import Optics, as_settings
from bd.fitting.search import least_squares
from bd.fitting.unknowns import RunKeys
from bd.runfile import SpecLike
from particles.types import Array

_SHAPE_CORRELATION = 0.5  # between two settings


def fit_parameters(
    spec: SpecLike,
    optics: Iterable[Optics],
    first_cumulant: ArrayLike,
    first_cumulant_error: ArrayLike,
    vary: str | Sequence[str],
    *,
    shape_error: ArrayLike = 0.0,
) -> xr.Dataset:
    """Least squares of `first_cumulant(spec, optics)` against measured values, in 1/s.

    `vary` holds dotted keys, such as "particle.length". The run file gives their starting values,
    and each keeps its sign. The errors are taken as independent, except for their part
    `shape_error` (see `fit_cumulant`), which tends to have one sign along a scan.

    Returns `value` and `value_error` (SI) over `parameter`, their `correlation`, the fitted `model`
    beside the data over `setting`, and `chi_squared`. If the model does not fit, the errors are
    scaled up by the root of the reduced χ², with a warning.
    """
    keys, settings = RunKeys(spec, vary), as_settings(optics)
    unknowns = len(keys.parameters)
    measured, error = _checked(first_cumulant, first_cumulant_error, len(settings), unknowns)
    whitening = _whitening(error / measured, np.asarray(shape_error, dtype=float) / measured)

    def residuals(values: dict[str, float]) -> Array:
        # In logarithms, or errors that grow with the measured value would favour the low ones.
        return whitening @ np.log(cumulants(keys.system_at(values), settings) / measured)

    found = least_squares(keys.parameters, residuals, data="the first cumulants")
    variables = {
        "first_cumulant": ("setting", measured, CUMULANT_LABEL),
        "first_cumulant_error": ("setting", error, {"units": "1/s"}),
        "model": ("setting", cumulants(keys.system_at(found.values), settings), {"units": "1/s"}),
    }
    result = found.result("Fit to first cumulants", variables, setting_coordinates(settings))
    result.attrs["warnings"] = warn_of(found.warnings())
    return result


def _whitening(error: Array, shared: Array) -> Array:
    """The matrix that makes these errors independent and of unit size."""
    if not np.all((shared >= 0) & (shared <= error * (1 + 1e-9))):
        raise InputError("shape_error must lie between 0 and first_cumulant_error")
    covariance = _SHAPE_CORRELATION * np.outer(shared, shared)
    np.fill_diagonal(covariance, error**2)
    return np.linalg.inv(np.linalg.cholesky(covariance))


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
