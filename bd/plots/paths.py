"""The figure of a few particles' paths."""

from matplotlib.figure import Figure

from bd.plots.curves import MICRONS
from bd.plots.style import new_figure
from bd.trajectory import Trajectory


def plot_paths(trajectory: Trajectory, particles: int = 3, frames: int = 2000) -> Figure:
    """The first `frames` of the first few particles: seen from above, in height and in tilt."""
    time = trajectory.time[:frames]
    position = trajectory.position[:frames, :particles] * MICRONS
    figure, ((plan, height), (unused, tilt)) = new_figure(2, 2, figsize=(8, 3.4))
    unused.remove()
    plan.set_subplotspec(plan.get_gridspec()[:, 0])
    plan.plot(position[..., 0], position[..., 1], linewidth=0.6)
    plan.plot(position[0, :, 0], position[0, :, 1], "ko", markersize=3)
    plan.set(xlabel="$x$ (µm)", ylabel="$y$ (µm)", aspect="equal", adjustable="datalim")
    height.plot(time, position[..., 2], linewidth=0.6)
    height.set(ylabel="$z$ (µm)", ylim=(0, None))
    height.tick_params(labelbottom=False)
    tilt.sharex(height)
    tilt.plot(time, trajectory.orientation[:frames, :particles, 2], linewidth=0.6)
    tilt.set(xlabel="time (s)", ylabel=r"$\cos\theta$", ylim=(-1.05, 1.05))
    return figure
