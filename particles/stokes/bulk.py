"""The five bulk friction coefficients of any outline."""

from functools import lru_cache

import numpy as np

from particles.errors import InputError
from particles.meridian import Meridian
from particles.stokes.caching import cache_name, cached, one_blas_thread
from particles.stokes.free_space import free_space_matrix, rigid_loads
from particles.stokes.panels import Panel, cut
from particles.types import Array

ASPECT_RATIOS = (1e-3, 1e4)
_MOST_PANELS = 402  # 200 beads
_ORDER = 5


@lru_cache(maxsize=256)
def unit_bulk_friction(meridian: Meridian) -> Array:
    """The fields of `BulkFriction` for an outline of unit thickness."""

    def compute() -> dict[str, Array]:
        panels = cut(meridian)
        if len(panels) > _MOST_PANELS:
            raise InputError(
                f"this outline is too detailed for the Stokes solver: it needs {len(panels)} "
                f"panels, and the limit is {_MOST_PANELS} (200 beads). Smooth it or use fewer beads"
            )
        with one_blas_thread():
            return {"friction": solve_bulk(panels, _ORDER)}

    return cached(cache_name("bulk-2", meridian), compute)["friction"]


def solve_bulk(panels: list[Panel], order: int) -> Array:
    """The fields of `BulkFriction`, with `order` polynomials a panel."""
    axisymmetric, transverse = free_space_matrix(panels, order, modes=2)
    loads = rigid_loads(panels, order)
    first = loads[:2] @ np.linalg.solve(axisymmetric, loads[:2].T)
    second = loads[2:] @ np.linalg.solve(transverse, loads[2:].T)
    return np.array([first[0, 0], second[0, 0], first[1, 1], second[1, 1], second[1, 2]])
