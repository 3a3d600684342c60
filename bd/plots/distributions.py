"""The figure of distributions and of diffusion coefficients against height."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bd.analysis.diffusion import is_biased
from bd.plots.curves import MICRONS, POINTS, heights_of, painted
from bd.plots.style import COLOURS, THEORY, add_legend

_SHOWN_SHARE = 0.998  # of the heights; a thin tail would squeeze the rest into a corner


def plot_distributions(
    height: xr.Dataset | None = None,
    inclination: xr.Dataset | None = None,
    diffusion: xr.Dataset | None = None,
) -> Figure:
    """Any of `height_distribution`, `inclination_distribution` and `diffusion_profile`."""
    turning = diffusion if diffusion is not None and "rotation" in diffusion else None
    return painted(
        (_heights, height), (_cosines, inclination), (_moving, diffusion), (_turning, turning)
    )


def _heights(panel: Axes, result: xr.Dataset) -> None:
    shares = np.cumsum((result.density * (result.upper - result.lower)).values)
    shown = result.isel(height=slice(np.searchsorted(shares, _SHOWN_SHARE * shares[-1]) + 1))
    _density(panel, shown, shown.height, MICRONS)
    panel.locator_params(axis="x", nbins=6)
    panel.set(xlabel="height $z$ (µm)", ylabel="probability density (1/µm)")
    panel.set_xlim(left=min(0, float(shown.lower[0]) * MICRONS))


def _cosines(panel: Axes, result: xr.Dataset) -> None:
    _density(panel, result, result.cos_theta, 1.0)
    panel.locator_params(axis="x", nbins=5)
    panel.set(xlabel=r"$\cos\theta=\mathbf{u}\cdot\mathbf{n}$", ylabel="probability density")


def _density(panel: Axes, result: xr.Dataset, x: xr.DataArray, scale: float) -> None:
    value, error = result.density / scale, result.density_error / scale
    panel.errorbar(x * scale, value, error, label="sampled", **POINTS)
    if "boltzmann" in result:
        panel.plot(x * scale, result.boltzmann / scale, color="k", label="theory", **THEORY)
    panel.set_ylim(bottom=0)
    add_legend(panel)


def _moving(panel: Axes, profile: xr.Dataset) -> None:
    curves = {"parallel": (r"$D_\parallel$", COLOURS[0]), "normal": (r"$D_\perp$", COLOURS[1])}
    _coefficients(panel, profile, curves, MICRONS**2)
    panel.set_ylabel(f"diffusion coefficient ({profile.normal.units.replace('m^2', 'µm²')})")


def _turning(panel: Axes, profile: xr.Dataset) -> None:
    _coefficients(panel, profile, {"rotation": ("$D_r$", COLOURS[2])}, 1.0)
    panel.set_ylabel(f"rotational diffusion coefficient ({profile.rotation.units})")


def _coefficients(
    panel: Axes, profile: xr.Dataset, curves: dict[str, tuple[str, str]], scale: float
) -> None:
    z = heights_of(panel, profile, "starting height")
    names = [name for name in curves if name in profile]
    for name in names:
        label, colour = curves[name]
        value, error = profile[name].values * scale, profile[f"{name}_error"].values * scale
        panel.errorbar(z, value, error, color=colour, label=label, **POINTS)
        biased = is_biased(profile, name)
        panel.plot(z[biased], value[biased], "o", markersize=3.5, color=colour, mfc="w", zorder=4)
        if f"{name}_theory" in profile:
            panel.plot(z, profile[f"{name}_theory"] * scale, color=colour, **THEORY)
    if f"{names[0]}_theory" in profile:
        panel.plot([], [], color="0.3", label=r"$k_BT\mu$", **THEORY)
    if any(is_biased(profile, name).any() for name in names):
        panel.plot([], [], "o", markersize=3.5, color="0.3", mfc="w", label="changes with the lag")
    panel.set_xlim(left=min(0, z[0]))
    panel.set_ylim(0, 1.05 * panel.get_ylim()[1])
    add_legend(panel)
