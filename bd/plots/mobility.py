"""The wall mobility against height."""

import xarray as xr
from matplotlib.figure import Figure

from bd.physics.mobility_curves import over_bulk
from bd.plots.style import COLOURS, THEORY, add_legend, new_figure

_PANELS = {
    "lab frame": {"parallel": "along the wall", "normal": "normal to it"},
    "translation": {"tt_00": "$e_0 = u$", "tt_11": "$e_1$", "tt_22": "$e_2$"},
    "rotation": {"rr_00": "about $e_0$ (spin)", "rr_11": "$e_1$ (tilt)", "rr_22": "$e_2$"},
    "off the diagonal": {"tt_02": "tt 02", "rr_02": "rr 02"},
    "coupling": {"tr_01": "tr 01", "tr_10": "tr 10", "tr_12": "tr 12", "tr_21": "tr 21"},
}


def plot_mobility(curves: xr.Dataset) -> Figure:
    """A dataset of `mobility_curves`, over its bulk values, against the gap in µm."""
    figure, axes = new_figure(2, 3, sharex=True)
    gap = curves["gap"].values * 1e6
    has_resolved = "analytic_error" in curves
    for panel, (title, labels) in zip(axes.flat, _PANELS.items(), strict=False):
        for colour, (name, label) in zip(COLOURS, labels.items(), strict=False):
            analytic = over_bulk(curves, f"analytic_{name}")
            (line,) = panel.semilogx(gap, analytic, color=colour, **THEORY)
            if has_resolved:
                (line,) = panel.semilogx(gap, over_bulk(curves, f"resolved_{name}"), color=colour)
            line.set_label(label)
        panel.set(title=title, ylabel="mobility / bulk")
        add_legend(panel)
    if has_resolved:
        axes[1, 2].loglog(gap, curves["analytic_error"], color="black")
        axes[1, 2].axhline(0.1, color="0.6", linewidth=0.8)
        axes[1, 2].set_ylim(bottom=1e-3)  # the table itself is hardly better
        axes[1, 2].set(title="error of the analytic model", ylabel="worst relative error")
    else:
        axes[1, 2].set_visible(False)
    for panel in axes[1]:
        panel.set_xlabel("gap = height − height at contact (µm)")
    styles = "solid: resolved, dashed: analytic" if has_resolved else "analytic"
    figure.suptitle(f"{curves.attrs['shape']} at cos θ = {float(curves.cos_theta):.3g} ({styles})")
    return figure
