"""A rod with a heavy end stands up, like a buoy, and the wall resists.

A centre of mass that lies a distance d behind the centre adds the energy −m g d (u·n), which is a
permanent `alignment` along z. In bulk the mean upright share is Langevin's function. On a wall it
must also lift its centre to stand, so the heavier it is, the longer it stays down.
"""

import numpy as np
from matplotlib.figure import Figure

import bd

ROD = {
    "particle": bd.Spherocylinder(length=2e-6, diameter=4e-7),
    "fluid": {"viscosity": "0.89 mPa s", "temperature": "25 °C"},
    "wall": {"hydrodynamics": "resolved"},
    "forces": {
        "repulsion": {"strength_kT": 10, "screening_length": "70 nm"},
        "alignment": {"dipole": "permanent", "direction": [0, 0, 1], "strength_kT": 1},
    },
}


def main(small: bool = False) -> Figure:
    size = {"particles": 30, "duration": "0.1 s"} if small else {"particles": 500, "duration": 20}
    base = bd.load_spec(ROD | {"run": size | {"seed": 1}})
    strengths = np.linspace(0.5, 14, 2 if small else 8)
    figure = Figure(figsize=(5.5, 3.8), layout="constrained")
    axes = figure.subplots()
    fine = np.linspace(0.01, 14, 100)
    axes.plot(fine, 1 / np.tanh(fine) - 1 / fine, "k--", label="in bulk: Langevin")
    for weight in ("4 fN", "20 fN", "40 fN"):
        upright = []
        for strength in strengths:
            changes = {"forces.gravity.weight": weight, "forces.alignment.strength_kT": strength}
            run = bd.simulate(base.replace(changes))
            upright.append(run.orientation[..., 2].mean(axis=0))
        error = np.std(upright, axis=1, ddof=1) / np.sqrt(run.particles)
        axes.errorbar(strengths, np.mean(upright, axis=1), error, fmt="o-", label=weight)
    axes.set(xlabel="m g d / kT", ylabel="⟨cos θ⟩")
    axes.legend(title="buoyant weight")
    return figure


if __name__ == "__main__":
    main().savefig("bottom_heavy_rod.png", dpi=110)
