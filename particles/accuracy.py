"""The one measure of a mobility's error."""

import numpy as np

from particles.types import Array


def mobility_error(mobility: Array, friction: Array) -> Array:
    """The worst relative error of `mobility` in any direction of motion, against the exact
    `friction`, both (..., n, n): the largest |λ − 1| over the eigenvalues λ of their product."""
    root = np.linalg.cholesky(friction)
    return np.abs(np.linalg.eigvalsh(root.swapaxes(-1, -2) @ mobility @ root) - 1).max(axis=-1)
