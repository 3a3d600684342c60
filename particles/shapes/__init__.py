"""The shapes, one to a file."""

from particles.shapes.base import Shape
from particles.shapes.bead_rod import BeadRod
from particles.shapes.custom import CustomParticle
from particles.shapes.cylinder import Cylinder
from particles.shapes.profile import Profile
from particles.shapes.sphere import Sphere
from particles.shapes.spherocylinder import Spherocylinder
from particles.shapes.spheroid import Spheroid

# By the name that a run file gives as `shape`.
SHAPES: dict[str, type[Shape]] = {
    shape.name: shape
    for shape in (Sphere, Spheroid, Spherocylinder, Cylinder, BeadRod, Profile, CustomParticle)
}

__all__ = [
    "SHAPES",
    "BeadRod",
    "CustomParticle",
    "Cylinder",
    "Profile",
    "Shape",
    "Sphere",
    "Spherocylinder",
    "Spheroid",
]
