"""A shape's table: solves far out, lubrication close in, and a check against finer solves."""

import sys

import numpy as np
from scipy.interpolate import CubicSpline
from tqdm import tqdm

from particles.accuracy import mobility_error
from particles.meridian import Meridian
from particles.resolved import entries
from particles.resolved.fit import angle_points, fit, gap_points
from particles.resolved.layout import GAP_OFFSET, AngleAxis, GapAxis
from particles.resolved.lookup import Table
from particles.resolved.lubrication import film_friction
from particles.resolved.outline import rests_flat, rocking_angle, sloping_sides
from particles.resolved.survey import Survey
from particles.stokes.caching import one_blas_thread
from particles.types import Array

_GAP_CELLS = 64
_ANGLE_CELLS_PER_E = 4.0
_MOST_EVEN_WEIGHT = 30.0


def build_table(meridian: Meridian) -> dict[str, Array]:
    """The arrays of a `ResolvedModel`, for an outline of unit thickness."""
    with one_blas_thread():
        survey = Survey(meridian)
        gaps = GapAxis.spanning(GAP_OFFSET, survey.reach, 4.0, _GAP_CELLS)
        angles = _angle_axis(meridian)
        columns = angles.angle_at(angle_points(angles.end))
        rows = np.append(gaps.gap_at(gap_points(gaps.end)[:-1]), np.inf) + GAP_OFFSET
        checks = _check_states(survey)
        with tqdm(
            total=survey.solves + len(columns) + len(checks),
            desc="Wall mobility table (once per shape)",
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}{postfix}",
            mininterval=0.1 if sys.stderr and sys.stderr.isatty() else 10.0,
            smoothing=0.0,
        ) as bar:
            survey.solve(bar.update)
            samples = np.empty((len(rows), len(columns), 12))
            for j, angle in enumerate(columns):
                samples[:, j] = _column(survey, rows, angle)
                bar.update()
            samples[..., entries.DIAGONAL] = np.exp(samples[..., entries.DIAGONAL])
            odd = angles.locate(np.cos(columns[:-1]), np.sin(columns[:-1]))[2]
            samples[:, :-1, entries.ODD_IN_S] /= odd[:, None]
            flat, pole = rests_flat(meridian, np.pi / 2), rests_flat(meridian, 0.0)
            table = Table(gaps, angles, fit(samples, flat_kink=flat, pole_kink=pole))

            error = 0.0
            for gap, angle in checks:
                mobility = entries.blocks(table.local(gap, 0.0, np.cos(angle), np.sin(angle)))
                exact = survey.friction(gap, angle, refinement=1)
                error = max(error, mobility_error(entries.levelled(mobility, angle), exact).max())
                bar.update()
            bar.set_postfix_str(f"estimated error {error:.2%}")
    return {
        "table": table.coefficients,
        "table_gap_axis": np.array(gaps),
        "table_angle_axis": angles.to_array(),
        "table_error": np.array([error]),
    }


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
    return axis._replace(even_weight=even_weight).divided(_ANGLE_CELLS_PER_E)


def _column(survey: Survey, gaps: Array, angle: float) -> Array:
    """The entries at one inclination. Below the solver's least gap, the friction gains what the
    film gains; what the film leaves out keeps its trend there, and levels off towards contact."""
    is_solved = gaps >= survey.least_gap
    anchors = survey.least_gap * np.array([1.25, 1.0])
    closer = np.geomspace(survey.least_gap, GAP_OFFSET, 10)[1:]
    solved = entries.to_friction(survey.entries_at(anchors, angle))
    film = film_friction(survey.meridian, angle, np.append(anchors, closer))
    rest = solved - film[:2]
    trend = (closer**0.3 - anchors[1] ** 0.3) / (anchors[1] ** 0.3 - anchors[0] ** 0.3)
    friction = film[2:] + rest[1] + trend[:, None, None, None] * (rest[1] - rest[0])

    known = entries.from_friction(np.concatenate([solved, _at_least(friction, solved[1])]))
    between = CubicSpline(-np.log(np.append(anchors, closer)), known)
    return np.vstack(
        [between(-np.log(gaps[~is_solved])), survey.entries_at(gaps[is_solved], angle)]
    )


def _at_least(friction: Array, floor: Array) -> Array:
    """`friction`, raised in any direction in which it is less than `floor`."""
    root = np.linalg.cholesky(floor)
    inverse = np.linalg.inv(root)
    ratios, directions = np.linalg.eigh(inverse @ friction @ inverse.swapaxes(-1, -2))
    missing = root @ directions * np.sqrt(np.maximum(1 - ratios, 0.0))[..., None, :]
    return friction + missing @ missing.swapaxes(-1, -2)


def _check_states(survey: Survey) -> list[tuple[float, float]]:
    """Gaps and inclinations off the survey's grid, most of them where the error is largest."""
    middles = (survey.angles[1:] + survey.angles[:-1]) / 2
    near = 2 * survey.least_gap if survey.is_sphere else 0.1
    gaps = np.resize([near, 0.25, near, survey.reach], len(middles))
    sides, lengths = sloping_sides(survey.meridian)
    kinks = sides[np.argsort(-lengths)[:3]]
    return [*zip(gaps, middles[::-1], strict=True), *((near, angle) for angle in (0.0, *kinks))]
