"""What the solver can afford, and so which particles can have a table."""

import math
from functools import lru_cache

from particles.meridian import Meridian, rounded
from particles.resolved.gap_sum import GapSum
from particles.resolved.outline import is_sphere
from particles.shapes import CustomParticle, Shape
from particles.stokes.panels import cut, most_modes

ASPECT_RATIOS = (0.1, 50.0)
WIDEST_SLIT = 1e7  # in thicknesses

# The solves reach the smallest of these gaps at which panels × modes stays within its budget.
_BUDGETS = {0.03: 170, 0.05: 260, 0.085: 700}
_SLIT_GAP = 0.05  # no less in a slit, where each solve costs more
_SPHERE_GAP = 2.5e-4
_MOST_RANGES = 3


@lru_cache(maxsize=64)
def least_gap(meridian: Meridian, in_slit: bool = False) -> float:
    """The least gap of the solves, for unit thickness; infinite if none is affordable."""
    if is_sphere(meridian):
        return _SPHERE_GAP
    for gap, budget in _BUDGETS.items():
        panels = cut(meridian, gap)
        if len(panels) * most_modes(panels, gap) <= budget:
            return max(gap, _SLIT_GAP) if in_slit else gap
    return math.inf


@lru_cache(maxsize=64)
def _slit_refusal(meridian: Meridian, separation: float) -> str | None:
    if separation > WIDEST_SLIT:
        return (
            f"takes a slit of up to {WIDEST_SLIT:g} thicknesses, not {separation:.3g}: leave the "
            'separation out, or use "analytic"'
        )
    if not 0 < len(GapSum(meridian, separation).ranges) <= _MOST_RANGES:
        return (
            f"needs the particle to fit the slit in one to {_MOST_RANGES} ranges of inclination: "
            'widen the slit, or use "analytic"'
        )
    return None


def refusal(shape: Shape, separation: float | None = None) -> str | None:
    """Why `shape` can have no resolved model, at one wall or in a slit; None if it can."""
    least, most = ASPECT_RATIOS
    reason = None
    if isinstance(shape, CustomParticle):
        reason = (
            "solves the flow around an outline, so it cannot use the friction of a custom "
            'particle: use "analytic", or give the shape itself'
        )
    elif not least * (1 - 1e-9) <= shape.aspect_ratio <= most * (1 + 1e-9):
        reason = (
            f"takes an aspect ratio (length / diameter) from {least:g} to {most:g}, not "
            f'{shape.aspect_ratio:.4g}; "analytic" takes more'
        )
    elif math.isinf(least_gap(shape.unit_meridian())):
        reason = (
            "takes up to 30 beads or about as many corners, and this outline is too detailed: "
            'smooth it, or use "analytic"'
        )
    elif separation is not None:
        reason = _slit_refusal(shape.unit_meridian(), rounded(separation / shape.thickness))
    return reason and f'hydrodynamics = "resolved" {reason}'
