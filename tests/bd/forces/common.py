"""What the tests of the forces share."""

import numpy as np

from bd.forces.base import Pose, Setting
from particles.shapes import BeadRod, Cylinder, Spherocylinder, Spheroid

TEMPERATURE = 298.15
KT = 1.380649e-23 * TEMPERATURE

ROD = Spheroid(length=1.2e-6, diameter=0.3e-6)
OBLATE = Spheroid(length=0.3e-6, diameter=0.9e-6)
CAPSULE = Spherocylinder(length=1.1e-6, diameter=0.25e-6)
DISC = Cylinder(length=0.2e-6, diameter=0.8e-6)
BEADS = BeadRod(beads=3, diameter=0.3e-6)
SHAPES = {"rod": ROD, "oblate": OBLATE, "capsule": CAPSULE, "disc": DISC, "beads": BEADS}


def axis_at(tilt):
    tilt = np.asarray(tilt, dtype=float)
    return np.stack([0.6 * np.sin(tilt), 0.8 * np.sin(tilt), np.cos(tilt)], axis=-1)


def energy_at(force, shape, gap, tilt=0.0, kT=KT):
    """The energy in J at gaps and tilts θ, which broadcast."""
    gap, tilt = np.broadcast_arrays(gap, tilt)
    axis = axis_at(tilt)
    height = gap + shape.contact(axis[..., 2], np.abs(np.sin(tilt)))[0]
    position = np.stack([0 * height, 0 * height, height], axis=-1)
    return force.energy(Pose.of(shape, position, axis), Setting(shape, kT))
