"""A prediction laid over a measured curve."""

import numpy as np
import xarray as xr

from bd.errors import InputError
from bd.ewdls.optics.detection import Detection
from bd.fitting.curve import Curve


def overlay(correlogram: xr.Dataset, fit: xr.Dataset, prediction: xr.Dataset) -> xr.Dataset:
    """`measured`, `predicted` and `residual` g2 − 1, at the measured lags that are predicted.

    `fit` is the correlogram's `fit_cumulant`. It supplies the channel, the intercept and the
    particles' share, and nothing else is adjusted. `prediction` is one setting of `predict`.

    >>> spec = {"particle": bd.Sphere(diameter=3e-7), "wall": {"hydrodynamics": "none"}}
    >>> spec["fluid"] = {"viscosity": "1 mPa s", "temperature": 295}
    >>> optics = bd.ewdls.Optics("10 / um", "5 / um", "10 / um")
    >>> data = bd.ewdls.predict(spec, optics, coherence=0.9)
    >>> fit = bd.ewdls.fit_cumulant(data, duration="1 h")
    >>> bool(abs(bd.ewdls.overlay(data, fit, bd.ewdls.predict(spec, optics)).residual).max() < 1e-3)
    True
    """
    from scipy.interpolate import CubicSpline

    if prediction["g1"].dims != ("lag",):
        raise InputError("overlay takes one setting of a prediction: use .isel(setting=k)")
    curve = Curve.of(correlogram, fit.attrs.get("channel"), float(fit.lag[0]))
    covered = curve.lag <= prediction.lag.values[-1]
    lag, measured = curve.lag[covered], curve.value[covered]
    known = prediction.sel(lag=prediction.lag > 0)
    # At a wall g1 is a power series in √t, whose term in √t itself is zero.
    nodes = np.sqrt(np.r_[0.0, known.lag])
    field = np.r_[1.0, known.g1 + 1j * known.get("g1_imaginary", 0.0)]
    g1 = CubicSpline(nodes, field, bc_type=("clamped", "natural"))(np.sqrt(lag))
    g1_error = np.interp(np.sqrt(lag), nodes, np.r_[0.0, known.g1_error])

    detection = Detection(1.0, float(fit.particle_share))
    scale = float(fit.intercept) / detection.g2_minus_1(1.0)
    predicted = scale * detection.g2_minus_1(g1.real, g1.imag)
    variables = {
        "measured": measured,
        "predicted": predicted,
        "predicted_error": scale * np.hypot(*detection.slopes(g1.real, g1.imag)) * g1_error,
        "residual": measured - predicted,
    }
    return xr.Dataset(
        {name: ("lag", values, {"units": "1"}) for name, values in variables.items()},
        {"lag": ("lag", lag, {"units": "s"})},
    )
