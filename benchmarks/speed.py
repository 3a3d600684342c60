"""Times `bd.simulate` beside LAMMPS and numpy's normals, in turns, so all meet the same load.

    pip install ".[benchmark]"
    python benchmarks/speed.py [step | cells | shapes | whole]
    NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= python benchmarks/speed.py    # for AVX2

Each ratio is the median, over the rounds, of two times taken in the same round. They are
processor times, except in the group "whole", which has threads, a disk and other processes.
"""

import argparse
import ctypes
import importlib.util
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import bd
from integrators.trace.machine import processor

KT, VISCOSITY = 1.380649e-23 * 298.15, 0.89e-3
ROD = bd.Spheroid(length=1e-6, diameter=1e-7)
GRAVITY = {"gravity": {"weight": KT / 0.25e-6}}
REPULSION = {"repulsion": {"strength_kT": 10, "screening_length": 30e-9}}
SALT = {"particle_potential": -0.02, "wall_potential": -0.02, "salt_concentration": 0.1}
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

# Does a share of its work, and returns how many particle-steps (or sets of six normals) that was.
Case = Callable[[float], float]


def simulation(
    shape: Any = ROD,
    forces: dict[str, Any] = GRAVITY,
    hydrodynamics: str = "analytic",
    threads: int = 1,
    folder: Path | None = None,
    wall: dict[str, float] | None = None,
    flow: dict[str, float] | None = None,
    **run: int,
) -> Case:
    """At D_r Δt = 1e-4, from the equilibrium start, which is part of the time."""
    time_step = 1e-4 * VISCOSITY * shape.bulk_friction().rotation_perpendicular / KT
    run = {"particles": PARTICLES, "steps": 20_000, "seed": 1, "time_step": time_step} | run
    spec = {
        "particle": shape,
        "fluid": {"viscosity": VISCOSITY, "temperature": 298.15},
        "wall": {"hydrodynamics": hydrodynamics} | (wall or {}),
        "forces": forces,
    } | ({"flow": flow} if flow else {})

    def case(share: float) -> float:
        steps = int(share * run["steps"])
        length = {"steps": steps, "save_every": min(run.get("save_every", steps), steps)}
        output = folder and Path(tempfile.mkdtemp(dir=folder), "run.zarr")
        bd.simulate(spec | {"run": run | length}, output, threads)
        return run["particles"] * steps

    return case


def numpy_normals() -> Case:
    generator, out = np.random.default_rng(1), np.empty((PARTICLES, 6))

    def case(share: float) -> float:
        for _ in range(draws := int(1000 * share)):
            generator.standard_normal(out=out)
        return draws * PARTICLES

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

    def case(share: float) -> float:
        engine.command(f"run {(steps := int(400 * share))} pre no post no")
        return steps * engine.get_natoms()

    return case


def command(*arguments: str, cold: bool = False) -> Case:
    def case(share: float) -> float:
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


# The rows of each group: a ratio of two cases, or one case in seconds.
GROUPS: dict[str, list[tuple[str, ...]]] = {
    "step": [
        ("base", "six normals"),
        ("LAMMPS", "base"),
        ("resolved", "base"),
        ("double layer", "base"),
        ("resolved, double layer", "base"),
        ("LAMMPS", "resolved, double layer"),
    ],
    "cells": [(f"resolved, {cell}", "resolved") for cell in ("shear", "slit", "slit, flow")],
    "shapes": [
        *((name, "base") for name in ("repulsion", *(shape.name for shape in OTHER_SHAPES))),
        ("own potential", "repulsion"),
    ],
    "whole": [
        ("base", "two cores"),
        ("streaming", "base"),
        ("one particle", "six normals"),
        *((name,) for name in ("bd --help", "tiny run", "first run ever")),
    ],
}


def all_cases(scratch: Path) -> dict[str, Callable[[], Case]]:
    resolved = partial(simulation, hydrodynamics="resolved")
    salty = GRAVITY | {"double_layer": SALT}
    # The slit of runs/slit.toml, where a rod can touch both walls at once.
    in_slit = partial(resolved, bd.Spheroid(1e-6, 2.5e-7), wall={"separation": 5e-7})
    return {
        "LAMMPS": lammps_ellipsoids,
        "six normals": numpy_normals,
        "base": simulation,
        "resolved": resolved,
        "double layer": partial(simulation, forces=salty),
        "resolved, double layer": partial(resolved, forces=salty),
        "resolved, shear": partial(resolved, flow={"shear_rate": 10}),
        "resolved, slit": in_slit,
        "resolved, slit, flow": partial(in_slit, flow={"centre_speed": 1e-6}),
        "repulsion": partial(simulation, forces=GRAVITY | REPULSION),
        "own potential": partial(simulation, forces=GRAVITY | {"potential": own_repulsion}),
        **{shape.name: partial(simulation, shape) for shape in OTHER_SHAPES},
        "two cores": partial(simulation, threads=2),
        "streaming": partial(simulation, folder=scratch, save_every=100),
        "one particle": partial(simulation, particles=1, steps=50_000_000, save_every=100_000),
        "bd --help": partial(command, "--help"),
        "tiny run": partial(command, "run", "tiny.toml"),
        "first run ever": partial(command, "run", "tiny.toml", cold=True),
    }


def measure(
    cases: dict[str, Case], rounds: int, share: float, clock: Callable[[], float]
) -> dict[str, np.ndarray]:
    """Seconds for each unit of work, by round."""
    times: dict[str, list[float]] = {name: [] for name in cases}
    for case in cases.values():
        case(0.01)  # warms the caches
    for _ in range(rounds):
        for name, case in cases.items():
            began = clock()
            work = case(share)
            times[name].append((clock() - began) / work)
    return {name: np.array(values) for name, values in times.items()}


def report(rows: list[tuple[str, ...]], times: dict[str, np.ndarray]) -> None:
    print(f"{processor()}\n\n{'':40}{'ns':>7}{'ratio':>8}{'range':>14}")
    for row in rows:
        top = times[row[0]]
        if len(row) == 1:
            print(f"{row[0]:40}{np.median(top):7.2f} s")
            continue
        ratio = top / times[row[1]]
        print(
            f"{' / '.join(row):40}{np.median(top) * 1e9:7.1f}"
            f"{np.median(ratio):8.3f}{ratio.min():8.2f}-{ratio.max():<5.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("group", nargs="?", choices=GROUPS, default="step")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--share", type=float, default=1.0, help="of each case's steps")
    options = parser.parse_args()
    warnings.simplefilter("ignore", bd.PhysicsWarning)
    rows = GROUPS[options.group]
    if not importlib.util.find_spec("lammps"):
        print("LAMMPS is not installed, so its rows are left out")
        rows = [row for row in rows if "LAMMPS" not in row]
    with tempfile.TemporaryDirectory() as scratch:
        makers = all_cases(Path(scratch))
        cases = {name: make() for name, make in makers.items() if any(name in row for row in rows)}
        clock = time.perf_counter if options.group == "whole" else time.process_time
        report(rows, measure(cases, options.rounds, options.share, clock))


if __name__ == "__main__":
    main()
