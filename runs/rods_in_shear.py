"""Silica rods in the shear near a wall: they tumble, line up with the flow, and are lifted.

A rod lies along the flow for most of its orbit, and now and then flips over. Near the wall a flip
is a pole vault, which throws the rod up, so the layer swells as the shear grows.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import bd


def main(small: bool = False) -> Figure:
    base = bd.load_spec(Path(__file__).with_name("shear_flow.toml"))
    size = {"run.particles": 20, "run.duration": "1 s"} if small else {"run.particles": 200}
    figure = Figure(figsize=(11, 3.5), layout="constrained")
    path, alignment, heights = figure.subplots(1, 3)
    edges = np.linspace(0, 8e-6, 33)
    for rate in (0, 5, 40):
        run = bd.simulate(base.replace(size | {"flow.shear_rate": rate}))
        steady = slice(len(run.time) // 3, None)  # the run starts from the equilibrium at rest
        height, axis = run.position[steady, :, 2], run.orientation[steady]
        angle = np.degrees(np.arctan(axis[..., 2] / axis[..., 0]))
        alignment.hist(angle.ravel(), 45, (-90, 90), density=True, histtype="step")
        heights.hist(
            height.ravel() * 1e6, edges * 1e6, density=True, histtype="step", label=f"{rate} /s"
        )

    brief = {"run.particles": 1, "run.duration": "3 s", "flow.shear_rate": 40}
    one = bd.simulate(base.replace(brief | {"start": {"height": 6e-7, "orientation": [1, 0, 0]}}))
    reach = base.particle.contact_height(one.orientation[:, 0, 2]) * 1e6
    centre = one.position[:, 0, 2] * 1e6
    path.fill_between(one.time, centre - reach, centre + reach, alpha=0.3, color="C2", linewidth=0)
    path.plot(one.time, centre, "C2")
    path.set(xlabel="time (s)", ylabel="height (µm)", title="One rod at 40 /s, and its extent")
    path.set_ylim(bottom=0)
    alignment.set(xlabel="angle to the flow, in the plane of shear (°)", ylabel="density (1/°)")
    heights.set(xlabel="height of the centre (µm)", ylabel="density (1/µm)")
    heights.legend(title="shear rate")
    return figure


if __name__ == "__main__":
    main().savefig("rods_in_shear.png", dpi=100)
