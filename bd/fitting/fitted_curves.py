"""What a joint fit says of each of its curves."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bd.fitting.comparison import Comparison, Levels, share_of
from bd.fitting.joint import JointFit
from bd.fitting.noise import UNKNOWN_DURATION
from particles.types import Array

_FEW_SPECKLES = 100  # Γ · duration
_HIGH_BASELINE = 0.1  # of the intercept
_SURE = 4  # standard errors
# At this mixing a curve bends most, so that more and less static light look alike.
_FOLD, _LOOSE_MIXING = 2 / 3, 0.2


def curve_variables(
    fit: JointFit, curves: Sequence[Comparison]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The variables and the coordinates over `setting`, and over `point`, padded with NaN."""
    plain, width = {"units": "1"}, max(len(curve.lag) for curve in curves)
    rows = list(zip(curves, fit.fields, fit.levels, strict=True))

    def padded(values: Sequence[Array], label: dict[str, str] = plain) -> tuple[Any, ...]:
        table = [np.r_[row, np.full(width - len(row), np.nan)] for row in values]
        return ("setting", "point"), np.array(table), label

    intercept, mixing, baseline = np.transpose(fit.levels)
    errors = Levels(*np.transpose(fit.level_errors))
    whitened = [curve.residuals(g1, levels) for curve, g1, levels in rows]
    each = {
        "intercept": intercept,
        "intercept_error": errors.intercept,
        "particle_share": share_of(mixing),
        "particle_share_error": 2 * errors.mixing / (2 - mixing) ** 2,
        "baseline": baseline,
        "baseline_error": errors.baseline,
        "reduced_chi_squared": [row @ row / (len(row) - 3) for row in whitened],
    }
    fitted = [curve.predicted(g1, levels) for curve, g1, levels in rows]
    over_lags = {
        "g2_minus_1": [curve.measured for curve in curves],
        "noise": [curve.noise for curve in curves],
        "fit": fitted,
        "residual": [curve.measured - row for curve, row in zip(curves, fitted, strict=True)],
        "whitened_residual": whitened,
    }
    variables: dict[str, Any] = {name: ("setting", row, plain) for name, row in each.items()}
    variables |= {name: padded(values) for name, values in over_lags.items()}
    return variables, {"lag": padded([curve.lag for curve in curves], {"units": "s"})}


def curve_warnings(fit: JointFit, curves: Sequence[Comparison]) -> list[list[str]]:
    return list(map(_warnings, curves, fit.levels, fit.level_errors))


def is_share_unknown(fit: JointFit, curves: Sequence[Comparison]) -> bool:
    """Whether no curve rules out a share of static light that would change its speed a lot."""
    return all(
        curve.coherence is None
        and curve.possible_mixings()[1] > _FOLD
        and errors.mixing > _LOOSE_MIXING
        for curve, errors in zip(curves, fit.level_errors, strict=True)
    )


def _warnings(curve: Comparison, levels: Levels, errors: Levels) -> list[str]:
    found = []
    if curve.duration is None:
        found.append(
            f"{UNKNOWN_DURATION}, so the speckle noise is judged from the curve itself, and the "
            "errors may be too small: give the duration"
        )
    if (curve.duration or math.inf) * curve.rough_rate < _FEW_SPECKLES:
        found.append(
            f"the measurement lasted under {_FEW_SPECKLES} decay times, so the values may be "
            "biased and the errors are rough: measure for longer"
        )
    low, high = curve.possible_mixings()
    if max(low - levels.mixing, levels.mixing - high) > _SURE * errors.mixing + 0.01:
        found.append(
            f"the fit needs a particle share of {share_of(levels.mixing):.2f} at an intercept of "
            f"{levels.intercept:.2f}, which is impossible: the model's curve has the wrong speed "
            "or shape. Check this curve's optics, or vary other keys"
        )
    if abs(levels.baseline) > _HIGH_BASELINE * levels.intercept + _SURE * errors.baseline:
        found.append(
            f"the baseline is {levels.baseline:.2g}. It is fitted as a constant, but dust, "
            "aggregates or drift would bend the curve's tail too: see whether a lower max_lag "
            "changes the values"
        )
    return found
