"""The bias of `fit_tracks`, and how often two errors cover the truth, over repeated films.

python benchmarks/track_fit.py [REPEATS] [CASE ...]

Each film has 1e5 frames, 100 a second, with an exposure of 5 ms and noise. It is simulated with
the automatic time step or a finer one, and each fit starts 20 to 50 % from the truth.
"""

import math
import sys
import time
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import bd
from bd.physics.system import System

FRAMES, FRAME_RATE, EXPOSURE, SAVED_IN_FRAME = 100_000, 100, 5e-3, 10
WATER = {"viscosity": "0.89 mPa s", "temperature": "298.15 K"}
SPHERE = {
    "particle": {"shape": "sphere", "diameter": "2 um"},
    "fluid": WATER,
    "wall": {"hydrodynamics": "resolved"},
    "forces": {
        "gravity": {"weight": "14 fN"},
        "repulsion": {"strength_kT": 10, "screening_length": "60 nm"},
    },
}
ROD = SPHERE | {
    "particle": {"shape": "spherocylinder", "length": "2 um", "diameter": "400 nm"},
    "wall": {"hydrodynamics": "analytic"},
    "forces": SPHERE["forces"] | {"gravity": {"density_difference": 5000}},
}
DIAMETER, SIZES = ["particle.diameter"], ["particle.length", "particle.diameter"]
FORCES = ["forces.gravity.weight", "forces.repulsion.screening_length"]


class Case(NamedTuple):
    spec: dict[str, Any]
    vary: list[str]
    changes: dict[str, Any] = {}  # noqa: RUF012
    particles: int = 10
    dimensions: int = 3
    heights: str = "centre"


SMALL = {"particle.diameter": "0.5 um", "wall.hydrodynamics": "analytic", "forces.repulsion": None}
SLIT = {"wall.hydrodynamics": "analytic", "wall.separation": "3.2 um"}
CASES = {
    "sphere": Case(SPHERE, DIAMETER + FORCES, particles=1),
    "sphere-offset": Case(SPHERE, DIAMETER + FORCES, heights="offset"),
    "sphere-2d": Case(SPHERE, DIAMETER, dimensions=2),
    "hard-wall": Case(SPHERE, [*DIAMETER, FORCES[0], "fluid.viscosity"], SMALL),
    "rod": Case(ROD, [*SIZES, FORCES[1]]),
    "rod-resolved": Case(ROD, SIZES, {"wall.hydrodynamics": "resolved"}),
    "rod-2d": Case(ROD, SIZES, dimensions=2),
    "slit-flow": Case(
        SPHERE, ["wall.separation", "flow.centre_speed"], SLIT | {"flow.centre_speed": "5 um/s"}
    ),
    "slit-flow-resolved": Case(
        SPHERE,
        ["wall.separation", "flow.centre_speed"],
        SLIT | {"flow.centre_speed": "5 um/s", "wall.hydrodynamics": "resolved"},
    ),
    "interface": Case(
        SPHERE,
        [*DIAMETER, "wall.viscosity_ratio"],
        {"wall.hydrodynamics": "analytic", "wall.viscosity_ratio": 1.5},
    ),
    "rod-shear": Case(ROD, [*SIZES, "flow.shear_rate"], {"flow.shear_rate": "10 /s"}),
    "sizes": Case(
        SPHERE, [*DIAMETER, "polydispersity.size"], {"polydispersity.size": 0.08}, particles=40
    ),
}


def filmed(case: Case, seed: int) -> tuple[Any, Any]:
    """The true spec, and its tracks."""
    spec = bd.load_spec(case.spec).replace(case.changes)
    saved = 1 / (FRAME_RATE * SAVED_IN_FRAME)
    every = math.ceil(saved / System(spec).safe_time_step())
    burn_in = 2000 * (spec.flow is not None)  # frames
    steps = (FRAMES // case.particles + burn_in) * SAVED_IN_FRAME * every
    run = {"time_step": saved / every, "save_every": every, "steps": steps, "seed": seed}
    run["particles"] = case.particles
    if spec.polydispersity is None:
        runs = [bd.simulate(spec.replace({"run": run}))]
    else:  # a run's sizes have exactly the mean asked for, which those of a real sample have not
        width = math.log1p(spec.polydispersity.size**2) ** 0.5
        factors = np.random.default_rng(seed).lognormal(-(width**2) / 2, width, case.particles)
        sizes = [System(spec).of_size(factor, factor).spec for factor in factors]
        run["particles"] = 1
        runs = [
            bd.simulate(size.replace({"run": run | {"seed": 1000 * seed + index}}))
            for index, size in enumerate(sizes)
        ]
    camera = {"exposure": EXPOSURE, "noise": (8e-9, 15e-9), "angle_noise": 0.02, "headless": True}
    camera |= {"dimensions": case.dimensions, "burn_in": burn_in / FRAME_RATE}
    films = [bd.analysis.film(r, FRAME_RATE, **camera) for r in runs]
    tracks = np.stack([film.position for film in films], axis=1) if films[1:] else films[0]
    if case.heights == "offset":
        tracks = replace(tracks, position=tracks.position - np.array([0, 0, 7e-6]))
    return spec, tracks


def value_of(spec: Any, key: str) -> float:
    for name in key.split("."):
        spec = getattr(spec, name)
    return spec


def study(name: str, repeats: int) -> None:
    case, values, errors, seconds, warned = CASES[name], [], [], 0.0, 0
    for seed in range(1, repeats + 1):
        spec, tracks = filmed(case, seed)
        truth = np.array([value_of(spec, key) for key in case.vary])
        start = spec.replace(
            dict(zip(case.vary, truth * [1.2, 0.7, 1.5][: len(truth)], strict=True))
        )
        interval = 1 / FRAME_RATE if isinstance(tracks, np.ndarray) else None
        began = time.process_time()
        fit = bd.analysis.fit_tracks(
            start,
            tracks,
            case.vary,
            EXPOSURE,
            case.heights,
            time=interval,
            seed=10**6 + seed,
            progress=False,
        )
        seconds += (time.process_time() - began) / repeats
        values.append(fit.value.values[: len(truth)] / truth - 1)
        errors.append(fit.value_error.values[: len(truth)] / truth)
        warned += any("not fit" in text or "not settled" in text for text in fit.warnings)
    off, stated = np.array(values), np.array(errors)
    print(f"{name}: {repeats} films, {seconds:.1f} CPU s a fit, {warned} said not to fit")
    for key, deviation, error in zip(case.vary, off.T, stated.T, strict=True):
        print(
            f"  {key:34} bias {deviation.mean():+.2%}, scatter {deviation.std():.2%}, stated "
            f"{np.sqrt(np.mean(error**2)):.2%}, worst {abs(deviation).max():.2%}, within 2σ "
            f"{np.mean(abs(deviation) < 2 * error):.0%}",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", bd.PhysicsWarning)
    for case_name in sys.argv[2:] or CASES:
        study(case_name, int(sys.argv[1]) if sys.argv[1:] else 100)
