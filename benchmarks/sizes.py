"""What a spread of sizes costs, and how good the interpolated tables are.

python benchmarks/sizes.py analytic|resolved    processor time on one thread, the cache warm
python benchmarks/sizes.py tables [ROW...]      against each shape's own table; builds about 60
"""

import sys
import time
import warnings

import numpy as np

import bd
from particles.accuracy import mobility_error
from particles.flow import Flow
from particles.mobility import lab_flow_velocity, lab_mobility
from particles.resolved import resolved_model
from particles.resolved.family import interpolated_arrays

ROD = {
    "particle": {"shape": "spherocylinder", "length": "2 um", "diameter": "400 nm"},
    "fluid": {"viscosity": "0.89 mPa s", "temperature": "298 K"},
    "forces": {"gravity": {"density_difference": 1000}},
    "run": {"particles": 1000, "seed": 1},
}
SPREADS = (None, {"size": 0.1}, {"length": 0.15, "diameter": 0.05})
GAPS = (0.001, 0.01, 0.03, 0.1, 0.3, 1.0)  # thicknesses
CASES = (
    (bd.Spherocylinder(4.0, 1.0), {}, None),
    (bd.Spherocylinder(1.57, 1.0), {}, None),
    (bd.Spheroid(3.2, 1.0), {}, None),
    (bd.Spheroid(1.0, 1 / 0.47), {}, None),
    (bd.Sphere(1.0), {"separation": 2.3}, "width"),
    (bd.Spherocylinder(5.0, 1.0), {"separation": 2.3}, "width"),
    (bd.Spherocylinder(4.0, 1.0), {"separation": 2.0}, "aspect_ratio"),
    (bd.Spheroid(12.0, 1.0), {}, None),
    (bd.Cylinder(3.1, 1.0), {}, None),
    (bd.Cylinder(1.0, 1 / 0.47), {}, None),
    (bd.Profile([-1.55, 0, 1.55], [0, 0.5, 0]), {}, None),
    (bd.Spheroid(3.2, 1.0), {"viscosity_ratio": 0.7}, None),
)


def tables(*rows: str) -> None:
    """The worst error over inclinations, in %, at each gap; and that of the velocity in shear."""
    for shape, boundary, along in [CASES[int(row)] for row in rows] or CASES:
        cell = boundary | {"flow": True}
        interpolated_arrays(shape, along=along, **cell)
        began = time.process_time()
        arrays = interpolated_arrays(shape, along=along, **cell)
        took = time.process_time() - began
        models = resolved_model(shape, arrays, **cell), resolved_model(shape, **cell)
        tilt = np.linspace(0, np.pi / 2, 400)
        errors, in_shear = {}, 0.0
        for gap in GAPS:
            height = shape.contact_height(np.cos(tilt)) + gap
            fits = 2 * height < boundary.get("separation", np.inf)
            state = height[fits], np.c_[0.8 * np.sin(tilt), 0.6 * np.sin(tilt), np.cos(tilt)][fits]
            if fits.any():
                found, own = (lab_mobility(model, *state) for model in models)
                errors[gap] = round(100 * float(mobility_error(found, np.linalg.inv(own)).max()), 2)
            if fits.any() and gap >= 0.01:
                found, own = (lab_flow_velocity(model, Flow(1.0), *state) for model in models)
                in_shear = max(in_shear, np.abs(found - own).max() / np.abs(own).max())
        print(f"{shape}, {boundary}: {errors}, shear {in_shear:.2%}, {took:.3f} s", flush=True)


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
    tables(*sys.argv[2:]) if sys.argv[1:2] == ["tables"] else main(*sys.argv[1:])
