"""The figure of a few particles' paths."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bd.plots.curves import MICRONS
from bd.plots.style import new_figure
from bd.tracks.inputs import as_tracks


def plot_paths(trajectory: Any, particles: int = 3, frames: int = 2000) -> Figure:
    """The first `frames` of a few particles of a run or a measurement: from above, and in time."""
    tracks = as_tracks(trajectory, "position").select(slice(frames), slice(particles))
    position = tracks.raw("position") * MICRONS
    series = {"$z$ (µm)": position[..., -1]} if tracks.has_height else {}
    if "orientation" in tracks.arrays:
        axis = tracks.raw("orientation")
        if axis.shape[2] == 3:
            series[r"$\cos\theta$"] = axis[..., 2]
        else:
            series[r"$\varphi$ (rad)"] = np.arctan2(axis[..., 1], axis[..., 0])
    series = series or {"$x$ (µm)": position[..., 0], "$y$ (µm)": position[..., 1]}
    columns = 1 + (tracks.dimensions > 1)
    figure, axes = new_figure(len(series), columns, squeeze=False, figsize=(8, 3.4))
    if columns == 2:
        plan, *unused = axes[:, 0]
        for panel in unused:
            panel.remove()
        plan.set_subplotspec(plan.get_gridspec()[:, 0])
        plan.plot(position[..., 0], position[..., 1], linewidth=0.6)
        plan.plot(position[0, :, 0], position[0, :, 1], "ko", markersize=3)
        plan.set(xlabel="$x$ (µm)", ylabel="$y$ (µm)", aspect="equal", adjustable="datalim")
    for panel, (label, values) in zip(axes[:, -1], series.items(), strict=True):
        panel.plot(np.arange(len(values)) * tracks.interval, values, linewidth=0.6)
        panel.set_ylabel(label)
        panel.tick_params(labelbottom=panel is axes[-1, -1])
    axes[-1, -1].set_xlabel(f"time ({tracks.time_units})")
    return figure
