"""The figure of orientational correlations."""

import xarray as xr
from matplotlib.figure import Figure

from bd.plots.curves import draw_curves, on_log_axis, panels
from bd.plots.style import add_note

_THEORY = "exponential with the\nequilibrium initial slope"


def plot_orientation(result: xr.Dataset, theory: xr.Dataset | None = None) -> Figure:
    """`bd.analysis.orientation_correlation`, with `equilibrium_theory` dashed."""
    result = on_log_axis(result)
    figure, (whole, resolved) = panels(2)
    legendre = {f"p{n}": (rf"$\langle P_{n}\rangle$", 1.0) for n in (1, 2)}
    draw_curves(whole, result, theory, legendre, _THEORY)
    whole.set_ylabel(r"$\langle P_l(\mathbf{u}(0)\cdot\mathbf{u}(t))\rangle$")
    draw_curves(resolved, result, theory, {f"p2_m{m}": (f"$m={m}$", 1.0) for m in range(3)})
    resolved.set_ylabel(r"$4\pi\,\langle Y_{2m}^*(0)\,Y_{2m}(t)\rangle$")
    add_note(figure, "" if theory is None else theory.note)
    return figure
