"""Vectors and 3×3 matrices as plain tuples, so that each entry may be a number, array or trace."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from particles.types import Value

Vector: TypeAlias = tuple[Value, Value, Value]
Matrix: TypeAlias = tuple[Vector, Vector, Vector]  # by rows

ZERO: Vector = (0.0, 0.0, 0.0)


def added(a: Sequence[Value], b: Sequence[Value]) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def product(a: Sequence[Value], b: Sequence[Value]) -> Vector:
    """Entry by entry."""
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


def scaled(factor: Value, vector: Sequence[Value]) -> Vector:
    return factor * vector[0], factor * vector[1], factor * vector[2]


def dot(a: Sequence[Value], b: Sequence[Value]) -> Value:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def normalised(vector: Vector) -> Vector:
    return scaled(1 / np.sqrt(dot(vector, vector)), vector)


def apply(matrix: Matrix, vector: Vector) -> Vector:
    """matrix · vector."""
    return dot(matrix[0], vector), dot(matrix[1], vector), dot(matrix[2], vector)


def transpose(matrix: Matrix) -> Matrix:
    first, second, third = zip(*matrix, strict=True)
    return first, second, third
