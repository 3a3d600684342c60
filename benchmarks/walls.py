"""The accuracy and cost of the resolved model in flows, at interfaces and in slits.

python benchmarks/walls.py [rows] [spheres] [shapes] [contact] [estimates] [cores]

Give it an empty BD_CACHE_DIR to time the tables. All the parts take about 15 minutes of CPU.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import bd
from particles.analytic_error import analytic_error, analytic_flow_error
from particles.flow import Flow
from particles.mobility import lab_flow_velocity, lab_friction, mobility_model
from particles.stokes.wall import WallSolver
from tests.particles import exact
from tests.particles.solved import random_states, row_errors, solved_row

# Shape, separation and viscosity ratio.
CASES = [
    (bd.Spheroid(5, 1), 1.3, None),
    (bd.Spherocylinder(5, 1), 1.3, None),
    (bd.Spherocylinder(5, 1), 5.05, None),
    (bd.Spherocylinder(5, 1), 1000, None),
    (bd.Spherocylinder(20, 1), 2, None),
    (bd.Cylinder(2, 1), 2.21, None),
    (bd.Cylinder(1, 3), 1.3, None),
    (bd.Spheroid(1, 5), 1.5, None),
    (bd.BeadRod(2, 1), 1.6, None),
    (bd.Profile([0, 2, 4], [0, 0.5, 0]), 2.5, None),
    (bd.Spherocylinder(5, 1), None, None),
    (bd.Spherocylinder(5, 1), None, 0),
    (bd.Cylinder(1, 3), None, 1),
]


def cpu_time():
    return sum(os.times()[:4])


def resolved(shape, separation=None, ratio=None):
    return mobility_model(
        shape, "resolved", separation=separation, viscosity_ratio=ratio, flow=ratio != 0
    )


def label(shape, separation, ratio):
    boundary = f"slit {separation:g}" if separation else "wall" if ratio is None else f"λ = {ratio}"
    return f"{shape.name:<15} p = {shape.aspect_ratio:<6.3g} {boundary:<11}"


def rows():
    print("worst errors on the reference rows: mobility, velocity in flow")
    for case, found in exact.boundary_rows().items():
        errors = np.max([row_errors(resolved(*case), case[0], row) for row in found], axis=0)
        print(label(*case), *(f"{error:8.3%}" for error in errors), flush=True)


def spheres():
    sphere, axis = bd.Sphere(2), np.array([0.6, 0, 0.8])
    heights, *expected = exact.FREE_SPHERE_IN_SHEAR
    moving = lab_flow_velocity(resolved(sphere), Flow(1.0), heights, axis)
    error = np.abs(np.divide([moving[:, 0] / heights, 2 * moving[:, 4]], expected) - 1).max()
    print(f"a sphere in shear against Goldman, Cox & Brenner: {error:.3%}")
    gaps = np.geomspace(1e-3, 1e3, 60)
    for ratio in (0, 3):
        normal = lab_friction(resolved(sphere, None, ratio), 1 + gaps, axis)[:, 2, 2]
        error = np.abs(normal / [exact.brenner_interface(gap, ratio) for gap in gaps] - 1).max()
        print(f"normal to an interface of λ = {ratio}, against the series: {error:.3%}")


def against_solves(case, gap, count, refinement):
    shape, separation, ratio = case
    solver = WallSolver(
        shape.unit_meridian(), gap, most_refinement=refinement, viscosity_ratio=ratio
    )
    solved = [
        solved_row(solver, shape, *state, separation, refinement)
        for state in random_states(shape, separation, count, gap)
    ]
    errors = [row_errors(resolved(*case), shape, row, ratio != 0) for row in solved]
    return (f"{error:8.3%}" for error in np.max(errors, axis=0))


def shapes():
    print("down to gaps of 0.1: CPU time to build, own estimate, mobility, velocity in flow")
    for case in CASES:
        start = cpu_time()
        built = f"{resolved(*case).error_estimate:8.3%}"
        print(label(*case), f"{cpu_time() - start:4.0f} s", built, end="")
        print(*against_solves(case, 0.1, 14, 1), flush=True)


def contact():
    print("down to gaps of 0.015, where lubrication carries the table: mobility, velocity in flow")
    spheroid = bd.Spheroid(2, 1)
    for case in [
        (spheroid, *walls) for walls in [(None, None), (None, 0), (None, 3), (1.798, None)]
    ]:
        print(label(*case), *against_solves(case, 0.015, 8, 0), flush=True)


def estimates():
    print("the quick estimates: true error at its largest below their 10 %, and least above it")
    shapes = [bd.Spheroid(p, 1) for p in (1, 3, 12)] + [bd.Spheroid(1, 4), bd.Spherocylinder(4, 1)]
    for name, widths, ratio in [
        ("wall", [None] * 4, None),
        ("λ = 0", [None] * 4, 0),
        ("slit", [1.5, 3, 6, 15], None),
    ]:
        found = []
        for shape in shapes:
            solver = WallSolver(shape.unit_meridian(), 0.2, viscosity_ratio=ratio)
            for seed, width in enumerate(widths):
                apart = width and width * shape.size
                model = mobility_model(shape, "analytic", separation=apart, viscosity_ratio=ratio)
                for height, axis in random_states(shape, apart, 8, 0.2, seed):
                    errors = row_errors(
                        model, shape, solved_row(solver, shape, height, axis, apart)
                    )
                    state = shape, height, axis[2], apart
                    found.append(
                        [errors, (analytic_error(*state, ratio), analytic_flow_error(*state))]
                    )
        true, estimated = np.moveaxis(np.array(found, dtype=float), 0, -1)
        for k, kind in enumerate(["mobility", "flow"][: 1 if ratio == 0 else 2]):
            is_warned = estimated[k] > 0.1
            missed, needless = true[k, ~is_warned].max(), true[k, is_warned].min()
            print(f"{name:<6} {kind:<9} {missed:6.1%} {needless:6.1%}", flush=True)


def cores():
    code = "import bd; bd.mobility(bd.Spherocylinder(5, 1), 3, [1, 0, 0], hydrodynamics='resolved')"
    seconds = []
    for count in (1, 2):
        allowed = sorted(os.sched_getaffinity(0))[:count]
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-c", f"import os; os.sched_setaffinity(0, {allowed}); {code}"],
                env=os.environ | {"BD_CACHE_DIR": folder},
                check=True,
            )
            seconds.append(time.perf_counter() - start)
    one, two = seconds
    print(f"a table takes {one:.1f} s on one core and {two:.1f} s on two: {two / one:.2f}")


if __name__ == "__main__":
    for part in (rows, spheres, shapes, contact, estimates, cores):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
