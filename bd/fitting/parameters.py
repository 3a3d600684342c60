"""Fitting numbers of the run file to a scan of first cumulants."""

import difflib
import functools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bd.errors import InputError, PhysicsWarning
from bd.ewdls.curves.cumulant import cumulants
from bd.ewdls.curves.results import CUMULANT_LABEL, setting_coordinates
from bd.ewdls.optics.setting import Optics, as_settings
from bd.physics.system import System
from bd.runfile import RunSpec, SpecLike, load_spec
from particles.types import Array

_DIFFERENCE = 2e-3  # in a parameter's logarithm: well above the noise of solver and quadrature
_FARTHEST = np.log(100.0)  # from the start
_MOST_STEPS = 40
_UNLIKELY = 0.01  # the chance of a χ² this high, below which the model is said not to fit
_SHAPE_CORRELATION = 0.5  # between two settings
_LINEAR_UP_TO = 0.25  # relative error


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
    from scipy.optimize import least_squares
    from scipy.special import chdtrc

    spec, settings = load_spec(spec), as_settings(optics)
    keys = [vary] if isinstance(vary, str) else list(vary)
    start = _starting_values(spec, keys)
    measured, error = _checked(first_cumulant, first_cumulant_error, len(settings), len(keys))
    whitening = _whitening(error / measured, np.asarray(shape_error, dtype=float) / measured)
    if spec.wall.hydrodynamics == "resolved" and any(k.startswith("particle.") for k in keys):
        message = "each trial shape needs its own resolved table, so this fit is slow"
        warnings.warn(message, PhysicsWarning, stacklevel=2)

    @functools.cache
    def model(*logarithms: float) -> Array:
        values = (start * np.exp(logarithms)).tolist()
        try:
            with warnings.catch_warnings(action="ignore", category=PhysicsWarning):
                return cumulants(
                    System(spec.replace(dict(zip(keys, values, strict=True)))), settings
                )
        except InputError:
            if not any(logarithms):
                raise
            return np.full(len(settings), np.nan)  # no such particle: the search steps back

    def residuals(logarithms: Array) -> Array:
        # In logarithms, or errors that grow with the measured value would favour the low ones.
        return whitening @ np.log(model(*logarithms) / measured)

    found = least_squares(
        residuals,
        np.zeros(len(keys)),
        functools.partial(_jacobian, residuals),
        bounds=(-_FARTHEST, _FARTHEST),
        x_scale=0.3,
        ftol=1e-5,
        xtol=1e-5,
        max_nfev=_MOST_STEPS,
    )
    for key, column in zip(keys, found.jac.T, strict=True):
        if not np.abs(np.linalg.solve(whitening, column)).max() > 1e-9:
            raise InputError(f"the first cumulants do not depend on {key}, so it cannot be fitted")
    _, singular, directions = np.linalg.svd(found.jac, full_matrices=False)
    covariance = directions.T / np.maximum(singular, 1e-12 * singular[0]) ** 2 @ directions
    spread = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(spread, spread)

    chi_squared, freedom = 2 * found.cost, len(settings) - len(keys)
    caveats = []
    if freedom and chdtrc(freedom, chi_squared) < _UNLIKELY:
        spread = spread * np.sqrt(chi_squared / freedom)
        caveats.append(
            f"the model does not fit (χ² = {chi_squared:.4g} for {freedom} degrees of freedom). "
            "The errors are scaled up, but the values may be wrong: try another start or other keys"
        )
    if not found.success or np.abs(found.x).max() > 0.99 * _FARTHEST:
        caveats.append("the fit did not converge within a factor of 100 of the starting values")
    if loose := [key for key, part in zip(keys, spread, strict=True) if part > _LINEAR_UP_TO]:
        caveats.append(f"the scan hardly determines {' and '.join(loose)}, so the errors are rough")
    for caveat in caveats:
        warnings.warn(caveat, PhysicsWarning, stacklevel=2)

    values, si, plain = start * np.exp(found.x), {"units": "SI"}, {"units": "1"}
    return xr.Dataset(
        {
            "value": ("parameter", values, si),
            "value_error": ("parameter", np.abs(values) * spread, si),
            "correlation": (
                ("parameter", "other"),
                correlation * np.outer(*[np.sign(start)] * 2),
                plain,
            ),
            "first_cumulant": ("setting", measured, CUMULANT_LABEL),
            "first_cumulant_error": ("setting", error, {"units": "1/s"}),
            "model": ("setting", model(*found.x), {"units": "1/s"}),
            "chi_squared": ((), chi_squared, plain),
        },
        {"parameter": keys, "other": keys, **setting_coordinates(settings)},
        {"degrees_of_freedom": freedom, "warnings": caveats},
    )


def _whitening(error: Array, shared: Array) -> Array:
    """The matrix that makes these errors independent and of unit size."""
    if not np.all((shared >= 0) & (shared <= error * (1 + 1e-9))):
        raise InputError("shape_error must lie between 0 and first_cumulant_error")
    covariance = _SHAPE_CORRELATION * np.outer(shared, shared)
    np.fill_diagonal(covariance, error**2)
    return np.linalg.inv(np.linalg.cholesky(covariance))


def _jacobian(residuals: Callable[[Array], Array], point: Array) -> Array:
    columns = []
    for step in _DIFFERENCE * np.eye(len(point)):
        change = residuals(point + step) - residuals(point)
        if np.isnan(change).any():
            change = residuals(point) - residuals(point - step)
        columns.append(np.nan_to_num(change) / _DIFFERENCE)
    return np.stack(columns, axis=1)


def _starting_values(spec: RunSpec, keys: Sequence[str]) -> Array:
    tables = {name: table for name, table in spec.to_dict().items() if name not in ("run", "start")}
    known = dict(_real_numbers(tables))
    if not keys or len(set(keys)) < len(keys):
        raise InputError(f"name each key to vary once, from: {', '.join(known)}")
    for key in keys:
        if key not in known:
            close = [name for name in known if name.endswith(f".{key}")]
            close = close or difflib.get_close_matches(key, known, n=1, cutoff=0.8)
            hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(known)}"
            raise InputError(f"{key} is not a continuous number of this run file: {hint}")
        if known[key] == 0:
            raise InputError(f"{key} is 0: give it a starting value of the right size and sign")
    return np.array([known[key] for key in keys])


def _real_numbers(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _real_numbers(value, f"{prefix}{key}.")
        elif isinstance(value, float):
            yield prefix + key, value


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
