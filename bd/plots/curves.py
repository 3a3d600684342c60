"""Drawing a variable against lag, with its error and its theory."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bd.plots.style import THEORY, add_legend, draw_band, new_figure

MICRONS = 1e6
_MOST_POINTS = 400


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels: in a row, or four in a square."""
    figure, _ = new_figure(*((2, 2) if count == 4 else (1, count)))
    return figure, figure.axes


def on_log_axis(result: xr.Dataset) -> xr.Dataset:
    """As many of the positive lags as a logarithmic axis can show."""
    lags = result.lag.values
    wanted = np.searchsorted(lags, np.geomspace(lags[1], lags[-1], _MOST_POINTS))
    return result.isel(lag=np.unique(np.clip(wanted, 1, len(lags) - 1)))


def draw_curves(
    panel: Axes,
    result: xr.Dataset,
    theory: xr.Dataset | None,
    curves: dict[str, tuple[str, Any]],
    theory_label: str = "",
    theory_until: float | None = None,
    headroom: float = 0.0,
) -> None:
    """Draw those of `curves`, name → (label, factor), that are in the result, and the legend."""
    drawn = {}
    for name, (label, factor) in curves.items():
        if name in result:
            value, error = result[name] * factor, result[f"{name}_error"] * factor
            marker = "o" if result.sizes["lag"] < 5 else None
            drawn[name] = draw_band(panel, result.lag, value, error, label=label, marker=marker)
    first, last = result.lag.values[[0, -1]]
    panel.set(xlim=(first / 1.3, last * 1.3), xscale="log", xlabel=f"lag $t$ ({result.lag.units})")
    known = [name for name in drawn if theory is not None and name in theory]
    for name in known:
        assert theory is not None
        curve = (theory[name].sel(lag=result.lag) * curves[name][1]).sel(lag=slice(theory_until))
        panel.plot(curve.lag, curve, color=drawn[name], **THEORY)
    low, high = panel.get_ylim()
    panel.set_ylim(low, high + headroom * (high - low))
    if known and theory_label:
        panel.plot([], [], color="0.3", label=theory_label, **THEORY)
    add_legend(panel)
