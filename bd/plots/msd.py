"""The figure of mean squared displacements."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bd.plots.curves import MICRONS, draw_curves, on_log_axis, panels
from bd.plots.flow import draw_dispersion
from bd.plots.style import add_legend, add_note


def plot_msd(result: xr.Dataset, theory: xr.Dataset | None = None) -> Figure:
    """A panel for each group of variables of `bd.analysis.msd`; `equilibrium_theory` is dashed."""
    whole, result = result, on_log_axis(result)
    painters = [_lab_frame]
    for start, painter in (
        ("along_error", _body_frame),
        ("non_gaussian", _shape),
        ("coupling", _coupling),
    ):
        if any(str(name).startswith(start) for name in result):
            painters.append(painter)
    figure, axes = panels(len(painters) + ("drift" in whole))
    if "drift" in whole:
        draw_dispersion(axes[-1], whole, theory)
    for painter, panel in zip(painters, axes, strict=False):
        painter(panel, result, theory)
    add_note(figure, "" if theory is None else theory.note)
    return figure


def _lab_frame(panel: Axes, result: xr.Dataset, theory: xr.Dataset | None) -> None:
    curves = {
        "parallel": (r"parallel, $\langle\Delta x^2+\Delta y^2\rangle$", MICRONS**2),
        "normal": (r"normal, $\langle\Delta z^2\rangle$", MICRONS**2),
    }
    draw_curves(panel, result, theory, curves)
    panel.set_ylabel("mean squared displacement (µm²)")
    if theory is not None and "normal_plateau" in theory:
        plateau = float(theory.normal_plateau[0]) * MICRONS**2
        panel.axhline(plateau, color="0.3", linestyle=":", linewidth=1, label=r"$2\,$Var$\,z$")
        add_legend(panel)
    values = np.concatenate([result[name].values for name in curves if name in result])
    if (positive := values[values > 0] * MICRONS**2).size:
        panel.set(yscale="log", ylim=(positive.min() / 2, positive.max() * 4))


def _body_frame(panel: Axes, result: xr.Dataset, theory: xr.Dataset | None) -> None:
    across = 4 if "normal" in result else 2
    curves = {
        "along": (r"along $\mathbf{u}(0)$, MSD / $2t$", MICRONS**2 / (2 * result.lag)),
        "across": (f"across, MSD / ${across}t$", MICRONS**2 / (across * result.lag)),
    }
    _draw_rates(panel, result, theory, curves)
    panel.set_ylabel(f"apparent diffusion coefficient (µm²/{result.lag.units})")


def _shape(panel: Axes, result: xr.Dataset, theory: xr.Dataset | None) -> None:
    curves = {f"non_gaussian_{name}": (name, 1.0) for name in ("parallel", "normal")}
    panel.axhline(0, color="0.7", linewidth=0.8)
    draw_curves(panel, result, None, curves)
    panel.set_ylabel(r"non-Gaussian parameter $\alpha_2$")


def _coupling(panel: Axes, result: xr.Dataset, theory: xr.Dataset | None) -> None:
    rate = MICRONS / (2 * result.lag)
    curves = {
        "coupling_parallel": (
            r"$\langle\Delta\mathbf{R}\cdot(\Delta\boldsymbol{\varphi}\times\mathbf{n})\rangle/2t$",
            rate,
        ),
        "coupling_normal": (r"$\langle\Delta z\,\Delta\cos^2\theta\rangle/2t$", rate),
    }
    panel.axhline(0, color="0.7", linewidth=0.8)
    _draw_rates(panel, result, theory, curves)
    panel.set_ylabel(f"translation–rotation coupling (µm/{result.lag.units})")


def _draw_rates(
    panel: Axes, result: xr.Dataset, theory: xr.Dataset | None, curves: dict[str, Any]
) -> None:
    first_decade = 10.001 * float(result.lag[0])
    draw_curves(panel, result, theory, curves, first_decade, headroom=0.35)
