"""Times `bd.simulate` beside LAMMPS and numpy's normals, in turns, so all meet the same load.

    pip install ".[benchmark]"
    python benchmarks/speed.py

Each ratio is the median, over the rounds, of two times taken in the same round.
"""

import argparse
import contextlib
import ctypes
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import bd
from integrators.trace.machine import has_avx512, processor

KT, VISCOSITY = 1.380649e-23 * 298.15, 0.89e-3
ROD = bd.Spheroid(length=1e-6, diameter=1e-7)
GRAVITY = {"gravity": {"weight": KT / 0.25e-6}}
REPULSION = {"repulsion": {"strength_kT": 10, "screening_length": 30e-9}}
PARTICLES = 10_000
OTHER_SHAPES = [
    bd.Sphere(1e-6),
    bd.Spherocylinder(1e-6, 1e-7),
    bd.Cylinder(2e-7, 1e-6),
    bd.BeadRod(10, 1e-7),
    bd.Profile(x=[-5e-7, -4e-7, -2e-7, 2e-7, 4e-7, 5e-7], r=[0, 6e-8, 9e-8, 9e-8, 6e-8, 0]),
]
TINY_RUN = """
particle = {shape = "spheroid", length = "1 um", diameter = "100 nm"}
fluid = {viscosity = "0.89 mPa s", temperature = "298.15 K"}
forces.gravity.weight = "16 fN"
run = {particles = 10, steps = 100}
"""

# Does some work, and returns how many particle-steps (or sets of six normals) that was.
Case = Callable[[], float]


def simulation(
    shape: Any = ROD,
    forces: dict[str, Any] = GRAVITY,
    hydrodynamics: str = "analytic",
    threads: int = 1,
    folder: Path | None = None,
    **run: int,
) -> Case:
    """At D_r Δt = 1e-4, from the equilibrium start, which is part of the time."""
    time_step = 1e-4 * VISCOSITY * shape.bulk_friction().rotation_perpendicular / KT
    run = {"particles": PARTICLES, "steps": 20_000, "seed": 1} | run
    spec = {
        "particle": shape,
        "fluid": {"viscosity": VISCOSITY, "temperature": 298.15},
        "wall": {"hydrodynamics": hydrodynamics},
        "forces": forces,
        "run": {"time_step": time_step, "save_every": run["steps"]} | run,
    }

    def case() -> float:
        bd.simulate(spec, folder and Path(tempfile.mkdtemp(dir=folder), "run.zarr"), threads)
        return run["particles"] * run["steps"]

    return case


def numpy_normals() -> Case:
    generator, out = np.random.default_rng(1), np.empty((PARTICLES, 6))

    def case() -> float:
        for _ in range(1000):
            generator.standard_normal(out=out)
        return 1000 * PARTICLES

    return case


def lammps_ellipsoids() -> Case:
    # The wheel does not look for its MPI library in the environment's own lib folder.
    for library in Path(sys.prefix, "lib").glob("libmpi.so.*"):
        ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)
    from lammps import lammps

    engine = lammps(cmdargs=["-screen", "none", "-log", "none"])
    engine.commands_string("""
        units lj
        atom_style ellipsoid
        atom_modify sort 0 0
        lattice sc 0.01
        region box block 0 25 0 20 0 20
        create_box 1 box
        create_atoms 1 box
        set type 1 shape 1.0 0.1 0.1 mass 1.0 quat/random 7
        pair_style none
        neigh_modify once yes
        fix 1 all brownian/asphere 1.0 7 rng gaussian &
            gamma_t_eigen 2.5 3.6 3.6 gamma_r_eigen 0.02 0.4 0.4
        timestep 4e-5
        run 0
    """)

    def case() -> float:
        engine.command("run 400 pre no post no")
        return 400 * engine.get_natoms()

    return case


