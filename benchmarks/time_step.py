"""Measures the time-step bias: its order at a hard wall, and its size for the runs in runs/.

python benchmarks/time_step.py order      # also draws docs/figures/weak-order.png
python benchmarks/time_step.py runs
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import bd
from bd.plots.style import new_figure, save_figure
from bd.system import System

ROOT = Path(__file__).parents[1]
KT, VISCOSITY = 1.380649e-23 * 298.15, 0.89e-3
SHAPES = {
    "spheroid, p = 10": bd.Spheroid(1e-6, 1e-7),
    "spherocylinder, p = 5": bd.Spherocylinder(1e-6, 2e-7),
    "spheroid, p = 0.4": bd.Spheroid(4e-7, 1e-6),
}
REDUCED_STEPS = np.array([0.032, 0.016, 0.008, 0.004, 0.002])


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
    figure, panels = new_figure(1, 2, sharey=True)
    for panel, hydrodynamics in zip(panels, ("analytic", "resolved"), strict=True):
        for name, shape in SHAPES.items():
            system = settling(shape, hydrodynamics)
            turn = VISCOSITY * shape.bulk_friction().rotation_perpendicular / KT
            found = np.array(
                [
                    boltzmann_bias(system, step * turn, int(40 / step), effort * 2e6 / step)
                    for step in REDUCED_STEPS
                ]
            )
            bias, error = np.abs(found[:, 0, 0]), found[:, 1, 0]
            (slope, _), covariance = np.polyfit(
                np.log(REDUCED_STEPS), np.log(bias), 1, w=bias / error, cov="unscaled"
            )
            at = "; ".join(f"{b:+.2%} ± {e:.2%}" for b, e in found[2].T)
            print(
                f"{hydrodynamics}, {name}: order {slope:.2f} ± {covariance[0, 0] ** 0.5:.2f}; "
                f"⟨H⟩ and ⟨cos²θ⟩ at D_r Δt = {REDUCED_STEPS[2]}: {at}",
                flush=True,
            )
            panel.errorbar(REDUCED_STEPS, bias, error, fmt="o-", label=name)
        panel.plot(REDUCED_STEPS, REDUCED_STEPS / 4, "k--", label="slope 1")
        panel.set(xscale="log", yscale="log", xlabel=r"$D_r \Delta t$", title=hydrodynamics)
    panels[0].set_ylabel(r"relative bias of $\langle H \rangle$")
    panels[0].legend()
    save_figure(figure, ROOT / "docs/figures/weak-order.png")


def runs(effort: float) -> None:
    for path in sorted((ROOT / "runs").glob("*.toml")):
        spec = bd.load_spec(path)
        if spec.run.steps is None and spec.run.duration is None:
            continue
        result = bd.check_run(spec, effort=10 * effort)
        shares = "; ".join(
            f"{name} {found.bias / found.value:+.2%} ± {found.error / found.value:.2%}"
            for name, found in result.biases.items()
            if found.value
        )
        cause = System(spec).step_limit.cause
        print(f"{path.name}: {result.time_step:.3g} s, set by {cause}; {shares}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["order", "runs"])
    parser.add_argument("--effort", type=float, default=1.0)
    options = parser.parse_args()
    {"order": order, "runs": runs}[options.study](options.effort)
