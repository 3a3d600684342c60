"""How well the warning tells the analytic model's error in Γ, against the resolved tables."""

import itertools

import numpy as np

import bd
from bd.ewdls import Optics
from bd.ewdls.curves.light import light_of
from bd.physics.system import System

CROSSED = {"polarisation": "VH", "polarisability_ratio": 2}
SETTINGS = [
    Optics(*q, 1e7, **fields)
    for q in ((0, 5e6), (1e7, 5e6), (2.5e7, 3e6))
    for fields in ({}, CROSSED)
]
FORCES = {}, {"repulsion": {"strength_kT": 8, "screening_length": 3e-8}}


def cells(size):
    sphere = bd.Sphere(diameter=size)
    yield from ((bd.Spheroid(length=size, diameter=size / p), {}) for p in (5, 10))
    yield bd.Spheroid(length=0.4 * size, diameter=size), {}
    yield bd.Spherocylinder(length=size, diameter=size / 5), {}
    for wall in {}, {"separation": 3 * size}, {"separation": 1.5 * size}, {"viscosity_ratio": 0}:
        yield sphere, wall


def main():
    true, stated = [], []
    for size, forces in itertools.product((1e-7, 3e-7, 1e-6, 2.5e-6), FORCES):
        for shape, wall in cells(size):
            spec = {"particle": shape, "fluid": {"viscosity": 1e-3, "temperature": 298}}
            analytic, resolved = (
                light_of(System(spec | {"forces": forces, "wall": wall | model}), SETTINGS)
                for model in ({}, {"hydrodynamics": "resolved"})
            )
            true += list(np.abs(analytic.rate / resolved.rate - 1))
            stated += list(analytic.rate_error[1])
    true, stated = np.array(true), np.array(stated)
    large, small = true > 0.1, true < 0.025
    print(f"{len(true)} cases")
    print(f"off by over 10 %: {large.sum()}, of which warned {(stated[large] > 0.05).sum()}")
    print(f"off by under 2.5 %: {small.sum()}, of which warned {(stated[small] > 0.05).sum()}")
    print("stated over true, 5 to 95 %:", np.percentile((stated / true)[large], [5, 95]).round(2))


if __name__ == "__main__":
    main()