def command(*arguments: str, cold: bool = False) -> Case:
    def case() -> float:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "tiny.toml").write_text(TINY_RUN)
            caches = {"BD_CACHE_DIR": folder, "NUMBA_CACHE_DIR": folder} if cold else {}
            call = [sys.executable, "-m", "bd", *arguments]
            subprocess.run(
                call, cwd=folder, env=os.environ | caches, check=True, capture_output=True
            )
        return 1

    return case


def own_repulsion(position: np.ndarray, orientation: np.ndarray) -> float:
    contact = np.sqrt(0.05e-6**2 + (0.5e-6**2 - 0.05e-6**2) * orientation[2] ** 2)
    return 10 * KT * np.exp((contact - position[2]) / 30e-9)


def all_cases(scratch: Path) -> dict[str, Case]:
    salt = {"particle_potential": -0.02, "wall_potential": -0.02, "salt_concentration": 0.1}
    cases = {
        "six normals": numpy_normals(),
        "resolved": simulation(hydrodynamics="resolved"),
        "streaming": simulation(folder=scratch, save_every=100),
        "gravity": simulation(),
        "two cores": simulation(threads=2),
        "repulsion": simulation(forces=GRAVITY | REPULSION),
        "own potential": simulation(
            forces=GRAVITY | {"potential": bd.forces.Potential(own_repulsion)}
        ),
        "double layer": simulation(forces=GRAVITY | {"double_layer": salt}),
        **{shape.name: simulation(shape) for shape in OTHER_SHAPES},
        "one particle": simulation(particles=1, steps=100_000_000, save_every=100_000),
        "bd --help": command("--help"),
        "tiny run": command("run", "tiny.toml"),
        "first run ever": command("run", "tiny.toml", cold=True),
    }
    with contextlib.suppress(ImportError):
        cases = {"LAMMPS": lammps_ellipsoids()} | cases
    return cases


def measure(cases: dict[str, Case], rounds: int) -> dict[str, np.ndarray]:
    """Seconds for each unit of work, by round. The first round warms the caches and is dropped."""
    times: dict[str, list[float]] = {name: [] for name in cases}
    for _ in range(rounds + 1):
        for name, case in cases.items():
            began = time.perf_counter()
            work = case()
            times[name].append((time.perf_counter() - began) / work)
    return {name: np.array(values[1:]) for name, values in times.items()}


def report(times: dict[str, np.ndarray]) -> None:
    ratios = [
        ("LAMMPS", "gravity", ">= 10"),
        ("gravity", "six normals", "<= 0.25" if has_avx512() else "<= 0.38"),
        ("repulsion", "gravity", "<= 1.3"),
        *((shape.name, "gravity", "<= 1.3") for shape in OTHER_SHAPES),
        ("double layer", "gravity", ""),
        ("own potential", "repulsion", "<= 2"),
        ("resolved", "gravity", "<= 2"),
        ("gravity", "two cores", ">= 1.8"),
        ("streaming", "gravity", "<= 1.1"),
        ("one particle", "six normals", "<= 3"),
    ]
    print(f"{processor()}\n\n{'':32}{'ns':>7}{'ratio':>8}{'range':>14}  target")
    for top, bottom, target in ratios:
        if top in times and bottom in times:
            ratio = times[top] / times[bottom]
            print(
                f"{top + ' / ' + bottom:32}{np.median(times[top]) * 1e9:7.1f}"
                f"{np.median(ratio):8.3f}{ratio.min():8.2f}-{ratio.max():<5.2f}  {target}"
            )
    for name, target in (("bd --help", 0.3), ("tiny run", 2), ("first run ever", 20)):
        if name in times:
            print(f"{name:32}{np.median(times[name]):7.2f} s{'':22}<= {target} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", nargs="+", metavar="CASE", help="such as: gravity 'six normals'")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        cases = all_cases(Path(scratch))
        if "LAMMPS" not in cases:
            print("LAMMPS is not installed, so its row is left out")
        chosen = {name: cases[name] for name in options.only or cases}
        report(measure(chosen, options.rounds))


if __name__ == "__main__":
    main()
