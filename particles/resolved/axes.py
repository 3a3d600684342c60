"""The axes that a table needs for an outline of unit thickness. Choosing them takes no solve."""

import numpy as np

from particles.meridian import Meridian
from particles.resolved.gap_sum import GapSum
from particles.resolved.layout import GAP_OFFSET, AngleAxis, GapAxis, SlitAxis
from particles.resolved.outline import reach, rests_flat, rocking_angle, sloping_sides

_GAP_CELLS = 64
_GAP_CELLS_PER_E = 3.5  # in a slit
_ANGLE_CELLS_PER_E = 4.0
_MOST_EVEN_WEIGHT = 30.0


def axes_for(
    meridian: Meridian, separation: float | None = None
) -> tuple[GapAxis | SlitAxis, AngleAxis]:
    """The two axes at one wall, or in a slit `separation` thicknesses wide."""
    angles = _angle_axis(meridian)
    if separation is None:
        gaps = GapAxis.spanning(GAP_OFFSET, reach(meridian), 4.0, _GAP_CELLS)
        return gaps, angles.divided(_ANGLE_CELLS_PER_E)
    gap_sum = GapSum(meridian, separation)
    angles = angles._replace(
        flat_scale=min(angles.flat_scale, gap_sum.scale(np.pi / 2)),
        pole_scale=min(angles.pole_scale, gap_sum.scale(0.0)),
        sides=tuple(side for side in angles.sides if gap_sum.at(side[0]) > 0)
        + tuple((angle, gap_sum.scale(angle)) for angle in gap_sum.narrows),
    )
    levels = SlitAxis.spanning(separation, GAP_OFFSET / max(gap_sum.widest, 0.01), _GAP_CELLS_PER_E)
    return levels, angles.divided(
        _ANGLE_CELLS_PER_E, gap_sum.ranges[0][0], gap_sum.ranges[-1][1], least=4
    )


def _angle_axis(meridian: Meridian) -> AngleAxis:
    flat, pole = (
        rocking_angle(meridian, end, 0.004 if rests_flat(meridian, end) else 0.1)
        for end in (np.pi / 2, 0.0)
    )
    # The spline rounds off the kink that a sloping side puts in the gap, by about a tenth of
    # length × cell; that must be small beside a tenth of the thickness.
    sides = sloping_sides(meridian)
    finest = 0.0025 / sides.lengths
    crowded = np.transpose([sides.angles, finest * _ANGLE_CELLS_PER_E])[sides.is_distinct]
    axis = AngleAxis(flat, pole, 0.0, tuple(map(tuple, crowded.tolist())))
    c, s = np.cos(sides.angles), np.sin(sides.angles)
    wanted = (1 / (finest * _ANGLE_CELLS_PER_E) + axis.locate(c, s)[1]) / (c + s)
    even_weight = float(min(np.max(wanted, initial=2.5), _MOST_EVEN_WEIGHT))
    return axis._replace(even_weight=even_weight)
