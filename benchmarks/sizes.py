"""What a spread of sizes costs: `python benchmarks/sizes.py [analytic|resolved]`.

Times are processor time through `bd.simulate`, on one thread, with the cache warm.
"""

import sys
import time
import warnings

import bd

ROD = {
    "particle": {"shape": "spheroid", "length": "1.3 um", "diameter": "260 nm"},
    "fluid": {"viscosity": "0.89 mPa s", "temperature": "298 K"},
    "forces": {"gravity": {"density_difference": 1000}},
    "run": {"particles": 1000, "seed": 1},
}
SPREADS = (None, {"size": 0.1}, {"length": 0.15, "diameter": 0.05})


def seconds(spec: bd.RunSpec, steps: int) -> tuple[float, bd.Trajectory]:
    began = time.process_time()
    run = bd.simulate(spec.replace({"run.steps": steps, "run.save_every": steps // 10}), threads=1)
    return time.process_time() - began, run


def main(hydrodynamics: str = "analytic") -> None:
    warnings.simplefilter("ignore", bd.PhysicsWarning)
    for spread in SPREADS:
        spec = bd.load_spec(ROD).replace(
            {"wall.hydrodynamics": hydrodynamics, "polydispersity": spread}
        )
        seconds(spec, 10)
        set_up = min(seconds(spec, 10)[0] for _ in range(2))
        whole, run = seconds(spec, 100_000)
        print(
            f"{spread}: {len(run.classes)} classes, set-up {set_up:.2f} s, "
            f"{(whole - set_up) * 10:.1f} ns a particle-step, step {run.spec.run.time_step:.3g} s"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
