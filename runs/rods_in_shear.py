"""Silica rods in the shear near a wall: they tumble, line up with the flow, and lag behind it.

A rod lies along the flow for most of its orbit, and now and then flips over. The faster the shear,
the less diffusion can disorder it. Within its own length of the wall it is slower than the liquid.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import bd


def main(small: bool = False) -> Figure:
    base = bd.load_spec(Path(__file__).with_name("shear_flow.toml"))
    size = {"run.particles": 20, "run.duration": "1 s"} if small else {"run.duration": "20 s"}
    base = base.replace(size | {"run.save_every": 20})
    figure = Figure(figsize=(11, 3.5), layout="constrained")
    path, alignment, lag = figure.subplots(1, 3)
    for rate in (0, 5, 40):
        run = bd.simulate(base.replace({"flow.shear_rate": rate}))
        axis = run.orientation[len(run.time) // 4 :]  # the axes settle in a second or two
        angle = np.degrees(np.arctan(axis[..., 2] / axis[..., 0])).ravel()
        alignment.hist(
            angle, 45, range=(-90, 90), density=True, histtype="step", label=f"{rate} /s"
        )
    alignment.set(xlabel="angle to the flow, in the plane of shear (°)", ylabel="density (1/°)")
    alignment.legend(title="shear rate")

    shown = run.time < 6
    path.plot(run.time[shown], run.orientation[shown, 0, 0], "C2")
    path.set(xlabel="time (s)", ylabel="the axis's part along the flow", title="One rod at 40 /s")

    found = bd.analysis.velocity_profile(run, bins=np.geomspace(3.5e-7, 5e-6, 14))
    height = found.height * 1e6
    lag.errorbar(height, found.along / found.fluid, found.along_error / found.fluid, fmt="C2.")
    lag.plot(height, found.along_theory / found.fluid, "k", linewidth=1)
    lag.set(xlabel="height of the centre (µm)", ylabel="speed over the liquid's")
    lag.set_title("Tracks (dots) and theory, at 40 /s")
    return figure


if __name__ == "__main__":
    main().savefig("rods_in_shear.png", dpi=100)
