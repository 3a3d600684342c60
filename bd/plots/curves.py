"""Drawing a variable against lag or height, with its error and its theory."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bd.errors import InputError
from bd.plots.style import THEORY, add_legend, add_note, draw_band, new_figure

MICRONS = 1e6
POINTS: dict[str, Any] = {"marker": "o", "markersize": 3.5, "linestyle": "none", "elinewidth": 1}
_MOST_POINTS = 400


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels: in a row, or in two if there are more than three."""
    figure, _ = new_figure(*((2, -(-count // 2)) if count > 3 else (1, count)))
    for spare in figure.axes[count:]:
        spare.remove()
    return figure, figure.axes


def painted(*wanted: tuple[Callable[[Axes, xr.Dataset], None], xr.Dataset | None]) -> Figure:
    """A panel for each painter that is given a result, over the results' notes."""
    given = [(painter, result) for painter, result in wanted if result is not None]
    if not given:
        raise InputError("give at least one result to plot")
    figure, axes = panels(len(given))
    for (painter, result), panel in zip(given, axes, strict=True):
        painter(panel, result)
    notes = dict.fromkeys(result.attrs.get("note", "") for _, result in given)
    add_note(figure, " ".join(filter(None, notes)))
    return figure


def heights_of(panel: Axes, profile: xr.Dataset, label: str) -> Any:
    """Label the axis of a profile, and give its heights in µm: one place if none were measured."""
    z = profile.height.values * MICRONS
    if np.isnan(z).all():
        panel.set(xticks=[], xlabel="all heights")
        return np.zeros(1)
    panel.set_xlabel(f"{label} $z$ (µm)")
    return z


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
    styles: dict[str, Any] = {}
    for name in known:
        assert theory is not None
        kind = theory[name].attrs.get("long_name", "theory")
        style = styles.setdefault(kind, THEORY | ({"linestyle": "-."} if styles else {}))
        curve = (theory[name].sel(lag=result.lag) * curves[name][1]).sel(lag=slice(theory_until))
        panel.plot(curve.lag, curve, color=drawn[name], **style)
    low, high = panel.get_ylim()
    panel.set_ylim(low, high + headroom * (high - low))
    for label, style in styles.items():
        panel.plot([], [], color="0.3", label=label, **style)
    add_legend(panel)
