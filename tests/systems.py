"""Small runs for the tests, and Boltzmann averages that owe nothing to the package."""

import numpy as np

import bd
from bd.physics.system import System

VISCOSITY, TEMPERATURE = 0.89e-3, 298.15
KT = 1.380649e-23 * TEMPERATURE
ROD = bd.Spheroid(length=1.3e-6, diameter=2.6e-7)
OBLATE = bd.Spheroid(length=4.4e-7, diameter=1.1e-6)
STRAIGHT_ROD = bd.Spherocylinder(length=1.3e-6, diameter=2.6e-7)
DISC = bd.Cylinder(length=2.2e-7, diameter=1.1e-6)


def spec_of(shape, forces=None, temperature=TEMPERATURE, wall=None, start=None, **run):
    spec = {
        "particle": shape,
        "fluid": {"viscosity": VISCOSITY, "temperature": temperature},
        "forces": forces or {},
        "wall": wall or {},
        "run": {"seed": 11, **run},
    }
    return spec | ({"start": start} if start else {})


def system_of(*arguments, **options):
    return System(spec_of(*arguments, **options))


def settling(height, screening_length=None, strength=8.0):
    """Gravity of this gravitational height and, if asked, a screened repulsion."""
    forces = {"gravity": {"weight": KT / height}}
    if screening_length:
        forces["repulsion"] = {"strength_kT": strength, "screening_length": screening_length}
    return forces


def rotational_diffusion(shape):
    return KT / VISCOSITY / shape.bulk_friction().rotation_perpendicular


def touching_height(shape, c):
    half, radius = shape.length / 2, shape.diameter / 2
    if isinstance(shape, bd.Spherocylinder):
        return radius + (half - radius) * np.abs(c)
    if isinstance(shape, bd.Cylinder):
        return half * np.abs(c) + radius * np.sqrt(1 - c * c)
    return np.sqrt(half**2 * c * c + radius**2 * (1 - c * c))


def boltzmann_means(shape, height, screening_length=None, strength=8.0, ceiling=None):
    """⟨H⟩ and ⟨cos²θ⟩ under `settling`, by the midpoint rule."""
    tilt = (np.arange(1000) + 0.5) / 1000 * np.pi / 2
    contact = touching_height(shape, np.cos(tilt))
    room = ceiling - contact if ceiling else 30 * height + 10 * (screening_length or 0)
    gap = (np.arange(3000)[:, None] + 0.5) / 3000 * room
    energy = (gap + contact) / height
    if screening_length:
        energy = energy + strength * np.exp(-gap / screening_length)
    weight = np.exp(energy.min() - energy) * np.sin(tilt) * room
    weight /= weight.sum()
    return np.sum(weight * (gap + contact)), np.sum(weight * np.cos(tilt) ** 2)


def mean_and_error(samples):
    """Over the first axis, whose entries are independent."""
    return samples.mean(axis=0), samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
