"""The wall mobility against height."""

from collections.abc import Callable
from functools import partial

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bd.physics.mobility_curves import over_bulk
from bd.plots.style import COLOURS, THEORY, add_legend, new_figure
from particles.types import Array

_PANELS = {
    "lab frame": {"parallel": "along the wall", "normal": "normal to it"},
    "translation": {"tt_00": "$e_0 = u$", "tt_11": "$e_1$", "tt_22": "$e_2$"},
    "rotation": {"rr_00": "about $e_0$ (spin)", "rr_11": "$e_1$ (tilt)", "rr_22": "$e_2$"},
    "off the diagonal": {"tt_02": "tt 02", "rr_02": "rr 02"},
    "coupling": {"tr_01": "tr 01", "tr_10": "tr 10", "tr_12": "tr 12", "tr_21": "tr 21"},
}
_FLOW_PANELS = {  # title: the axis's label, its factor from SI, and the curves
    "speed in the flow": ("µm/s", 1e6, {"forward": "flow along the tilt", "sideways": "across it"}),
    "lift, in flow along the tilt": ("µm/s", 1e6, {"rising": "$V_z$"}),
    "rotation in the flow": (
        "1/s",
        1.0,
        {
            "tumbling": "tilt, in flow along it",
            "swinging": "$e_2$, across",
            "spinning": "spin, across",
        },
    ),
}


def plot_mobility(curves: xr.Dataset) -> Figure:
    """A dataset of `mobility_curves`, over its bulk values, against the gap in µm."""
    has_flow = "analytic_forward" in curves
    figure, axes = new_figure(2 + has_flow, 3, sharex=True)
    gap = curves["gap"].values * 1e6
    has_resolved = "analytic_error" in curves

    def draw(panel: Axes, labels: dict[str, str], values: Callable[[str], Array]) -> None:
        for colour, (name, label) in zip(COLOURS, labels.items(), strict=False):
            (line,) = panel.semilogx(gap, values(f"analytic_{name}"), color=colour, **THEORY)
            if has_resolved:
                (line,) = panel.semilogx(gap, values(f"resolved_{name}"), color=colour)
            line.set_label(label)
        add_legend(panel)

    for panel, (title, labels) in zip(axes.flat, _PANELS.items(), strict=False):
        draw(panel, labels, partial(over_bulk, curves))
        panel.set(title=title, ylabel="mobility / bulk")
    for panel, (title, (unit, factor, labels)) in zip(
        axes[2:].flat, _FLOW_PANELS.items(), strict=False
    ):
        draw(panel, labels, lambda name: factor * curves[name].values)  # noqa: B023
        panel.set(title=title, ylabel=unit)
    if has_resolved:
        axes[1, 2].loglog(gap, curves["analytic_error"], color="black")
        axes[1, 2].axhline(0.1, color="0.6", linewidth=0.8)
        axes[1, 2].set_ylim(bottom=1e-3)  # the table itself is hardly better
        axes[1, 2].set(title="error of the analytic model", ylabel="worst relative error")
    else:
        axes[1, 2].set_visible(False)
    for panel in axes[-1]:
        panel.set_xlabel("gap = height − height at contact (µm)")
    where = f"{curves.attrs['shape']} {curves.attrs['boundary']}"
    styles = "solid: resolved, dashed: analytic" if has_resolved else "analytic"
    figure.suptitle(f"{where}, cos θ = {float(curves.cos_theta):.3g} ({styles})")
    return figure
