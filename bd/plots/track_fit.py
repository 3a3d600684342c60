"""The figure of a fit to tracks."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bd.plots.curves import MICRONS, POINTS, heights_of, painted
from bd.plots.style import COLOURS, THEORY, add_legend


def plot_track_fit(result: xr.Dataset) -> Figure:
    """The heights and steps of `bd.analysis.fit_tracks` beside the model's, and the residuals."""
    painters = {"density": _density, "height": _moving, "rotation": _turning, "velocity": _drifting}
    wanted = [(painter, result) for name, painter in painters.items() if name in result]
    return painted(*wanted, (_residuals, result))


def _density(panel: Axes, result: xr.Dataset) -> None:
    z = result.level * MICRONS
    panel.plot(z, result.density / MICRONS, "o", markersize=3.5, label="tracks")
    if "density_model" in result:
        model = result.density_model / MICRONS
        panel.plot(z, model, color="k", label="Boltzmann, with the noise", **THEORY)
    panel.set(xlabel="measured $z$ (µm)", ylabel="probability density (1/µm)", ylim=(0, None))
    add_legend(panel)


def _moving(panel: Axes, result: xr.Dataset) -> None:
    _draw(panel, result, {"parallel": r"$D_\parallel$", "normal": r"$D_\perp$"}, MICRONS**2)
    panel.set_ylabel("diffusion coefficient (µm²/s)")


def _turning(panel: Axes, result: xr.Dataset) -> None:
    _draw(panel, result, {"rotation": "$D_r$"}, 1.0)
    panel.set_ylabel("rotational diffusion coefficient (1/s)")


def _drifting(panel: Axes, result: xr.Dataset) -> None:
    _draw(panel, result, {"velocity": "tracks"}, MICRONS)
    panel.set_ylabel("velocity along the flow (µm/s)")


def _draw(panel: Axes, result: xr.Dataset, labels: dict[str, str], scale: float) -> None:
    z = heights_of(panel, result, "measured")
    line: dict[str, Any] = THEORY | ({"marker": "_", "markersize": 30} if len(z) == 1 else {})
    for (name, label), colour in zip(labels.items(), COLOURS, strict=False):
        if name in result:
            value, error = result[name] * scale, result[f"{name}_error"] * scale
            panel.errorbar(z, value, abs(error), color=colour, label=label, **POINTS)
            panel.plot(z, result[f"{name}_model"] * scale, color=colour, **line)
    panel.plot([], [], color="0.3", label="model, filmed alike", **THEORY)
    low, high = panel.get_ylim()
    panel.set_ylim(min(low, 0), 1.2 * high if high > 0 else 0)
    add_legend(panel, loc="lower right")


def _residuals(panel: Axes, result: xr.Dataset) -> None:
    kinds = result.kind.values
    groups = np.char.replace(kinds, "_", " ")
    names, first, middles = list(dict.fromkeys(groups)), 0.0, []
    panel.axhspan(-2, 2, color="0.9", linewidth=0)
    for name in names:
        residuals = result.residual.values[groups == name]
        width = max(len(residuals), 4)
        place = first + (width - len(residuals)) / 2 + np.arange(len(residuals))
        panel.plot(place, residuals, "o", markersize=3.5)
        middles.append(place.mean())
        first += width + 2
    panel.set_xticks(middles, names, rotation=40, ha="right", fontsize=8)
    panel.set_ylabel("residual (standard errors)")
