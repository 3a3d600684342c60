"""A shape at another size, or in other proportions."""

import dataclasses
from typing import Any

import numpy as np

from particles.bulk import BulkFriction
from particles.shapes import CustomParticle, Profile, Shape, Spherocylinder


def rescaled(shape: Any, length: float, diameter: float) -> Shape:
    """`shape` with its length and its diameter multiplied by these factors."""
    length, diameter = float(length), float(diameter)
    if isinstance(shape, CustomParticle):
        friction = np.multiply(shape.friction, diameter ** np.array([1, 1, 3, 3, 3]))
        return CustomParticle(
            rescaled(shape.contact_shape, length, diameter), BulkFriction(*friction)
        )
    if isinstance(shape, Profile):
        return Profile(np.multiply(shape.x, length), np.multiply(shape.r, diameter))
    sizes = {"diameter": shape.diameter * diameter}
    if stretches(shape):
        shortest = sizes["diameter"] if isinstance(shape, Spherocylinder) else 0.0
        sizes["length"] = max(shape.length * length, shortest)
    return dataclasses.replace(shape, **sizes)


def stretches(shape: Any) -> bool:
    """Whether the length can change apart from the diameter."""
    keys = {field.name for field in dataclasses.fields(shape) if field.init}
    return isinstance(shape, Profile) or "length" in keys
