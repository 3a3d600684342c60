"""Seeded fixed-step runs still follow the paths of the first release, commit 9797998."""

import json
from pathlib import Path

import numpy as np
import pytest

import bd

# The runs, whose last states in that release are in released.json.
KT = 1.380649e-23 * 298.15
ROD, OBLATE = bd.Spheroid(1.3e-6, 2.6e-7), bd.Spheroid(4.4e-7, 1.1e-6)
GRAVITY = {"gravity": {"weight": KT / 1e-7}}
SALT = {"particle_potential": -0.02, "wall_potential": -0.03, "salt_concentration": 0.1}
SWIMMING = {"propulsion": {"force": 1e-14, "torque": [1e-21, 2e-21, 0]}}
RUNS = {
    "hard wall": (ROD, {}, GRAVITY, 298.15, 2e-3),
    "ceiling": (OBLATE, {"ceiling": 7e-7}, GRAVITY | SWIMMING, 298.15, 1e-2),
    "no hydrodynamics": (bd.Sphere(7e-7), {"hydrodynamics": "none"}, GRAVITY, 298.15, 1e-3),
    "double layer": (ROD, {}, GRAVITY | {"double_layer": SALT}, 298.15, 2e-4),
    "zero temperature": (ROD, {}, GRAVITY | SWIMMING, 0, 2e-3),
    "resolved": (ROD, {"hydrodynamics": "resolved"}, GRAVITY, 298.15, 2e-3),
}


def last_states(name):
    shape, wall, forces, temperature, time_step = RUNS[name]
    spec = {
        "particle": shape,
        "fluid": {"viscosity": 0.89e-3, "temperature": temperature},
        "wall": wall,
        "forces": forces,
        "start": {"height": 5.6e-7, "orientation": [1, 0.3, 0.5]},
        "run": {"seed": 3, "time_step": time_step, "steps": 150, "particles": 3},
    }
    trajectory = bd.simulate(spec)
    return np.hstack([trajectory.position[-1] / shape.size, trajectory.orientation[-1]])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")
@pytest.mark.parametrize("name", RUNS)
def test_a_seeded_run_ends_where_it_did(name):
    released = json.loads(Path(__file__).with_name("released.json").read_text())[name]
    # Processors round differently, and the kernel reads a resolved table in float32.
    assert np.abs(last_states(name) - released).max() < (1e-4 if name == "resolved" else 1e-9)
