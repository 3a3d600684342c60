"""Figures of correlation functions, of scans of the first cumulant, and of fits."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bd.plots.curves import on_log_axis
from bd.plots.style import COLOURS, THEORY, add_legend, draw_band, new_figure

# Coordinate -> (symbol, factor, unit).
_SYMBOLS = {
    "q_parallel": (r"$q_\parallel$", 1e-6, "µm$^{-1}$"),
    "q_normal": (r"$q_\perp$", 1e-6, "µm$^{-1}$"),
    "kappa": (r"$\kappa$", 1e-6, "µm$^{-1}$"),
    "polarisability_ratio": (r"$\alpha_\parallel/\alpha_\perp$", 1.0, ""),
    "azimuth": ("azimuth", 180 / np.pi, "deg"),
    "particle_index": ("$n$", 1.0, ""),
    "reflection": ("reflection", 1.0, ""),
    "detection": ("detection", 1.0, ""),
}
_UNSAID = {"polarisability_ratio": 1, "azimuth": 0}
_LAG = "lag $t$ (s)"
_MOST_LABELS = 10


def plot_ewdls(result: xr.Dataset) -> Figure:
    """g1 and g2 − 1 of `field_correlation` or `predict`, with bands of one standard error.

    If the result has a coordinate `first_cumulant`, exp(−Γt) is drawn dashed. Where a flow gives
    g1 an imaginary part, that is dotted.
    """
    if "setting" not in result.dims:
        result = result.expand_dims("setting")
    if result.lag[0] == 0:
        result = on_log_axis(result)
    title, labels = _title_and_labels(result)
    figure, (field, intensity) = new_figure(1, 2)
    is_complex = bool(np.any(np.abs(result.g1_imaginary) > 5 * result.g1_imaginary_error + 0.01))
    for index, (label, colour) in enumerate(zip(labels, _colours(len(labels)), strict=True)):
        curve = result.isel(setting=index)
        style = {"color": colour, "marker": "o" if curve.sizes["lag"] < 5 else None}
        draw_band(field, curve.lag, curve.g1, curve.g1_error, **style)
        draw_band(
            intensity, curve.lag, curve.g2_minus_1, curve.g2_minus_1_error, label=label, **style
        )
        if is_complex:
            imaginary = curve.g1_imaginary, curve.g1_imaginary_error
            draw_band(field, curve.lag, *imaginary, linestyle=":", **style)
        if "first_cumulant" in curve.coords:
            field.plot(curve.lag, np.exp(-curve.first_cumulant * curve.lag), color=colour, **THEORY)
    if "first_cumulant" in result.coords:
        field.plot([], [], color="0.3", label=r"$\exp(-\Gamma t)$", **THEORY)
    if is_complex:
        field.plot([], [], color="0.3", label=r"Im $g_1$", linestyle=":")
    field.set(xscale="log", xlabel=_LAG, ylabel=r"Re $g_1(t)$")
    intensity.set(xscale="log", xlabel=_LAG, ylabel=r"$g_2(t)-1$")
    _legend(field)
    _legend(figure.axes[1], outside=True)
    figure.suptitle(title, fontsize=9)
    return figure


def plot_spectrum(spectrum: xr.Dataset) -> Figure:
    """The distribution of decay rates from `rate_spectrum`, with each first cumulant dashed."""
    if "setting" not in spectrum.dims:
        spectrum = spectrum.expand_dims("setting")
    title, labels = _title_and_labels(spectrum)
    figure, panel = new_figure(figsize=(5, 3.2))
    for index, (label, colour) in enumerate(zip(labels, _colours(len(labels)), strict=True)):
        own = spectrum.isel(setting=index)
        draw_band(panel, own.rate, own.density, own.density_error, color=colour, label=label)
        panel.axvline(float(own.first_cumulant), color=colour, **THEORY)
    panel.plot([], [], color="0.3", label=r"$\Gamma$", **THEORY)
    panel.set(xscale="log", xlabel=r"decay rate $\lambda$ (s$^{-1}$)", ylim=(0, None))
    panel.set_ylabel(r"share of $g_1$ per unit of $\ln\lambda$")
    _legend(panel, outside=len(labels) > 1)
    figure.suptitle(title, fontsize=9)
    return figure


def plot_cumulants(scan: xr.Dataset) -> Figure:
    """Γ against the wave number that varies most, from `scan_cumulant` or `fit_parameters`.

    Measurements are drawn as points, beside the `model` and over their residuals.
    """
    scan = scan.drop_dims(["parameter", "other"], errors="ignore")
    if "setting" not in scan.dims:
        scan = scan.stack(setting=list(scan.dims)).reset_index("setting")
    along = max(list(_SYMBOLS)[:3], key=lambda name: len(np.unique(scan[name])))
    symbol, factor, unit = _SYMBOLS[along]
    title, labels = _title_and_labels(scan.drop_vars(along))
    x = np.broadcast_to(scan[along].values * factor, len(labels))
    measured = "first_cumulant_error" in scan
    figure, top, bottom = _with_residuals() if measured else (*new_figure(), None)
    series = list(dict.fromkeys(labels))
    # When everything varies at once, as in a scan of an angle, there is one series.
    groups = [np.array(labels) == label for label in series]
    if len(series) == len(labels) > 2:
        series, groups = [""], [np.full(len(labels), True)]
    for label, group, colour in zip(series, groups, _colours(len(series)), strict=True):
        order = np.flatnonzero(group)[np.argsort(x[group])]
        part = scan.isel(setting=order)
        if bottom is None:
            top.plot(x[order], part.first_cumulant, "o-", color=colour, markersize=3, label=label)
            continue
        style = {"color": colour, "marker": "o", "markersize": 3.5, "linestyle": ""}
        top.errorbar(x[order], part.first_cumulant, part.first_cumulant_error, label=label, **style)
        top.plot(x[order], part.model, color=colour, marker="_", **THEORY)
        bottom.plot(
            x[order], (part.first_cumulant - part.model) / part.first_cumulant_error, **style
        )
    if bottom is not None:
        top.plot([], [], color="0.3", label="model", **THEORY)
        bottom.set_ylabel("residual / error")
    top.set(ylabel=r"first cumulant $\Gamma$ (s$^{-1}$)", ylim=(0, None))
    figure.axes[-1].set_xlabel(f"{symbol} ({unit})")
    _legend(top, outside=len(series) > 3)
    figure.suptitle(title, fontsize=9)
    return figure


def plot_overlay(curves: Sequence[xr.Dataset], labels: Sequence[str] | None = None) -> Figure:
    """Measured points and the prediction, over their residuals, from results of `overlay`.

    A result of `fit_cumulant` is drawn in the same way, with its fit.
    """
    figure, top, bottom = _with_residuals()
    names = labels or [""] * len(curves)
    for curve, name, colour in zip(curves, names, _colours(len(curves)), strict=True):
        is_fit = "fit" in curve
        data, line = (curve.g2_minus_1, curve.fit) if is_fit else (curve.measured, curve.predicted)
        points = {"color": colour, "marker": "o", "markersize": 2.5, "linestyle": "", "alpha": 0.7}
        # A dollar sign in a file's name is not mathematics.
        top.plot(curve.lag, data, label=name.replace("$", r"\$"), **points)
        top.plot(curve.lag, line, color="0.15", linewidth=1)
        bottom.plot(curve.lag, data - line, **points)
        if not is_fit:
            band = curve.predicted_error
            bottom.fill_between(curve.lag, -band, band, color=colour, alpha=0.2, linewidth=0)
    top.plot([], [], color="0.15", linewidth=1, label="fit" if is_fit else "prediction")
    top.set(xscale="log", ylabel=r"$g_2(t)-1$")
    bottom.set(xlabel=_LAG, ylabel="residual")
    _legend(top, outside=True)
    return figure


def _with_residuals() -> tuple[Figure, Axes, Axes]:
    figure, (top, bottom) = new_figure(2, 1, sharex=True, height_ratios=(3, 1), figsize=(5, 4.4))
    bottom.axhline(0, color="0.5", linewidth=0.6)
    return figure, top, bottom


def _title_and_labels(result: xr.Dataset) -> tuple[str, list[str]]:
    """What the settings share, and what tells each from the others."""
    count = result.sizes["setting"]
    columns = [
        [_setting_text(name, value) for value in np.resize(result[name], count)]
        for name in _SYMBOLS
        if name in result.coords and not np.all(result[name].values == _UNSAID.get(name))
    ]
    columns = [column for column in columns if any(column)]
    columns.append(
        [text[:2] if text[0].isalpha() else text for text in np.resize(result.polarisation, count)]
    )
    title = ",  ".join(column[0] for column in columns if len(set(column)) == 1)
    varying = [column for column in columns if len(set(column)) > 1]
    return title, [", ".join(filter(None, (own[k] for own in varying))) for k in range(count)]


def _setting_text(name: str, value: float | str) -> str:
    """A complex value comes as text, and one that this setting lacks as NaN or as no text."""
    symbol, factor, unit = _SYMBOLS[name]
    text = value if isinstance(value, str) else f"{value * factor:.3g}"
    return "" if text in ("", "nan", "liquid") else f"{symbol} = {text} {unit}".strip()


def _colours(count: int) -> list:
    if count < len(COLOURS):
        return list(COLOURS[:count])
    return list(colormaps["viridis"](np.linspace(0, 0.9, count)))


def _legend(panel: Axes, outside: bool = False) -> None:
    """The legend, if anything is labelled. One outside widens the figure to make room."""
    handles, labels = panel.get_legend_handles_labels()
    shown = np.unique(np.linspace(0, len(labels) - 1, min(len(labels), _MOST_LABELS)).astype(int))
    if not labels:
        return
    entries = {"handles": [handles[i] for i in shown], "labels": [labels[i] for i in shown]}
    if not outside:
        add_legend(panel, **entries)
        return
    add_legend(panel, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=8, **entries)
    figure, legend = panel.get_figure(), panel.get_legend()
    assert isinstance(figure, Figure) and legend is not None
    figure.set_figwidth(figure.get_figwidth() + legend.get_window_extent().width / figure.dpi)
