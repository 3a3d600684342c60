"""What adaptive steps gain, and what they cost in accuracy, for rods in salt water.

python benchmarks/adaptive.py speed       # against the fixed automatic step
python benchmarks/adaptive.py bias        # against the same path with every step halved
python benchmarks/adaptive.py exact       # against Boltzmann's averages and the solved g1
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import bd
from bd.ewdls.curves.solved import solved_g1
from bd.ewdls.optics.scatterer import Scatterer
from bd.forces.base import Pose
from bd.physics.system import System

OPTICS = bd.ewdls.Optics(q_parallel=10e6, q_normal=5e6, kappa=10e6)


def rods(salt: float, diameter: float = 400e-9, density: float = 1000, **tables: Any) -> bd.RunSpec:
    """Spherocylinders 2 µm long, with `resolved` and a double layer; `salt` is in mM."""
    layer = {"particle_potential": -0.04, "wall_potential": -0.05, "salt_concentration": salt}
    spec = {
        "particle": bd.Spherocylinder(2e-6, diameter),
        "fluid": {"viscosity": 0.89e-3, "temperature": 298.15},
        "wall": {"hydrodynamics": "resolved"},
        "forces": {"gravity": {"density_difference": density}, "double_layer": layer},
        "run": {"seed": 1, "adaptive": True},
    }
    return bd.load_spec(spec).replace({key.replace("__", "."): tables[key] for key in tables})


# Each sample, with the seconds in which it forgets its start.
CASES = {
    "silica-10mM": (rods(10), 8.0),
    "silica-1mM": (rods(1), 8.0),
    "gold-10mM": (rods(10, 300e-9, 18300), 0.8),
    "minimum": (rods(10, forces__van_der_waals={"hamaker_constant": 2e-21, "cutoff": 5e-10}), 8.0),
    "slit": (
        rods(10, 600e-9, 190, particle=bd.Spheroid(2.4e-6, 6e-7), wall__separation=1.2e-6),
        0.8,
    ),
    "flow": (rods(1, flow__shear_rate=5), 8.0),
}
NOTHING_TO_GAIN = rods(1, forces__double_layer=None)


def speed(name: str, effort: float) -> None:
    """Through `bd.simulate` on one core. The fixed step runs for a tenth as long."""
    spec, seconds = CASES.get(name, (NOTHING_TO_GAIN, 80.0))
    shortening = 10 if name in CASES else 1

    def cost(adaptive: bool, duration: float) -> float:
        changes = {"run.adaptive": adaptive, "run.duration": duration, "run.particles": 1000}
        began = time.process_time()
        bd.simulate(spec.replace(changes | {"run.save_every": frame_steps}), threads=1)
        return (time.process_time() - began) / duration

    duration = seconds * effort / 2
    frame_steps = max(int(duration / 100 / System(spec).time_step), 1)
    cost(True, duration / 50), cost(False, duration / 50)
    fixed, adaptive = np.transpose(
        [(cost(False, duration / shortening), cost(True, duration)) for _ in range(3)]
    )
    print(
        f"{name:16} {np.median(fixed / adaptive):5.2f} times as fast; 1000 rods for 100 s take "
        f"{100 * np.median(adaptive):.0f} core-seconds, not {100 * np.median(fixed):.0f}"
    )


def in_layer(system: System, position: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """1 − exp(−U/kT) for the lower wall's double layer: 1 deep in it, and 0 outside."""
    pose = Pose.of(system.shape, position, axis)
    return -np.expm1(-system.spec.forces.double_layer.energy(pose, system.setting) / system.kT)


def frames(system: System, count: int, seconds: float, trial: Any = None) -> Iterator[tuple]:
    """Stretches of a run, in frames of two of its longest steps, after a burn-in of a fifth."""
    every = 2 * system.long_steps.longest
    stretches = max(round(seconds / system.time_step / every / 64), 5)
    every *= 2 if trial == "fine" else 1
    position, axis = (rows[None] for rows in system.start(0, count))
    for k in range(stretches):
        position, axis = system.advance(
            position[-1], axis[-1], every * np.arange(1, 65), first_step=64 * every * k, trial=trial
        )
        if k >= stretches // 5:
            yield position, axis


