"""The three comparison figures of Lisicki, Cichocki & Wajnryb, J. Chem. Phys. 145, 034904 (2016).

A rod of ten beads at cos θ = 0.5. Lines are the analytic correction, and points are the Stokes
solver's, through the resolved table. The first run solves for that table, in about a minute.

    python runs/paper_figures.py [FIGURE.png]
"""

import sys
import warnings

import numpy as np
from matplotlib.figure import Figure

import bd

ROD = bd.BeadRod(beads=10, diameter=100e-9)
C, S = 0.5, 0.75**0.5

# The rows are u, −u⊥1 and u⊥2: the right-handed frame in which the paper's matrices hold.
FRAME = np.kron(np.eye(2), [[S, 0, C], [0, -1, 0], [C, 0, -S]])

# For each panel, the paper's name of an entry and its place in the 6×6 mobility.
PANELS = {
    "translation": {"a_t": (0, 0), "b_t": (1, 1), "d_t": (2, 2)},
    "rotation": {"a_r": (3, 3), "b_r": (4, 4), "d_r": (5, 5)},
    "off the diagonal": {"c_t": (0, 2), "c_r": (3, 5)},
    "coupling": {"a_{tr}": (0, 4), "b_{tr}": (1, 3), "c_{tr}": (1, 5), "d_{tr}": (2, 4)},
}


def normalised(height_over_length: np.ndarray, hydrodynamics: str) -> np.ndarray:
    """The mobility in the paper's frame, over its bulk scales, (heights, 6, 6)."""

    def in_frame(height: np.ndarray | float, model: str) -> np.ndarray:
        return FRAME @ bd.mobility(ROD, height, [S, 0, C], hydrodynamics=model) @ FRAME.T

    bulk = np.diag(in_frame(ROD.length, "none"))
    scale = np.sqrt(np.outer(bulk, bulk))
    scale[:3, 3:] = scale[3:, :3] = scale[1, 4]
    return in_frame(height_over_length * ROD.length, hydrodynamics) / scale


def draw() -> Figure:
    figure = Figure(figsize=(8, 6), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True)
    dense, sparse = np.geomspace(0.28, 3, 200), np.geomspace(0.29, 3, 18)
    lines, points = normalised(dense, "analytic"), normalised(sparse, "resolved")
    for panel, (title, entries) in zip(panels.flat, PANELS.items(), strict=True):
        for (name, (i, j)), marker in zip(entries.items(), "os^v", strict=False):
            (line,) = panel.semilogx(dense, lines[:, i, j], linewidth=1.2)
            style = {"color": line.get_color(), "markersize": 4, "label": f"${name}$"}
            panel.plot(sparse, points[:, i, j], marker, **style)
        panel.set(title=title, ylabel="mobility / bulk")
        panel.legend(frameon=False)
    for panel in panels[1]:
        ticks = [0.3, 0.4, 0.5, 0.7, 1, 2, 3]
        panel.set(xlabel="H / L", xticks=ticks, xticklabels=map(str, ticks))
        panel.set_xticks([], minor=True)
    figure.suptitle("Ten beads at cos θ = 0.5 (lines: analytic, points: Stokes solver)")
    return figure


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the analytic mobility is off")  # which the figure shows
    path = sys.argv[1] if len(sys.argv) > 1 else "paper_figures.png"
    draw().savefig(path, dpi=100)
    print(f"wrote {path}")
