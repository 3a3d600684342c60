"""The MSD of 1,000 particles × 10,000 frames, beside freud and tidynamics.

pip install freud-analysis tidynamics
python benchmarks/msd.py
"""

import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import freud
import numpy as np
import tidynamics

import bd

PARTICLES, FRAMES, ROUNDS = 1000, 10_000, 3
EVERY_VARIABLE = {"body_frame": True, "non_gaussian": True}
RUN = {
    "particle": {"shape": "spheroid", "length": "1 um", "diameter": "100 nm"},
    "fluid": {"viscosity": "0.89 mPa s", "temperature": "298.15 K"},
    "forces": {"gravity": {"weight": "16 fN"}},
    "run": {
        "particles": PARTICLES,
        "time_step": "10 us",
        "steps": FRAMES - 1,
        "save_every": 1,
        "seed": 1,
    },
}


def total(result: Any) -> Any:
    return (result.parallel + result.normal).values


def contestants(store: Any) -> dict[str, Callable[[], Any]]:
    """Each gives ⟨|ΔR|²⟩ in m². The peers start from an array that is already in memory."""
    position = np.asarray(store.position)
    microns = position * 1e6  # freud computes in float32
    msd = bd.analysis.msd
    return {
        "bd, from the store": lambda: total(msd(store)),
        "bd, from the store, 1 thread": lambda: total(msd(store, threads=1)),
        "bd, from an array, 1 thread": lambda: total(msd(position, threads=1)),
        "bd, every variable, 1 thread": lambda: total(msd(store, threads=1, **EVERY_VARIABLE)),
        "freud": lambda: freud.msd.MSD(mode="window").compute(microns).msd * 1e-12,
        "tidynamics": lambda: np.mean([tidynamics.msd(r) for r in position.swapaxes(0, 1)], 0),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = bd.simulate(RUN, Path(folder) / "rods.zarr")
        first_lag = np.mean(np.sum(np.diff(np.asarray(store.position), axis=0) ** 2, axis=-1))
        cases = contestants(store)
        wall, cpu, errors = dict.fromkeys(cases, math.inf), dict.fromkeys(cases, math.inf), {}
        for _ in range(ROUNDS):
            for name, compute in cases.items():
                started = time.perf_counter(), time.process_time()
                errors[name] = abs(compute()[1] / first_lag - 1)
                wall[name] = min(wall[name], time.perf_counter() - started[0])
                cpu[name] = min(cpu[name], time.process_time() - started[1])
    print(f"{'best of ' + str(ROUNDS):30}  wall (s)  CPU (s)  wall / bd  error at lag 1")
    for name in cases:
        ratio = wall[name] / wall["bd, from the store"]
        print(f"{name:30}{wall[name]:10.2f}{cpu[name]:9.2f}{ratio:11.2f}{errors[name]:16.0e}")


if __name__ == "__main__":
    main()
