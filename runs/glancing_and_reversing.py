"""A spheroid sediments beside a vertical wall, at zero temperature, and is turned away by it.

One that comes in nearly parallel to the wall glances off, with the same end leading. One that
comes in steeply swings through the wall's normal, and leaves with its other end leading.

    python runs/glancing_and_reversing.py [FIGURE.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

import bd

ROD = bd.Spheroid(length=10e-6, diameter=2e-6)
START_ANGLES = {"glancing": 20.0, "reversing": 70.0}  # in degrees, from the wall towards it


def run_file() -> dict:
    """The wall is always z = 0, so a vertical wall is gravity along x."""
    angles = np.radians(list(START_ANGLES.values()))
    return {
        "particle": ROD,
        "fluid": {"viscosity": "1 mPa s", "temperature": 0},
        "forces": {"gravity": {"density_difference": "1000 kg/m^3", "direction": [1, 0, 0]}},
        "start": {
            "height": "30 um",
            "orientation": np.transpose([np.cos(angles), 0 * angles, -np.sin(angles)]),
        },
        "run": {"time_step": "2 ms", "duration": "90 s", "save_every": 100},
    }


def draw(trajectory: bd.Trajectory) -> Figure:
    figure = Figure(figsize=(9, 3.1), layout="constrained")
    panels = figure.subplots(2, 1, sharex=True)
    for particle, (name, panel) in enumerate(zip(START_ANGLES, panels, strict=True)):
        centre = trajectory.position[:, particle][:, ::2] * 1e6
        axis = trajectory.orientation[:, particle][:, ::2]
        panel.plot(*centre.T, color="0.6", linewidth=1, zorder=0)
        for place, along in zip(centre[::25], axis[::25], strict=True):
            angle = np.degrees(np.arctan2(along[1], along[0]))
            panel.add_patch(Ellipse(place, ROD.length * 1e6, ROD.diameter * 1e6, angle=angle))
            panel.plot(*(place + along * ROD.length * 0.5e6), ".", color="#D55E00")
        panel.axhspan(-4, 0, color="0.3")
        panel.set(title=name, ylabel="z (µm)", ylim=(-4, 48), aspect="equal")
    panels[-1].set_xlabel("distance fallen, x (µm); a dot marks one end of the rod")
    return figure


def main(small: bool = False) -> Figure:
    spec = bd.load_spec(run_file())
    return draw(bd.simulate(spec.replace({"run.duration": "10 s"}) if small else spec))


if __name__ == "__main__":
    path = sys.argv[1] if len(sys.argv) > 1 else "glancing_and_reversing.png"
    main().savefig(path, dpi=110)
    print(f"wrote {path}")
