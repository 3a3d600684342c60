"""The first cumulant of a measured correlogram."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from bd.errors import InputError, warn_of
from bd.ewdls.optics.detection import Detection
from bd.fields.units import QuantityLike
from bd.fitting.curve import Curve
from bd.fitting.noise import LEAST_NOISE, UNKNOWN_DURATION, photon_noise, speckle_modes
from bd.fitting.result import FitResult
from bd.fitting.slope import Correction, fit_slope
from particles.types import Array

_WINDOW = (1e-3, 1.0)  # of Γt
_LEAST_POINTS = 12
_ROUNDS, _ROUGH_ROUNDS = 8, 4
_HOMODYNE_INTERCEPT = 0.8
# Where the mean rate over the window is below this part of Γ, and the error above this part, the
# wall's term is large and ill known (benchmarks/ewdls_fit.py).
_STRETCHED, _NOISY = 0.55, 0.08
_LATE = (100, 1000)  # Γt


class _Fit(NamedTuple):
    intercept: float
    rate: float
    detection: Detection
    window: slice
    noise: Array
    last: Correction


def fit_cumulant(
    correlogram: xr.Dataset,
    *,
    particle_share: float | None = None,
    coherence: float | None = None,
    duration: QuantityLike | None = None,
    channel: int | None = None,
    min_lag: QuantityLike = 0.0,
    near_wall: bool = True,
) -> xr.Dataset:
    """Γ = −dg1/dt at t = 0, from `g2_minus_1` over `lag` and, if there is one, `channel`.

    Returns `first_cumulant` (1/s) and `intercept` with their standard errors, `particle_share`,
    `reduced_chi_squared`, and over the fitted lags `g2_minus_1`, its `noise` and the `fit`.
    `shape_error` is the part of Γ's error that comes from not knowing the curve's shape, which
    repeating the measurement does not average away.

    particle_share: X, the particles' share of the intensity. Or give
    coherence: the instrument's β, and X follows from the intercept βX(2 − X). With neither
        the detection is taken as homodyne, X = 1.
    duration: of the measurement, s, which sets the speckle noise. Default: the file's.
    channel: default: the mean of the channels, if they agree.
    min_lag: leave out shorter lags, such as those spoilt by afterpulses, s.
    near_wall: allow for the fast relaxations at a wall. False suits scattering in the bulk.

    >>> import xarray as xr
    >>> lag = np.geomspace(1e-6, 0.1, 100)
    >>> data = xr.Dataset({"g2_minus_1": ("lag", 0.9 * np.exp(-2 * 300 * lag))}, {"lag": lag})
    >>> round(bd.ewdls.fit_cumulant(data, duration="10 min").first_cumulant.item())
    300
    """
    given = Detection.known(coherence, particle_share)
    curve = Curve.of(correlogram, channel, min_lag, duration)
    fit = _converge(curve, given, coherence is not None, near_wall)

    intercept_error = fit.intercept * fit.last.intercept_error
    relative_error = fit.last.rate_error
    if coherence is not None:
        # Γ ∝ 2 − X, and X is known only as well as the intercept.
        low, high = (_share(fit.intercept + k * 2 * intercept_error, given) for k in (-1, 1))
        relative_error = math.hypot(relative_error, (high - low) / 4 / (2 - (high + low) / 2))
    chi_squared = float(np.sum((fit.last.misfit / fit.noise) ** 2) / (len(fit.noise) - 3))
    caveats = _warnings(fit, curve, chi_squared, relative_error)
    is_stretched = fit.last.g1[-1] > math.exp(-_STRETCHED * fit.rate * curve.lag[fit.window][-1])
    if near_wall and is_stretched and relative_error > _NOISY:
        caveats.append(
            "the curve is noisy and far from an exponential, as where q ≪ κ. Γ may then be off by "
            "up to 20 %, and its error is too small: fit the whole curves (fit_curves, or "
            "`bd fit --curves`)"
        )
    if coherence is None and particle_share is None and fit.intercept < _HOMODYNE_INTERCEPT:
        caveats.append(
            f"the intercept is only {fit.intercept:.2f}. If static light is the cause, Γ is up to "
            f"{1 + math.sqrt(1 - fit.intercept):.2f} times this homodyne value: give the "
            "instrument's coherence, or particle_share"
        )
    if coherence is not None and fit.intercept - 3 * intercept_error > given.coherence:
        caveats.append(f"the intercept, {fit.intercept:.3f}, exceeds the coherence that was given")
    source = f"{correlogram.attrs['source']}: " if "source" in correlogram.attrs else ""
    caveats = warn_of([*correlogram.attrs.get("warnings", ()), *(source + c for c in caveats)])

    plain, per_second = {"units": "1"}, {"units": "1/s"}
    # The fit includes this measurement's speckle noise, and so does the intercept that is shown.
    fitted = curve.value[fit.window] - fit.last.misfit
    intercept = fitted[0] / _shape(fit.detection, fit.last.g1[0])[0]
    return FitResult(
        {
            "first_cumulant": ((), fit.rate, per_second),
            "first_cumulant_error": ((), fit.rate * relative_error, per_second),
            "shape_error": ((), fit.rate * fit.last.shape_error, per_second),
            "intercept": ((), intercept, plain),
            "intercept_error": ((), intercept_error, plain),
            "particle_share": ((), fit.detection.particle_share, plain),
            "reduced_chi_squared": ((), chi_squared, plain),
            "g2_minus_1": ("lag", curve.value[fit.window], plain),
            "noise": ("lag", fit.noise, plain),
            "fit": ("lag", fitted, plain),
        },
        {"lag": ("lag", curve.lag[fit.window], {"units": "s"})},
        {"title": "First cumulant", "warnings": caveats}
        | ({} if channel is None else {"channel": channel}),
    )


def _converge(curve: Curve, given: Detection, share_is_free: bool, near_wall: bool) -> _Fit:
    """Gauss-Newton steps. The window and the noise follow the estimate, and are then held."""
    intercept, rate = curve.rough_intercept_and_rate()
    duration = curve.duration
    known_lag, known_g1 = np.zeros(1), np.ones(1)
    for index in range(_ROUNDS):
        share = _share(intercept, given) if share_is_free else given.particle_share
        detection = Detection(min(intercept / (share * (2 - share)), 1.0), share)
        if index <= _ROUGH_ROUNDS:
            window = _window(curve.lag, rate)
        lag, value = curve.lag[window], curve.value[window]
        decay = np.exp(-rate * lag)
        g1 = np.interp(lag, known_lag, known_g1) if index else decay
        shape, slope = _shape(detection, g1)
        if index <= _ROUGH_ROUNDS:
            noise = photon_noise(lag, value - intercept * (shape if index > 1 else 0.0))
            if duration is None:
                noise = np.fmax(noise, curve.error[window])
            noise = np.maximum(noise, intercept * LEAST_NOISE)
            speckle = np.zeros((len(lag), 0))
        if index == _ROUGH_ROUNDS and duration is not None and duration < math.inf:
            speckle = speckle_modes(lag, curve.smooth_g1(intercept, share), detection, duration)
            speckle *= intercept / detection.g2_minus_1(1.0)
        residual = value - intercept * (shape + slope * (decay - g1))
        response = intercept * shape, intercept * slope
        step = fit_slope(rate * lag, residual, response, noise, speckle, near_wall)
        intercept *= float(np.clip(1 + step.intercept, 0.5, 2))
        rate *= float(np.clip(1 + step.rate, 0.5, 2))
        known_lag, known_g1 = lag, step.g1
    return _Fit(intercept, rate, detection, window, noise, step)


def _shape(detection: Detection, g1: Array) -> tuple[Array, Array]:
    """g2 − 1 in units of its intercept, and its derivative with respect to g1."""
    intercept = detection.g2_minus_1(1.0)
    return detection.g2_minus_1(g1) / intercept, detection.slopes(g1)[0] / intercept


def _share(intercept: float, given: Detection) -> float:
    return 1 - math.sqrt(np.clip(1 - intercept / given.coherence, 0, 1 - 1e-9))


def _window(lag: Array, rate: float) -> slice:
    first, last = np.searchsorted(lag * rate, _WINDOW)
    if last - first < _LEAST_POINTS:
        raise InputError(
            f"only {last - first} lags lie within the decay time of about {1 / rate:.2g} s, "
            f"and the fit needs {_LEAST_POINTS}. If that decay is the detector's, raise min_lag"
        )
    return slice(first, last)


def _warnings(fit: _Fit, curve: Curve, chi_squared: float, relative_error: float) -> list[str]:
    caveats = []
    if curve.duration is None:
        caveats.append(
            f"{UNKNOWN_DURATION}, so the error of Γ leaves out the speckle noise and may be too "
            "small: give the duration"
        )
    if chi_squared > 1.5 + 6 / math.sqrt(len(fit.noise)):
        caveats.append(
            f"the fit is poor (reduced χ² = {chi_squared:.3g}), so Γ and its error are doubtful: "
            "look for afterpulses (raise min_lag), vibration or flow"
        )
    if relative_error > 0.3 or abs(fit.last.rate) > max(fit.last.rate_error, 0.01):
        caveats.append("the data hardly determine Γ, and its error is only a rough guide")
    late = np.median(curve.value[curve.lag * fit.rate < _LATE[1]][-8:]) / fit.intercept
    if curve.lag[-1] * fit.rate > _LATE[0] and late > 0.15:
        caveats.append(
            f"g2 − 1 is still {late:.0%} of its intercept after {_LATE[0]} decay times. "
            "If dust or drift is the cause, subtract that baseline when reading the file; if the "
            "fitted decay is the detector's, raise min_lag"
        )
    return caveats
