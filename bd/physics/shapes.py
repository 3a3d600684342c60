"""The shapes, as `bd` offers them."""

from particles.bulk import BulkFriction
from particles.shapes import (
    BeadRod,
    CustomParticle,
    Cylinder,
    Profile,
    Sphere,
    Spherocylinder,
    Spheroid,
)

__all__ = [
    "BeadRod",
    "BulkFriction",
    "CustomParticle",
    "Cylinder",
    "Profile",
    "Sphere",
    "Spherocylinder",
    "Spheroid",
]
