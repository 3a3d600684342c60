"""Correlation functions in a few lines of text."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from bd.ewdls.optics.setting import Optics

_ROWS = 9


def describe_curves(result: xr.Dataset, settings: Sequence[Optics]) -> str:
    """For each setting its optics, its first cumulant if known, and g1 and g2 − 1 at a few lags."""
    lags = result.lag.values
    wanted = np.geomspace(lags[lags > 0][0], lags[-1], _ROWS if len(settings) < 4 else 3)
    rows = np.unique(np.abs(lags - wanted[:, None]).argmin(axis=1))
    lines = []
    for index, optics in enumerate(settings):
        curve = result.isel(setting=index, missing_dims="ignore")
        lines.append(str(optics))
        if "first_cumulant" in curve.coords:
            lines.append(f"first cumulant by quadrature: {float(curve.first_cumulant):.6g} /s")
        lines.append(f"{'lag (s)':>12}{'g1':>19}{'g2 - 1':>19}")
        for row in rows:
            point = curve.isel(lag=row)
            cells = (f"{point[n]:.4f} ± {point[f'{n}_error']:.4f}" for n in ("g1", "g2_minus_1"))
            lines.append(f"{lags[row]:12.4g}" + "".join(f"{cell:>19}" for cell in cells))
        lines.append("")
    return "\n".join(lines)
