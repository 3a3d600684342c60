"""The motion that all particles share, such as a stage's drift or a slow flow."""

import numpy as np
from numpy.typing import NDArray

from bd.errors import InputError
from particles.types import Array

Indices = NDArray[np.int64]

_ENOUGH_PARTICLES = 10


def without_drift(
    xy: Array, particle: Indices, frame: Indices, steps: tuple[Indices, Indices], steady: bool
) -> tuple[Array, list[str]]:
    """The positions (rows, 2) less the drift, and what to warn of. `steps` are pairs of rows.

    The drift between two frames is the mean step of the N particles in both. That mean holds 1/N
    of each particle's own motion, so what is left is scaled by √(N/(N − 1)), which keeps the mean
    squared displacement. Where N < 2, or if `steady`, the drift is the mean of all steps.
    """
    earlier, later = steps
    step = xy[later] - xy[earlier]
    seen = np.isfinite(step).all(axis=1)
    earlier, later, step = earlier[seen], later[seen], step[seen]
    if not len(step):
        raise InputError("removing a drift needs a particle that is seen in two frames running")
    velocity = step.mean(axis=0)
    corrected = xy - (frame - frame.min())[:, None] * velocity
    if steady:
        return corrected, []

    frames, slot, count = np.unique(frame[earlier], return_inverse=True, return_counts=True)
    step = step - velocity
    shared = np.column_stack([np.bincount(slot, component) / count for component in step.T])
    shared[count < 2] = 0
    path = np.vstack([[0, 0], np.cumsum(shared, axis=0)])
    corrected -= path[np.searchsorted(frames, frame)]

    restored = np.zeros_like(xy)
    scale = np.sqrt(count / np.maximum(count - 1, 1))
    restored[later] = (scale - 1)[slot, None] * (step - shared[slot])
    restored = np.cumsum(restored, axis=0)
    corrected += restored - restored[np.searchsorted(particle, particle)]
    return corrected, _few_particles_warnings(int(np.median(count[slot])))


def _few_particles_warnings(particles: int) -> list[str]:
    if particles == 1:
        return ["with one particle in view, only a drift of constant velocity could be removed"]
    if particles < _ENOUGH_PARTICLES:
        return [
            f"the drift is the mean step of only {particles} particles, so 1/{particles} of each "
            "one's squared step is now the others'. Their mean is right, but differences between "
            'particles or heights shrink: remove_drift="steady" takes out a constant velocity only'
        ]
    return []
