"""Exact scattering: its accuracy against independent solutions, and its cost.

python -m benchmarks.light [reference] [cylinders] [solves] [cumulant]
`cylinders` needs rustmatrix.
"""

import json
import os
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import bd
from bd.ewdls import Optics, amplitude, first_cumulant
from particles.light.far_field import Beam, far_fields
from particles.light.t_matrix import t_matrix

FLUID = {"viscosity": 0.89e-3, "temperature": 298.15}
NM = 1e-9
LATEX, TITANIA, GOLD, SILVER = (1.59, 532), (2.5, 532), (0.18 + 3.44j, 633), (0.05 + 3.43j, 532)


def beams(elevation=20.0, in_plane=65.0, incidence=57.0, glass=1.73, **model):
    angles = {"incidence": incidence, "elevation": elevation, "in_plane": in_plane}
    media = {"wavelength": 532e-9, "glass_index": glass, "liquid_index": 1.33}
    radians = {name: np.radians(angle) for name, angle in angles.items()}
    return Optics.from_angles(**media, **radians, polarisation="SS", **model)


def reference():
    rows = json.loads((Path(__file__).parents[1] / "tests/bd/ewdls/optics/light.json").read_text())
    rates, sections = [], []
    for row in rows:
        weight = 1.380649e-23 * FLUID["temperature"] / 5e-7
        spec = {
            "particle": row["particle"],
            "fluid": FLUID,
            "forces": {"gravity": {"weight": weight}},
        }
        reflected = Optics.from_angles(**row["optics"], particle_index=row["particle_index"])
        x, y, _ = reflected.geometry.incident.real
        direct = replace(reflected, reflection=False, azimuth=-np.arctan2(y, x))
        expected = row["first_cumulant_direct"], row["first_cumulant_reflected"]
        rates.append(first_cumulant(spec, [direct, reflected]) / expected - 1)
        b = amplitude(bd.load_spec(spec).particle, direct, [0, 0, 0], row["orientations"])
        sections.append(abs(b) ** 2 / row["cross_sections"] - 1)
    print(f"{len(rows)} spheroids: Γ {np.abs(rates).max():.2%}, |b|² {np.abs(sections).max():.2%}")

    spec = {"particle": bd.Sphere(diameter=2e-7), "wall": {"hydrodynamics": "resolved"}}
    spec["fluid"] = {"viscosity": 1e-3, "temperature": 293.15}
    settings = [
        beams(*detector, *beam, particle_index=1.59)
        for beam in ((57, 1.73), (70, 1.52))
        for detector in ((5, 10), (5, 60), (20, 10), (45, 60))
    ]
    expected = [31.15, 425.3, 49.43, 394.1, 29.97, 419.6, 50.37, 402.1]
    print(
        f"sphere, all orders: Γ {np.abs(first_cumulant(spec, settings) / expected - 1).max():.2%}"
    )


def cylinders():
    """Flat ends, against the extended boundary condition method."""
    import rustmatrix

    tilts = np.radians([20, 60, 110, 160])
    into = np.array([np.sin(0.7), 0, np.cos(0.7)])
    out = np.stack([np.sin(tilts), 0 * tilts, np.cos(tilts)], axis=1)
    for length, diameter, index in (6, 3, 1.2), (2, 5, 1.2), (3, 2, 1.5 + 0.1j):
        shape, y = bd.Cylinder(length=length, diameter=diameter), np.array([0, 1.0, 0])
        fields = far_fields(shape, index, Beam(into, y), [Beam(k, y) for k in out])[0]
        found = np.array([abs(field.value(np.array([0, 0, 1.0]))) ** 2 for field in fields])
        other = rustmatrix.Scatterer(
            radius=(3 * shape.volume / (4 * np.pi)) ** (1 / 3),
            wavelength=2 * np.pi,
            m=complex(index),
            axis_ratio=diameter / length,
            shape=rustmatrix.SHAPE_CYLINDER,
            ddelt=1e-5,
            ndgs=6,
        )
        expected = []
        for tilt in np.degrees(tilts):
            other.set_geometry((np.degrees(0.7), tilt, 0.0, 0.0, 0.0, 0.0))
            expected.append(abs(other.get_S()[1, 1]) ** 2)
        print(
            f"kL {length}, kd {diameter}, m {index}: |F|² {np.abs(found / expected - 1).max():.2%}"
        )


def solves():
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, BD_CACHE_DIR=cache):
        t_matrix(bd.Spheroid(length=2e-8, diameter=1e-8), 1e7, 1.2)  # the imports
        for shape, (index, wavelength) in (
            (bd.Spherocylinder(length=80 * NM, diameter=25 * NM), GOLD),
            (bd.Cylinder(length=80 * NM, diameter=25 * NM), GOLD),
            (bd.BeadRod(beads=2, diameter=40 * NM), GOLD),
            (bd.BeadRod(beads=2, diameter=300 * NM), LATEX),
            (bd.Spherocylinder(length=1000 * NM, diameter=200 * NM), LATEX),
            (bd.Cylinder(length=1000 * NM, diameter=200 * NM), TITANIA),
            (bd.Spherocylinder(length=1000 * NM, diameter=50 * NM), SILVER),
            (bd.BeadRod(beads=20, diameter=150 * NM), TITANIA),
            (bd.Cylinder(length=3000 * NM, diameter=150 * NM), GOLD),
            (bd.Cylinder(length=600 * NM, diameter=3000 * NM), TITANIA),
            (bd.Cylinder(length=3000 * NM, diameter=3000 * NM), TITANIA),
        ):
            start = time.process_time()
            error = t_matrix(shape, 2 * np.pi * 1.33 / (wavelength * NM), index / 1.33).error
            sizes = f"{shape.length / NM:.0f} × {shape.diameter / NM:.0f} nm"
            seconds = time.process_time() - start
            print(f"{shape.name} {sizes}, {index}: {seconds:.2f} s, {error:.3%}", flush=True)


def cumulant():
    def least(spec, settings_of):
        times = []
        for repeat in range(4):
            settings, start = settings_of(repeat), time.process_time()
            first_cumulant(spec, settings)
            times.append(time.process_time() - start)
        return f"{1e3 * min(times[1:]):.0f}"

    print("ms: weak direct wave; exact; exact at new angles")
    for shape in (
        bd.Sphere(diameter=2e-7),
        *(bd.Spheroid(length=x, diameter=x / 5) for x in (1e-6, 3e-6)),
    ):
        spec = {"particle": shape, "fluid": FLUID}
        print(
            f"{shape.name} {shape.length / NM:.0f} nm:",
            least(spec, lambda _: beams(reflection=False)),
            least(spec, lambda _: beams(particle_index=1.59)),
            least(spec, lambda k: beams(in_plane=60 + k, particle_index=1.59)),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", bd.PhysicsWarning)
    for study in reference, cylinders, solves, cumulant:
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()
