"""A block of the friction, and its inverse."""

from typing import NamedTuple

import numpy as np

from particles.local_mobility import Block
from particles.triples import Matrix
from particles.types import Value


class Symmetric(NamedTuple):
    """The upper triangle of a symmetric 3×3 matrix."""

    m00: Value
    m01: Value
    m02: Value
    m11: Value
    m12: Value
    m22: Value

    def rows(self) -> Matrix:
        m00, m01, m02, m11, m12, m22 = self
        return (m00, m01, m02), (m01, m11, m12), (m02, m12, m22)

    def plus(self, other: "Symmetric", weight: Value = 1.0) -> "Symmetric":
        return Symmetric(*(a + weight * b for a, b in zip(self, other, strict=True)))

    def inverse(self, *, last_is_spin: bool = False) -> Block:
        """By elimination from the last row up, which leaves the factor lower triangular."""
        # The noise needs each weight's root, so that comes first; the spin has no noise.
        d2 = 1 / self.m22 if last_is_spin else np.square(1 / np.sqrt(self.m22))
        r02, r12 = self.m02 * d2, self.m12 * d2
        d1 = np.square(1 / np.sqrt(self.m11 - r12 * self.m12))
        left01 = self.m01 - r02 * self.m12
        r01 = left01 * d1
        d0 = np.square(1 / np.sqrt(self.m00 - r02 * self.m02 - r01 * left01))
        factor = (1.0, 0.0, 0.0), (-r01, 1.0, 0.0), (r01 * r12 - r02, -r12, 1.0)
        return Block(factor, (d0, d1, d2))
