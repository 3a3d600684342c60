"""The figure of orientational correlations."""

import xarray as xr
from matplotlib.figure import Figure

from bd.plots.curves import draw_curves, on_log_axis, panels
from bd.plots.style import add_note


def plot_orientation(result: xr.Dataset, theory: xr.Dataset | None = None) -> Figure:
    """`bd.analysis.orientation_correlation`, with `equilibrium_theory` dashed."""
    result = on_log_axis(result)
    figure, axes = panels(1 if result.attrs.get("in_plane") else 2)
    add_note(figure, "" if theory is None else theory.note)
    if len(axes) == 1:
        cosines = {"p1": (r"$n=1$", 1.0), "p2_m2": (r"$n=2$", 8 / 15)}
        draw_curves(axes[0], result, theory, cosines)
        axes[0].set_ylabel(r"$\langle\cos n\Delta\varphi\rangle$")
        return figure
    whole, resolved = axes
    legendre = {f"p{n}": (rf"$\langle P_{n}\rangle$", 1.0) for n in (1, 2)}
    draw_curves(whole, result, theory, legendre)
    whole.set_ylabel(r"$\langle P_l(\mathbf{u}(0)\cdot\mathbf{u}(t))\rangle$")
    draw_curves(resolved, result, theory, {f"p2_m{m}": (f"$m={m}$", 1.0) for m in range(3)})
    resolved.set_ylabel(r"$4\pi\,\langle Y_{2m}^*(0)\,Y_{2m}(t)\rangle$")
    return figure
