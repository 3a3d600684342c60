"""The figure of particles in a flow."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bd.plots.curves import MICRONS, POINTS, draw_curves, heights_of, on_log_axis, painted
from bd.plots.style import COLOURS, THEORY, add_legend


def plot_flow(
    velocity: xr.Dataset | None = None,
    msd: xr.Dataset | None = None,
    alignment: xr.Dataset | None = None,
) -> Figure:
    """Any of `velocity_profile`, `msd(..., flow=True)` and `alignment`, from `bd.analysis`."""
    return painted((_velocity, velocity), (draw_dispersion, msd), (_alignment, alignment))


def draw_dispersion(panel: Axes, result: xr.Dataset, theory: xr.Dataset | None = None) -> None:
    """The variances about the drift, as apparent diffusion coefficients."""
    result = on_log_axis(result)
    rate = MICRONS**2 / (2 * result.lag)
    curves = {f"{name}_flow": (f"{name} the flow", rate) for name in ("along", "across")}
    draw_curves(panel, result, theory, curves, 10.001 * float(result.lag[0]))
    if (result.along_flow * rate).max() > 10 * (result.along_flow * rate)[0] > 0:
        lowest = float(min((result[name] * rate)[0] for name in curves))
        panel.set(yscale="log", ylim=(lowest / 3 or None, None))
    panel.set_ylabel(f"variance about the drift / $2t$ (µm²/{result.lag.units})")


def _velocity(panel: Axes, profile: xr.Dataset) -> None:
    z = heights_of(panel, profile, "starting height")
    for name, colour in zip(("along", "across"), COLOURS, strict=False):
        value, error = profile[name] * MICRONS, profile[f"{name}_error"] * MICRONS
        panel.errorbar(z, value, error, color=colour, label=f"{name} the flow", **POINTS)
    if "along_theory" in profile:
        free = profile.along_theory * MICRONS
        panel.plot(z, free, color=COLOURS[0], label="free particle", **THEORY)
        panel.plot(z, profile.fluid * MICRONS, ":", color="0.3", label="fluid")
    panel.set_ylabel(f"mean velocity (µ{profile.along.units})")
    add_legend(panel)


def _alignment(panel: Axes, profile: xr.Dataset) -> None:
    z = heights_of(panel, profile, "height")
    panel.axhline(0, color="0.7", linewidth=0.8)
    # Where the axes are isotropic, their mean direction is noise.
    shown = {"order": True, "angle": ~(profile.angle_error > np.pi / 16)}
    labels = {"order": "order along the flow", "angle": "angle to the flow (rad)"}
    for (name, label), colour in zip(labels.items(), COLOURS, strict=False):
        value, error = profile[name].where(shown[name]), profile[f"{name}_error"]
        panel.errorbar(z, value, error, color=colour, label=label, **POINTS)
        if f"{name}_theory" in profile:
            panel.plot(z, profile[f"{name}_theory"].where(shown[name]), color=colour, **THEORY)
    if "order_theory" in profile:
        panel.plot([], [], color="0.3", label="steady state", **THEORY)
    panel.set_ylabel("alignment")
    add_legend(panel)
