"""Peak memory and time of the analyses on large stores, from many short tracks to one long one.

python benchmarks/analysis_memory.py [--gigabytes 5] [--particles N ...] [--folder DIR]

Each store is written to a temporary folder, and deleted. Each analysis has a process of its own.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import bd

BYTES_PER_STATE = 48
ANALYSES: dict[str, tuple[str, dict[str, Any]]] = {
    "msd": ("msd", {}),
    "msd_all": ("msd", {"body_frame": True, "non_gaussian": True}),
    "orientation": ("orientation_correlation", {}),
    "heights": ("height_distribution", {}),
    "diffusion": ("diffusion_profile", {}),
}


def write_store(path: Path, particles: int, frames: int) -> None:
    run = {"particles": particles, "time_step": "10 us", "steps": frames - 1, "save_every": 1}
    spec = {
        "particle": {"shape": "spheroid", "length": "1 um", "diameter": "100 nm"},
        "fluid": {"viscosity": "0.89 mPa s", "temperature": "298.15 K"},
        "forces": {"gravity": {"weight": "16 fN"}},
        "run": run | {"seed": 1},
    }
    bd.simulate(spec, path)


def measure(path: Path, name: str) -> tuple[float, float, float]:
    """Wall and CPU seconds, and the process's peak resident memory in MB."""
    warnings.simplefilter("ignore", bd.PhysicsWarning)
    function, options = ANALYSES[name]
    analyse = getattr(bd.analysis, function)
    started = time.perf_counter(), time.process_time()
    analyse(bd.open_trajectory(path), **options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started[0], time.process_time() - started[1], megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=5)
    parser.add_argument("--particles", type=int, nargs="+", default=[10_000, 1000, 100, 1])
    parser.add_argument("--analyses", nargs="+", choices=ANALYSES, default=list(ANALYSES))
    parser.add_argument("--folder")
    arguments = parser.parse_args()
    print("particles     frames  analysis     wall (s)  CPU (s)  peak (MB)")
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for particles in arguments.particles:
            frames = round(arguments.gigabytes * 1e9 / BYTES_PER_STATE / particles)
            with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
                path = Path(folder) / "rods.zarr"
                pool.submit(write_store, path, particles, frames).result()
                for name in arguments.analyses:
                    wall, cpu, peak = pool.submit(measure, path, name).result()
                    case = f"{particles:9} {frames:10}  {name:12}"
                    print(f"{case}{wall:9.1f}{cpu:9.1f}{peak:11.0f}", flush=True)


if __name__ == "__main__":
    main()
