"""What each force adds to a particle-step, and a user's potential against its built-in twin."""

import math
import time

import numpy as np

import bd
from bd.physics.system import System

KT = 1.380649e-23 * 298.15
WEIGHT, HALF_LENGTH, RADIUS, SCREENING = 16e-15, 0.5e-6, 50e-9, 30e-9
PARTICLES, STEPS, REPEATS = 1024, 1000, 9


def gravity_and_repulsion(position: np.ndarray, orientation: np.ndarray) -> float:
    contact = math.sqrt(RADIUS**2 + (HALF_LENGTH**2 - RADIUS**2) * orientation[2] ** 2)
    return WEIGHT * position[2] + 10 * KT * math.exp(-(position[2] - contact) / SCREENING)


GRAVITY = {"gravity": {"weight": WEIGHT}}
FIELD = {"strength_kT": 2, "direction": [1, 0, 1]}
ADDED = {
    "repulsion": {"strength_kT": 10, "screening_length": SCREENING},
    "trap": {"stiffness": [1e-8, 1e-8, 1e-8], "center": [0, 0, 1e-6]},
    "alignment": FIELD,
    "propulsion": {"force": "10 fN"},
    "double_layer": {"particle_potential": 0.01, "wall_potential": 0.01, "salt_concentration": 0.1},
    "van_der_waals": {"hamaker_constant": 1e-21, "cutoff": "10 nm"},
    "depletion": {"depletant_radius": "30 nm", "volume_fraction": 0.02},
}
CASES = {
    "gravity alone": GRAVITY,
    **{name: GRAVITY | {name: table} for name, table in ADDED.items()},
    "alignment, rotating": GRAVITY | {"alignment": FIELD | {"frequency": 5}},
    "potential": {"potential": bd.forces.Potential(gravity_and_repulsion)},
}


def seconds(system: System) -> float:
    state = system.start(0, PARTICLES)
    begun = time.process_time()
    system.advance(*state, [STEPS], time_step=1e-6, threads=1)
    return time.process_time() - begun


def main() -> None:
    common = {
        "particle": bd.Spheroid(length=2 * HALF_LENGTH, diameter=2 * RADIUS),
        "fluid": {"viscosity": 0.89e-3, "temperature": 298.15},
        "start": {"height": 0.3e-6, "orientation": [1, 0, 0]},
    }
    systems = [System(common | {"forces": forces}) for forces in CASES.values()]
    # In turns, so that a busy spell slows every case alike.
    rounds = [[seconds(system) for system in systems] for _ in range(REPEATS)]
    best = dict(zip(CASES, np.min(rounds, axis=0), strict=True))
    for name, cost in best.items():
        ratio = cost / best["gravity alone"]
        print(f"{name:22}{cost / PARTICLES / STEPS * 1e9:6.1f} ns {ratio:6.2f} × gravity alone")
    print(f"potential / built-in twin: {best['potential'] / best['repulsion']:.2f}")


if __name__ == "__main__":
    main()
