"""The look that all figures share. It leaves pyplot and the user's rcParams alone."""

import io
import os
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from bd.errors import InputError
from bd.io.files import replacing

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
THEORY: dict[str, Any] = {"linestyle": "--", "linewidth": 1.2, "zorder": 3}
_PANEL_INCHES = (4.0, 3.2)
_METADATA_KEYS = {"png": "Warning", "pdf": "Subject", "svg": "Description"}


class _ShownFigure(Figure):
    """A notebook draws a plain Figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


def new_figure(rows: int = 1, columns: int = 1, **subplots_kwargs: Any) -> tuple[Figure, Any]:
    """A figure and its axes, as `Figure.subplots` returns them. `figsize` may be given too."""
    size = subplots_kwargs.pop("figsize", (_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows))
    figure = _ShownFigure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, **subplots_kwargs)
    for panel in figure.axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.tick_params(which="both", direction="in", top=True, right=True, labelsize=9)
    return figure, axes


def draw_band(
    panel: Axes, x: ArrayLike, value: ArrayLike, error: ArrayLike, **line_kwargs: Any
) -> Any:
    """A curve in a band of one standard error, faint where that is unknown. Returns its colour."""
    middle, half = np.asarray(value), np.asarray(error)
    line_kwargs.setdefault("linewidth", 1.5)
    faint = np.isnan(half) & np.isfinite(half).any()
    colour = panel.plot(x, np.where(faint, np.nan, middle), **line_kwargs)[0].get_color()
    if faint.any():
        panel.plot(x, middle, color=colour, linewidth=0.7, alpha=0.5)
    panel.fill_between(x, middle - half, middle + half, color=colour, alpha=0.25, linewidth=0)
    return colour


def add_legend(panel: Axes, **legend_kwargs: Any) -> None:
    panel.legend(**({"frameon": False, "fontsize": 9} | legend_kwargs))


def add_note(figure: Figure, note: str) -> None:
    """Plain text under the panels, if there is any."""
    if note:
        lines = textwrap.fill(note, int(15 * figure.get_figwidth()))
        figure.supxlabel(lines, fontsize=8, color="0.3", parse_math=False)


def save_figure(
    figure: Figure, path: str | os.PathLike[str], dpi: float = 200, warnings: Sequence[str] = ()
) -> None:
    """Write the figure in the format that the suffix names: .png, .pdf, .svg, ...

    `warnings` go under it as a footnote, and into the file's metadata.
    """
    kind = Path(path).suffix[1:].lower()
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot save a figure as {path}: end the name in .png, .pdf or .svg")
    with replacing(path, f".{kind}") as draft:
        if not warnings:
            figure.savefig(draft, dpi=dpi)
            return
        # A file's name may hold bytes that are no text.
        lines = [f"warning: {message}".encode(errors="replace").decode() for message in warnings]
        text = "\n".join(textwrap.fill(line, int(17 * figure.get_figwidth())) for line in lines)
        note = figure.text(0.01, -0.01, text, va="top", size=7, color=COLOURS[1], parse_math=False)
        metadata = {_METADATA_KEYS[kind]: "\n".join(lines)} if kind in _METADATA_KEYS else None
        try:
            figure.savefig(draft, dpi=dpi, bbox_inches="tight", metadata=metadata)
        finally:
            note.remove()
