"""A shape's table: solves far out, lubrication close in, and a check against finer solves."""

from functools import partial

import numpy as np

from particles.accuracy import mobility_error
from particles.bulk import BulkFriction
from particles.crew import Crew
from particles.meridian import Meridian
from particles.progress import TIME_LEFT, new_bar
from particles.resolved import entries
from particles.resolved.axes import axes_for
from particles.resolved.fit import fit
from particles.resolved.flows import UnitFlows
from particles.resolved.lookup import Table
from particles.resolved.outline import contact_height
from particles.resolved.slit_survey import SlitSurvey
from particles.resolved.solves import Solves, Station
from particles.resolved.wall_survey import WallSurvey
from particles.stokes.bulk import unit_bulk_friction
from particles.stokes.caching import one_blas_thread
from particles.types import Array

_LUBRICATION_ERROR = 0.1  # of a slit so narrow that no solve can check its table


def build_table(
    meridian: Meridian, separation: float | None, viscosity_ratio: float | None, crew: Crew
) -> dict[str, Array]:
    """The arrays of a `ResolvedModel`, for an outline of unit thickness."""
    with one_blas_thread():
        bulk = BulkFriction(*unit_bulk_friction(meridian))
        survey = (
            WallSurvey(meridian, bulk, viscosity_ratio)
            if separation is None
            else SlitSurvey(meridian, bulk, separation)
        )
        gaps, angles = axes_for(meridian, separation)
        solves = Solves(meridian, survey.least_gap, viscosity_ratio)
        checks, tilts = survey.checks(), angles.nodes()
        states = solves.distinct(survey.states + checks)
        with new_bar(
            total=len(states) + len(tilts),
            desc="Wall mobility table (once per shape)",
            bar_format=TIME_LEFT,
            smoothing=0.0,
        ) as bar:
            solutions = dict(zip(states, crew.map(solves.solve, states, bar.update), strict=True))

            def solved(state: Station) -> Array:
                friction, loads = solves.levelled(state, solutions)
                height = float(contact_height(meridian, state.angle)) + state.gap
                flows = UnitFlows(bulk.bretherton, state.angle, state.separation)
                return np.append(
                    entries.from_friction(friction), flows.columns(friction, loads, height)
                )

            survey.take(solved)
            samples = np.stack(crew.map(partial(survey.column, gaps.nodes()), tilts, bar.update), 1)
            samples[..., entries.DIAGONAL] = np.exp(samples[..., entries.DIAGONAL])
            table = fit(meridian, gaps, angles, samples)

            errors = [
                _error(meridian, table, state, solves.levelled(state, solutions)[0])
                for state in checks
            ]
            error = max(errors, default=_LUBRICATION_ERROR)
            bar.set_postfix_str(f"estimated error {error:.2%}")
    return table.to_arrays() | {"table_error": np.array([error])}


def _error(meridian: Meridian, table: Table, state: Station, friction: Array) -> float:
    gap, angle, separation, _ = state
    gap_sum = None if separation is None else separation - 2 * contact_height(meridian, angle)
    mobility = entries.blocks(table.local(gap, 0.0, np.cos(angle), np.sin(angle), gap_sum))
    return float(mobility_error(entries.levelled(mobility, angle), friction).max())
