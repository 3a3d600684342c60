"""Silica rods in salt water: the secondary minimum, behind which lies a well they never reach.

More salt shortens the double layer's reach, so the rods settle closer, lie flatter and diffuse more
slowly. The simulation starts in that basin by itself, and stays in it.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import bd


def main(small: bool = False) -> Figure:
    base = bd.load_spec(Path(__file__).with_suffix(".toml"))
    changes = {"run.particles": 20, "run.duration": "10 ms"} if small else {"run.duration": "2 s"}
    radius, gap = base.particle.diameter / 2, np.geomspace(1e-10, 4e-7, 300)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    energies, heights = figure.subplots(1, 2)
    for colour, salt in enumerate(("5 mM", "10 mM", "15 mM")):
        run = bd.simulate(base.replace(changes | {"forces.double_layer.salt_concentration": salt}))
        lying = run.system.energy(np.outer(radius + gap, [0, 0, 1]), [1, 0, 0]) / base.kT
        energies.semilogx(gap * 1e9, lying, label=salt)
        found = bd.analysis.height_distribution(run, bins=radius + np.geomspace(5e-9, 4e-6, 40))
        above = (found.height - radius) * 1e9
        heights.loglog(above, found.density.where(found.density > 0) / 1e6, f"C{colour}.")
        heights.loglog(above, found.boltzmann / 1e6, f"C{colour}", linewidth=1)
    energies.set(xlabel="gap (nm)", ylabel="energy of a rod lying flat (kT)", ylim=(-15, 15))
    energies.set_xlim(3, 400)
    energies.legend(title="salt")
    heights.set(xlabel="height of the centre less the radius (nm)", ylim=(0.01, 300))
    heights.set(ylabel="density (1/µm)", title="Simulation (dots) and Boltzmann in the basin")
    return figure


if __name__ == "__main__":
    main().savefig("secondary_minimum.png", dpi=110)
