"""Correlation functions in a few lines of text."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from bd.analysis.describe import with_error
from bd.ewdls.optics.setting import Optics

_ROWS = 9
_SOLVED, _SAMPLED = "by solving the Smoluchowski equation", "by sampling paths"


def describe_curves(result: xr.Dataset, settings: Sequence[Optics]) -> str:
    """For each setting its optics, its first cumulant if known, and g1 and g2 − 1 at a few lags."""
    lags = result.lag.values
    wanted = np.geomspace(lags[lags > 0][0], lags[-1], _ROWS if len(settings) < 4 else 3)
    rows = np.unique(np.abs(lags - wanted[:, None]).argmin(axis=1))
    columns, lines = {"g1": "g1", "g2_minus_1": "g2 - 1"}, []
    if np.any(np.abs(result.g1_imaginary) > 5 * result.g1_imaginary_error + 1e-3):
        columns = {"g1": "Re g1", "g1_imaginary": "Im g1", "g2_minus_1": "g2 - 1"}
    for index, optics in enumerate(settings):
        curve = result.isel(setting=index, missing_dims="ignore")
        lines.append(str(optics))
        if "first_cumulant" in curve.coords:
            lines.append(f"first cumulant by quadrature: {float(curve.first_cumulant):.6g} /s")
        if "method" in result.attrs:
            lines.append(_SAMPLED if curve.time_step else _SOLVED)
        lines.append(f"{'lag (s)':>12}" + "".join(f"{title:>24}" for title in columns.values()))
        for row in rows:
            point = curve.isel(lag=row)
            cells = (_cell(float(point[name]), float(point[f"{name}_error"])) for name in columns)
            lines.append(f"{lags[row]:12.4g}" + "".join(f"{cell:>24}" for cell in cells))
        lines.append("")
    return "\n".join(lines)


def describe_spectrum(spectrum: xr.Dataset, settings: Sequence[Optics]) -> str:
    """For each setting its optics, its first cumulant, and where its rates lie."""
    lines = []
    for index, optics in enumerate(settings):
        own = spectrum.isel(setting=index, missing_dims="ignore")
        rates, density = own.rate.values, own.density.values
        below = float(own.slow_share) + np.cumsum(density) * np.log(rates[1] / rates[0])
        low, middle, high = np.interp([0.1, 0.5, 0.9], below, rates)
        lines += [str(optics), f"first cumulant: {float(own.first_cumulant):.6g} /s"]
        lines.append(f"the rates peak at {rates[density.argmax()]:.3g} /s")
        if own.slow_share > 0.005:
            lines.append(f"{float(own.slow_share):.1%} of g1 is slower than {rates[0]:.2g} /s")
        if own.slow_share < 0.1:
            lines.append(f"10, 50 and 90 % lie below {low:.3g}, {middle:.3g} and {high:.3g} /s")
    return "\n".join(lines)


def _cell(value: float, error: float) -> str:
    """With no more than five decimals, since a curve's tail is all zeros."""
    return with_error(round(value, 5), error) if error >= 1e-3 else f"{value:z.5f} ± {error:.5f}"
