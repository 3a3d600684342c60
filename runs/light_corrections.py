"""What the glass's reflection, exact scattering and a spread of sizes each do to Γ.

The sample is polystyrene spheroids of 1 µm × 200 nm. Each curve adds one thing to the one before,
starting from the direct wave in the Rayleigh-Gans-Debye approximation, for one size.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bd.ewdls import Optics, first_cumulant

LIGHT = {"wavelength": "532 nm", "glass_index": 1.72, "liquid_index": 1.33, "polarisation": "SS"}
BEAMS = {"incidence": "55 deg", "elevation": "15 deg"}
STEPS = {
    "weak, direct, one size": ({"reflection": False}, {}),
    "+ reflection": ({"reflection": True}, {}),
    "+ exact scattering": ({"particle_index": 1.59}, {}),
    "+ 12 % spread of sizes": ({"particle_index": 1.59}, {"polydispersity": {"size": 0.12}}),
}


def main(small: bool = False) -> Figure:
    sample = {
        "particle": {"shape": "spheroid", "length": "1 um", "diameter": "200 nm"},
        "fluid": {"viscosity": "0.89 mPa s", "temperature": 298.15},
        "wall": {"hydrodynamics": "none" if small else "resolved"},
        "forces": {"repulsion": {"strength_kT": 8, "screening_length": "20 nm"}},
    }
    angles = np.radians(np.linspace(0, 70, 2 if small else 22))
    figure = Figure(figsize=(8.4, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    before = None
    for index, (label, (model, sizes)) in enumerate(STEPS.items()):
        settings = [Optics.from_angles(**LIGHT, **BEAMS, in_plane=a, **model) for a in angles]
        q = [optics.q_parallel / 1e6 for optics in settings]
        rates = first_cumulant(sample | sizes, settings)
        left.semilogy(q, rates, color=f"C{index}", label=label)
        if before is not None:
            right.plot(q, 100 * (rates / before - 1), color=f"C{index}")
        before = rates
    right.axhline(0, color="0.6", linewidth=0.8)
    left.set(xlabel=r"$q_\parallel$ (1/µm)", ylabel="first cumulant Γ (1/s)")
    right.set(xlabel=r"$q_\parallel$ (1/µm)", ylabel="change of Γ by each step (%)")
    left.legend(fontsize="small", loc="upper left")
    figure.suptitle("Polystyrene spheroids of 1 µm × 200 nm, at 532 nm in SS")
    return figure


if __name__ == "__main__":
    main().savefig(Path(__file__).with_suffix(".png").name, dpi=110)
