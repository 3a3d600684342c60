"""Draws the error of the analytic model over gap and inclination, for docs/hydrodynamics.md.

python benchmarks/analytic_error_map.py [FIGURE.png]
"""

import sys
import warnings

import numpy as np
from matplotlib.colors import BoundaryNorm

import bd
from bd.plots.style import new_figure, save_figure
from particles.accuracy import mobility_error
from particles.analytic_error import analytic_error

SHAPES = {
    "spheroid, p = 10": bd.Spheroid(length=1, diameter=0.1),
    "spheroid, p = 2": bd.Spheroid(length=1, diameter=0.5),
    "spheroid, p = 0.2": bd.Spheroid(length=0.2, diameter=1),
}
LEVELS = [0.001, 0.01, 0.03, 0.1, 0.3, 1]
warnings.filterwarnings("ignore", "the analytic mobility is off")  # which the figure shows

figure, panels = new_figure(1, len(SHAPES), sharey=True, figsize=(10, 3.4))
for panel, (title, shape) in zip(panels, SHAPES.items(), strict=True):
    degrees = np.linspace(0, 90, 91)
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    contact, axis = shape.contact_height(c), np.stack([s, 0 * s, c], axis=-1)
    height = contact + np.geomspace(1e-3, 3, 300)[:, None]
    analytic, resolved = (bd.mobility(shape, height, axis, 1, m) for m in ("analytic", "resolved"))
    error = mobility_error(analytic, np.linalg.inv(resolved))
    grid = np.broadcast_to(degrees, height.shape), height
    colours = {"cmap": "YlOrRd", "norm": BoundaryNorm(LEVELS, 256, extend="both"), "extend": "both"}
    filled = panel.contourf(*grid, error, LEVELS, **colours)
    panel.contour(*grid, error, [0.1], colors="black")
    panel.contour(*grid, analytic_error(shape, height, c), [0.1], colors="black", linestyles=":")
    panel.fill_between(degrees, contact, color="0.75")
    panel.set(title=title, xlabel="θ, from the normal (°)", ylim=(0, 1.5), xticks=[0, 30, 60, 90])
panels[0].set_ylabel("centre's height / size")
figure.colorbar(filled, ax=panels, label="error of the analytic model", format="%g")
save_figure(figure, sys.argv[1] if len(sys.argv) > 1 else "analytic-error.png", dpi=100)
