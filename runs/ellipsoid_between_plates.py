"""An ellipsoid between two plates: confinement makes its diffusion more anisotropic.

In bulk, no rod diffuses along its axis as much as twice as fast as across it. Between close plates
the liquid must go round the rod, which hinders the broadside motion most. Adding the corrections of
two single walls, as `analytic` does, misses part of this.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import bd


def main(small: bool = False) -> Figure:
    base = bd.load_spec(Path(__file__).with_name("slit.toml"))
    base = base.replace({"run.particles": 20, "run.duration": "1 s"} if small else {})
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    spreading, tilts = figure.subplots(1, 2)
    models = ("none", "analytic") if small else ("none", "analytic", "resolved")
    for colour, model in enumerate(models):
        run = bd.simulate(base.replace({"wall.hydrodynamics": model}))
        # As in a film from above: along and across the axis's shadow at the start of each lag.
        position, shadow = run.position[..., :2] @ [1, 1j], run.orientation[..., :2] @ [1, 1j]
        lags = np.unique(np.geomspace(1, len(run.time) // 2, 20).astype(int))
        moves = [(position[k:] - position[:-k]) * abs(shadow[:-k]) / shadow[:-k] for k in lags]
        for part, style in ((np.real, "-"), (np.imag, "--")):
            diffusion = [np.mean(part(move) ** 2) / 2 for move in moves] / run.time[lags]
            label = model if part is np.real else None
            spreading.semilogx(run.time[lags], diffusion * 1e12, style, c=f"C{colour}", label=label)
        found = bd.analysis.inclination_distribution(run, bins=80)
        tilts.plot(found.cos_theta, found.density, f"C{colour}.")
    tilts.plot(found.cos_theta, found.boltzmann, "k", linewidth=1)
    spreading.set(xlabel="lag (s)", ylim=(0, 0.55), ylabel="MSD / 2t (µm²/s)")
    spreading.set_title("Along the axis (solid), and across it (dashed)")
    spreading.legend(title="hydrodynamics", ncols=3, loc="lower center")
    tilts.set(xlabel="cos θ", ylabel="density", xlim=(-0.6, 0.6))
    tilts.set_title("The tilts are Boltzmann's in every model")
    return figure


if __name__ == "__main__":
    main().savefig("ellipsoid_between_plates.png", dpi=100)
