"""The figure of a fit to whole curves."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from bd.plots.style import COLOURS, add_note, new_figure

_COLUMNS, _MOST_CURVES = 3, 18


def plot_curve_fit(result: xr.Dataset) -> Figure:
    """Each curve of `fit_curves` or `fit_bulk` with its fit, over its residuals.

    The band is one standard error of a point. That noise is smooth in the lag, so the residuals
    wander within it even if the model is right; χ² allows for that.
    """
    along = result["g2_minus_1"].dims[0]
    shown = np.sort(np.argsort(-result.reduced_chi_squared.values)[:_MOST_CURVES])
    columns = 2 if len(shown) == 4 else min(len(shown), _COLUMNS)
    rows = -(-len(shown) // columns)
    size = (max(3.1 * columns, 4.5), 3.1 * rows)
    figure, panels = new_figure(
        2 * rows, columns, squeeze=False, height_ratios=(2.4, 1) * rows, figsize=size
    )
    for place in range(rows * columns):
        top, bottom = panels[2 * (place // columns) :, place % columns][:2]
        if place >= len(shown):
            top.remove()
            bottom.remove()
            continue
        curve = result.isel({along: shown[place]})
        points = {"color": COLOURS[0], "marker": "o", "markersize": 2.5, "linestyle": ""}
        top.plot(curve.lag, curve.g2_minus_1, **points)
        top.plot(curve.lag, curve.fit, color=COLOURS[1], linewidth=1.2)
        top.set_title(_title(curve), fontsize=8, parse_math=False)
        bottom.sharex(top)
        top.set_xscale("log")
        top.tick_params(labelbottom=False)
        bottom.fill_between(curve.lag, -curve.noise, curve.noise, color="0.85", linewidth=0)
        bottom.plot(curve.lag, curve.residual, **points)
        bottom.set_xlabel("lag $t$ (s)")
        if place % columns == 0:
            top.set_ylabel(r"$g_2(t)-1$")
            bottom.set_ylabel("residual")
    if len(shown) < result.sizes[along]:
        add_note(figure, f"The {len(shown)} of {result.sizes[along]} curves that fit worst.")
    return figure


def _title(curve: xr.Dataset) -> str:
    name = Path(str(curve.source.item())).name[-30:]
    if "channel" in curve.coords:
        name += f", channel {curve.channel.item()}"
    about = f"reduced χ² = {curve.reduced_chi_squared.item():.2f}"
    if "q_parallel" in curve.coords:
        q = (curve[key].item() / 1e6 for key in ("q_parallel", "q_normal"))
        about = "q = ({:.3g}, {:.3g}) /µm, ".format(*q) + about
    return f"{name}\n{about}"
