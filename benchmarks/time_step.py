"""Measures the time-step bias: by the step's length, and at the automatic step.

python benchmarks/time_step.py order    # at a hard wall
python benchmarks/time_step.py slit     # between two hard walls
python benchmarks/time_step.py runs     # for the run files in runs/
"""

import argparse
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import curve_fit

import bd
from bd.physics.system import System

ROOT = Path(__file__).parents[1]
KT, VISCOSITY = 1.380649e-23 * 298.15, 0.89e-3
SHAPES = {
    "spheroid, p = 10": bd.Spheroid(1e-6, 1e-7),
    "spherocylinder, p = 5": bd.Spherocylinder(1e-6, 2e-7),
    "spheroid, p = 0.4": bd.Spheroid(4e-7, 1e-6),
}
REDUCED_STEPS = np.array([0.032, 0.008, 0.002])


def boltzmann_bias(system: System, time_step: float, steps: int, work: float) -> np.ndarray:
    """The relative errors of ⟨H⟩ and ⟨cos²θ⟩ over the last 4/5 of `steps`, then their errors."""
    count, exact = int(work / steps), system.equilibrium()
    save_at = np.linspace(steps / 5, steps, 64).astype(int)
    position, axis = system.advance(*system.start(0, count), save_at, time_step=time_step)
    samples = np.stack([position[..., 2] / exact.mean_height, axis[..., 2] ** 2 / exact.mean_cos2])
    means = samples.mean(axis=1) - 1
    return np.stack([means.mean(axis=1), means.std(axis=1) / np.sqrt(count)])


def settling(shape: Any, hydrodynamics: str) -> System:
    """On a hard wall, with a gravitational height of an eighth of the particle's size."""
    return System(
        {
            "particle": shape,
            "fluid": {"viscosity": VISCOSITY, "temperature": 298.15},
            "wall": {"hydrodynamics": hydrodynamics},
            "forces": {"gravity": {"weight": 8 * KT / shape.size}},
            "run": {"seed": 1},
        }
    )


def order(effort: float) -> None:
    for hydrodynamics, (name, shape) in product(("analytic", "resolved"), SHAPES.items()):
        system = settling(shape, hydrodynamics)
        turn = VISCOSITY * shape.bulk_friction().rotation_perpendicular / KT
        found = np.array(
            [
                boltzmann_bias(system, step * turn, int(40 / step), effort * 4e6 / step)
                for step in REDUCED_STEPS
            ]
        )
        print(f"{hydrodynamics}, {name}")
        for label, (bias, error) in zip(("⟨H⟩", "⟨cos²θ⟩"), found.T, strict=True):
            cells = (f"{100 * b:+.2f} ± {100 * e:.2f}" for b, e in zip(bias, error, strict=True))
            print(
                f"  {label:8}{' | '.join(cells)} %; order {fitted_order(bias, error)}", flush=True
            )


def fitted_order(bias: np.ndarray, error: np.ndarray) -> str:
    if bias[0] * bias[1] < 0:
        return "not fitted, since the bias changes sign"
    (_, power), covariance = curve_fit(
        lambda step, size, power: size * (step / REDUCED_STEPS[0]) ** power,
        *(REDUCED_STEPS, bias, (bias[0], 1.0), error),
        absolute_sigma=True,
    )
    return f"{power:.2f} ± {covariance[1, 1] ** 0.5:.2f}"


def slit(effort: float) -> None:
    """At the automatic step, with a gravitational height of the space that the slit leaves."""
    cases = [(shape, width, "analytic") for shape in SHAPES.values() for width in (1.3, 3)]
    cases += [(shape, 1.3, "resolved") for shape in SHAPES.values()]
    cases.append((bd.Spheroid(1e-6, 2.5e-7), 2, "resolved"))
    cases.append((bd.Spheroid(1e-6, 5e-7), 1.798, "resolved"))
    for shape, width, hydrodynamics in cases:
        changes = {
            "wall.separation": width * shape.thickness,
            "forces.gravity.weight": KT / ((width - 1) * shape.thickness),
        }
        system = System(settling(shape, hydrodynamics).spec.replace(changes))
        nodes, count = system.equilibrium().nodes(np.inf), int(2000 * effort)
        position, axis = system.advance(*system.start(0, count), np.arange(4000, 40_001, 200))
        tilt = (lambda c: c * c) if shape.aspect_ratio > 1 else (lambda c: 1 - c * c)
        found = {
            "gap": (position[..., 2] - shape.contact_height(axis[..., 2]), nodes.gap),
            "tilt²": (tilt(axis[..., 2]), tilt(nodes.cos)),
        }
        cells = []
        for name, (values, known) in found.items():
            excess = 100 * (values.mean(axis=0) / np.sum(nodes.weight.sum(axis=2) * known) - 1)
            cells.append(f"{name} {excess.mean():+.2f} ± {excess.std() / np.sqrt(count):.2f} %")
        label = f"{hydrodynamics}, {shape.name}, p = {shape.aspect_ratio:g}, {width} thicknesses"
        print(f"{label}: {'; '.join(cells)}; set by {system.step_limit.cause}", flush=True)


def runs(effort: float) -> None:
    for path in sorted((ROOT / "runs").glob("*.toml")):
        spec = bd.load_spec(path)
        if spec.run.steps is None and spec.run.duration is None:
            continue
        result = bd.check_run(spec, effort=effort)
        shares = "; ".join(
            f"{name} {found.bias / found.value:+.2%} ± {found.error / found.value:.2%}"
            for name, found in result.biases.items()
            if found.value
        )
        cause = System(spec).step_limit.cause
        print(f"{path.name}: {result.time_step:.3g} s, set by {cause}; {shares}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["order", "slit", "runs"])
    parser.add_argument("--effort", type=float, default=1.0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", bd.PhysicsWarning)
    {"order": order, "slit": slit, "runs": runs}[options.study](options.effort)
