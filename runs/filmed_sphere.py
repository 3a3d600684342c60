"""Film a sphere above a wall with a real camera's faults, and find its parameters again.

One polystyrene sphere of 3 µm is followed for 1,000 s at 100 frames a second. The exposure blurs
its steps and the tracking adds noise, so D∥ reads too low and D⊥ too high. The fit allows for both.
From a poor guess it finds the diameter, the weight and the screening length.
"""

import numpy as np
from matplotlib.figure import Figure

import bd
from bd.fitting.result import summary
from bd.plots.style import add_legend, save_figure
from bd.plots.track_fit import plot_track_fit

SAMPLE = {
    "particle": {"shape": "sphere", "diameter": "3 um"},
    "fluid": {"viscosity": "0.89 mPa s", "temperature": "25 °C"},
    "wall": {"hydrodynamics": "resolved"},
    "forces": {
        "gravity": {"weight": "8 fN"},
        "repulsion": {"strength_kT": 8, "screening_length": "80 nm"},
    },
    "run": {"particles": 1, "time_step": "0.5 ms", "save_every": 2, "seed": 4},
}
GUESS = {
    "particle.diameter": "2 um",
    "forces.gravity.weight": "15 fN",
    "forces.repulsion.screening_length": "40 nm",
}
EXPOSURE = "8 ms"


def main(small: bool = False) -> Figure:
    spec = bd.load_spec(SAMPLE).replace({"run.duration": 100.0 if small else 1000.0})
    tracks = bd.analysis.film(bd.simulate(spec), 100, exposure=EXPOSURE, noise=("5 nm", "15 nm"))
    fit = bd.analysis.fit_tracks(spec.replace(GUESS), tracks, list(GUESS), exposure=EXPOSURE)
    print(summary(fit))

    figure = plot_track_fit(fit)
    seen = bd.analysis.diffusion_profile(tracks, bins=8)  # which warns of the camera
    apparent = np.transpose([seen.parallel, seen.normal]) * 1e12
    panel = figure.axes[1]
    panel.plot(seen.height * 1e6, apparent, "x", color="0.5", label=["uncorrected", "_"])
    add_legend(panel, loc="lower right")
    return figure


if __name__ == "__main__":
    save_figure(main(), "filmed_sphere.png", dpi=110)
