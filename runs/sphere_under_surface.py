"""A buoyant sphere under a free surface slides faster than in bulk, and under glass slower.

z is measured from the boundary into the liquid, so buoyancy acts as a weight. The same spheres are
simulated under both boundaries. They have the same distribution of heights, and their diffusion at
each height is measured from their steps. The lines are `bd.mobility`.
"""

import numpy as np
from matplotlib.figure import Figure

import bd

RADIUS = 5e-7
SPHERES = {
    "particle": bd.Sphere(diameter=2 * RADIUS),
    "fluid": {"viscosity": "0.89 mPa s", "temperature": "25 °C"},
    "forces": {
        "gravity": {"weight": "6 fN"},
        "repulsion": {"strength_kT": 8, "screening_length": "20 nm"},
    },
}
BOUNDARIES = {"air": {"viscosity_ratio": 0}, "glass": {}}


def main(small: bool = False) -> Figure:
    size = {"particles": 100, "steps": 2_000} if small else {"particles": 2000, "steps": 20_000}
    run = size | {"time_step": "50 us", "save_every": 10, "seed": 3}
    edges = RADIUS * np.geomspace(0.1, 6, 12)
    gaps = RADIUS * np.geomspace(0.05, 10, 100)
    figure = Figure(figsize=(5.5, 3.8), layout="constrained")
    axes = figure.subplots()
    for colour, (name, keys) in zip(("C0", "C1"), BOUNDARIES.items(), strict=True):
        spec = bd.load_spec(SPHERES | {"wall": keys | {"hydrodynamics": "resolved"}, "run": run})
        trajectory = bd.simulate(spec)
        position, viscosity = np.asarray(trajectory.position, dtype=float), spec.fluid.viscosity
        bulk = spec.kT / (6 * np.pi * viscosity * RADIUS)
        exact = bd.mobility(spec.particle, RADIUS + gaps, [0, 0, 1], viscosity, "resolved", **keys)

        # Each step belongs to the gap that it starts from.
        start = position[:-1, :, 2] - RADIUS
        rates = np.diff(position, axis=0) ** 2 / (2 * np.diff(trajectory.time[:2]))
        counts = np.maximum(np.histogram(start, edges)[0], 1)
        centres = np.histogram(start, edges, weights=start)[0] / counts
        for k, marker, direction in ((0, "o", "along"), (2, "s", "normal to")):
            measured = np.histogram(start, edges, weights=rates[..., k])[0] / counts
            axes.semilogx(gaps / RADIUS, spec.kT * exact[:, k, k] / bulk, color=colour)
            style = {"color": colour, "label": f"{direction} the {name}"}
            axes.plot(centres / RADIUS, measured / bulk, marker, **style)
    axes.axhline(1, color="0.6", linewidth=0.8)
    axes.set(xlabel="gap / radius", ylabel="diffusion / its bulk value", ylim=(0, 1.5))
    axes.legend(loc="lower right")
    return figure


if __name__ == "__main__":
    main().savefig("sphere_under_surface.png", dpi=110)
