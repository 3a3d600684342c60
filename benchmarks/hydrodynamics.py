"""The accuracy of the Stokes solver and the resolved tables, and the time that a table takes.

    python benchmarks/hydrodynamics.py [bulk] [reference] [sphere] [tables] [contact] [limits]

With no argument it does all, in about twenty minutes. Point BD_CACHE_DIR at an empty folder
to time the tables. Lengths are in thicknesses.
"""

import os
import sys
from pathlib import Path

import numpy as np

import bd
from particles.accuracy import mobility_error
from particles.resolved import resolved_model
from particles.resolved.entries import blocks
from particles.shapes import Shape
from particles.stokes.wall import WallSolver

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.particles import exact

SAMPLED = np.linspace(-1, 1, 21)
SURVEYED = {
    "spheroid 0.2": bd.Spheroid(1, 5),
    "spheroid 10": bd.Spheroid(10, 1),
    "spheroid 20": bd.Spheroid(20, 1),
    "spherocylinder 10": bd.Spherocylinder(10, 1),
    "spherocylinder 20": bd.Spherocylinder(20, 1),
    "cylinder 0.2": bd.Cylinder(1, 5),
    "cylinder 1": bd.Cylinder(1, 1),
    "cylinder 10": bd.Cylinder(10, 1),
    "cylinder 20": bd.Cylinder(20, 1),
    "beads 2": bd.BeadRod(2, 1),
    "beads 10": bd.BeadRod(10, 1),
    "double cone 4": bd.Profile([-2, 0, 2], [0, 0.5, 0]),
    "21-point spheroid 4": bd.Profile(2 * SAMPLED, np.sqrt(1 - SAMPLED**2) / 2),
    "beads 20": bd.BeadRod(20, 1),
}
LIMITS = {"cylinder 0.1": bd.Cylinder(1, 10), "spherocylinder 50": bd.Spherocylinder(50, 1)}
NEAR_CONTACT = ("spheroid 10", "spherocylinder 10", "cylinder 1", "beads 2")


def table_error(shape: Shape, solver: WallSolver, gap: float, c: float, refinement: int) -> float:
    height, s = shape.contact_height(c) + gap, np.sqrt(1 - c * c)
    mobility = blocks(resolved_model(shape).local(height, c, s))
    return mobility_error(mobility, solver.friction(height, c, s, refinement)).max()


def bulk() -> None:
    worst = 0.0
    for p in (0.001, 0.01, 0.1, 0.2, 0.5, 2, 5, 20, 100, 1000):
        shape = bd.Spheroid(p, 1)
        worst = max(
            worst, *np.abs(np.divide(Shape.bulk_friction(shape), shape.bulk_friction()) - 1)
        )
    print(f"spheroids of p = 0.001 to 1000 against their closed forms: {worst:.1e}")
    print("cylinders over the fits of Tirado et al. (along, across, tumbling):")
    for p in (2, 5, 10, 20):
        solved = np.array(bd.Cylinder(p, 1).bulk_friction())[[0, 1, 3]]
        print(f"  p = {p:<3}", *(f"{ratio - 1:+7.1%}" for ratio in solved / exact.tirado(p)))


def reference() -> None:
    for shape, rows in exact.reference_rows().items():
        height, axis, friction = map(np.array, zip(*rows, strict=True))
        error = mobility_error(bd.mobility(shape, height, axis, 1.0, "resolved"), friction)
        print(f"{shape}: worst reference row {error.max():.2%}")


def sphere() -> None:
    def friction(gap: float) -> np.ndarray:
        return np.linalg.inv(bd.mobility(bd.Sphere(2), 1 + gap, [0.6, 0, 0.8], 1.0, "resolved"))

    for least, most in ((1e-3, 1e3), (1e-4, 1e-3)):
        gaps = np.geomspace(least, most, 100)
        error = max(abs(friction(gap)[2, 2] / exact.brenner(gap) - 1) for gap in gaps)
        print(f"sphere against Brenner, gaps of {least:g} to {most:g} radii: {error:.2%}")
    ratios = friction(1e-3)[[0, 0, 4], [0, 4, 4]] / exact.sphere_lubrication(1e-3)
    print("sliding, coupling, rolling at 0.001 radii:", *(f"{r - 1:+.2%}" for r in ratios))


def tables(shapes: dict[str, Shape] = SURVEYED) -> None:
    print(f"{'':20} CPU (s)  estimate  worst at gap 0.1, and beyond")
    for name, shape in shapes.items():
        start = sum(os.times()[:4])  # with the workers'
        model = resolved_model(shape)
        seconds = sum(os.times()[:4]) - start
        solver = WallSolver(shape.unit_meridian(), 0.1, most_refinement=1)
        cosines = (0.0, 0.011, 0.06, 0.24, 0.55, 0.9, 0.993, 0.9996, 1.0)
        near = max(table_error(shape, solver, 0.1, c, 1) for c in cosines)
        gaps = np.random.default_rng(1).permutation(np.geomspace(0.13, 5 * shape.size, 9))
        far = max(table_error(shape, solver, g, c, 1) for g, c in zip(gaps, cosines, strict=True))
        print(f"{name:20} {seconds:7.0f} {model.error_estimate:9.2%} {near:9.2%} {far:9.2%}")


def contact() -> None:
    print(f"{'':20} at gap 0.03, at 0.01 (five inclinations); upright at 0.01, at 0.001")
    for name in (*NEAR_CONTACT, "spheroid 0.2", "cylinder 0.2"):
        shape, errors = SURVEYED[name], []
        meridian = shape.unit_meridian()
        for gap in (0.03, 0.01):
            if gap == 0.01 and name not in NEAR_CONTACT:
                errors.append(np.nan)  # a disc on its edge needs too many modes
                continue
            solver = WallSolver(meridian, gap)
            cosines = (0.0, 0.03, 0.3, 0.8, 0.99)
            errors.append(max(table_error(shape, solver, gap, c, 0) for c in cosines))
        for gap in (0.01, 0.001):
            if gap == 0.001 and name.startswith("cylinder"):
                errors.append(np.nan)  # a flat face is beyond the solver's quadrature
                continue
            solver = WallSolver(meridian, gap, most_refinement=1, upright=True)
            errors.append(table_error(shape, solver, gap, 1.0, 1))
        print(f"{name:20}", *(f"{error:9.2%}" for error in errors))


def limits() -> None:
    tables(LIMITS)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (bulk, reference, sphere, tables, contact, limits)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