def averages(system: System, count: int, seconds: float, trial: Any = None) -> dict[str, Any]:
    """For each particle. The MSDs are over a frame."""
    rows = []
    for position, axis in frames(system, count, seconds, trial):
        moved = np.diff(position, axis=0) ** 2
        row = {
            "⟨H⟩": position[..., 2],
            "⟨cos²θ⟩": axis[..., 2] ** 2,
            "layer": in_layer(system, position, axis),
            "MSD∥": moved[..., 0] + moved[..., 1],
            "MSD⊥": moved[..., 2],
        }
        rows.append({name: values.mean(axis=0) for name, values in row.items()})
    return {name: np.mean([row[name] for row in rows], axis=0) for name in rows[0]}


def percent(excess: np.ndarray, value: float) -> str:
    error = excess.std(ddof=1) / np.sqrt(len(excess))
    return f"{100 * excess.mean() / value:+.2f} ± {100 * error / value:.2f}"


def bias(name: str, effort: float) -> None:
    """2 [A(Δt) − A(Δt/2)], on one Brownian path, as in `bd check`."""
    spec, seconds = CASES[name]
    system, count = System(spec), int(256 * effort)
    coarse, fine = (averages(system, count, 4 * seconds, trial) for trial in ("coarse", "fine"))
    cells = [
        f"{key} {percent(2 * (coarse[key] - fine[key]), coarse[key].mean())}" for key in coarse
    ]
    print(f"{name:16} {'; '.join(cells)} %; {g1_bias(system, 64 * count)}")


def g1_terms(
    system: System, count: int, steps: np.ndarray, trial: Any = None
) -> tuple[np.ndarray, np.ndarray]:
    """For starts in the lit layer: each one's term of g1 after the `steps`, and its intensity."""
    start = system.equilibrium(OPTICS.kappa).draw(system.seed, 0, count)
    light = Scatterer(system.shape, OPTICS)
    first, later = light.field(*start), light.field(*system.advance(*start, steps, trial=trial))
    weight = np.exp(OPTICS.kappa * Pose.of(system.shape, *start).gap)
    weight /= np.mean(weight * abs(first) ** 2)
    return weight * (first.conj() * later).real, weight * abs(first) ** 2


def absolute(excess: np.ndarray) -> str:
    errors = excess.std(axis=1) / np.sqrt(excess.shape[1])
    pairs = zip(excess.mean(axis=1), errors, strict=True)
    return "g1 " + ", ".join(f"{mean:+.4f} ± {error:.4f}" for mean, error in pairs)


def g1_bias(system: System, count: int) -> str:
    steps = (np.array([5e-3, 20e-3]) / system.time_step).astype(int)
    coarse, _ = g1_terms(system, count, steps, "coarse")
    fine, _ = g1_terms(system, count, 2 * steps, "fine")
    return f"{absolute(2 * (coarse - fine))} at {fine.mean(axis=1).round(2)}"


def exact(name: str, effort: float) -> None:
    spec, seconds = CASES[name]
    system = System(spec)
    if system.flow:
        return
    nodes = system.equilibrium().nodes(0.05, np.inf)
    position = nodes.height[..., None, None] * [0, 0, 1]
    known = {
        "⟨H⟩": system.equilibrium().mean_height,
        "⟨cos²θ⟩": system.equilibrium().mean_cos2,
        "layer": np.sum(nodes.weight * in_layer(system, position, nodes.orientation)),
    }
    found = averages(system, int(1024 * effort), 8 * seconds)
    cells = [f"{key} {percent(found[key] - value, value)}" for key, value in known.items()]
    print(f"{name:16} {'; '.join(cells)} %; {g1_error(system, int(3e5 * effort))}")


def g1_error(system: System, count: int) -> str:
    """From starts in the lit layer, at the lags where g1 has fallen to 0.8 and to 0.5."""
    lags = np.geomspace(1e-4, 10, 200)
    curve = solved_g1(system, [OPTICS], [lags])[0][0].real
    steps = (np.interp([-0.8, -0.5], -curve, lags) / system.time_step).astype(int)
    solved = solved_g1(system, [OPTICS], [steps * system.time_step])[0][0].real
    terms, intensity = g1_terms(system, count, steps)
    return absolute(terms - solved[:, None] * intensity)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=["speed", "bias", "exact"])
    parser.add_argument("--only", nargs="+", choices=[*CASES, "nothing-to-gain"])
    parser.add_argument("--effort", type=float, default=1.0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", bd.PhysicsWarning)
    study = {"speed": speed, "bias": bias, "exact": exact}[options.study]
    for case in options.only or [*CASES, *["nothing-to-gain"] * (study is speed)]:
        study(case, options.effort)
