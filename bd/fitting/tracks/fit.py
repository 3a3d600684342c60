"""Fitting numbers of the run file to tracks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from bd.errors import InputError, warn_of
from bd.fitting.search import counted
from bd.fitting.tracks.observation import Observation, require_equilibrium, turns_in_flow
from bd.fitting.tracks.result import fit_result
from bd.fitting.tracks.rounds import Rounds
from bd.fitting.unknowns import RunKeys
from bd.physics.validity import completed
from bd.runfile import SpecLike

_HEIGHTS = ("centre", "gap", "offset")


def fit_tracks(
    spec: SpecLike,
    tracks: Any,
    vary: str | Sequence[str],
    exposure: float | str = 0.0,
    heights: str = "centre",
    *,
    time: Any = None,
    seed: int = 0,
    progress: bool | None = None,
) -> xr.Dataset:
    """Fit numbers of a run file to tracks, by the distribution of their states and by their steps.

    The tracks are reduced to statistics m: the shares of bins in height and tilt, and the mean
    square steps at each height. The model is simulated and filmed alike, and the fit minimises

        χ² = Σ (m_tracks − m_model)² / Var m

    The errors come from the scatter between blocks that are long against the time in which the
    height relaxes. They include the simulation's noise.

    spec: a run file, which gives the starting values. It must have an equilibrium, flow apart.
    tracks: from `read_tracks` or `film`; or a file's path, a DataFrame, a run or an array as for
        `msd`. They may hold x and y, z, or all three; and an axis, or an angle in the plane.
    vary: dotted keys, such as "particle.diameter". Each keeps its sign.
    exposure: the camera's, in s.
    heights: what z is. "centre": the centre's height above the wall. "gap": that of the particle's
        lowest point. "offset": the centre's, from an unknown zero.
    time: for an array, the time between frames in s.
    seed: of the simulation.
    progress: whether to show a bar. Default: only if the fit takes a while.

    Returns `value` and `value_error` (SI) over `parameter`: those of `vary`; then `wall_position`,
    the measured z of the wall, with "offset"; then the localisation noise `noise_parallel`,
    `noise_normal` (m) and `noise_rotation` (rad). Over `height` are the diffusion coefficients of
    the tracks and of the model; over `level`, the densities of heights; and over `statistic`, the
    `residual` in standard errors. The attribute `warnings` says what the tracks cannot determine.

    >>> spec = bd.load_spec({
    ...     "particle": {"shape": "sphere", "diameter": "1 um"},
    ...     "fluid": {"viscosity": "1 mPa s", "temperature": "295 K"},
    ...     "wall": {"hydrodynamics": "none", "ceiling": "3 um"},
    ...     "run": {"particles": 40, "time_step": "1 ms", "steps": 1000, "seed": 1}})
    >>> tracks = bd.analysis.film(bd.simulate(spec), 200, noise="10 nm", dimensions=2)
    >>> start = spec.replace({"fluid.viscosity": "2 mPa s"})
    >>> print(f"{bd.analysis.fit_tracks(start, tracks, ['fluid.viscosity']).value[0]:.3f}")
    0.001
    """
    if heights not in _HEIGHTS:
        raise InputError(f'heights must be "centre", "gap" or "offset", not {heights!r}')
    if not (isinstance(seed, int | np.integer) and 0 <= seed < 2**63):
        raise InputError(f"seed must be a whole number, at least 0, not {seed!r}")
    keys = RunKeys(spec, vary)
    if not keys.parameters:
        raise InputError('name at least one key to vary, such as "particle.diameter"')
    system = keys.system_at({p.name: p.start for p in keys.parameters})
    require_equilibrium(system)
    if keys.spec.start is not None and system.region.well is None:
        # It says only which side of a barrier the sample is on, and a trial size may not fit it.
        keys = RunKeys(keys.spec.replace({"start": None}), vary)
    forces = [key.name for key in keys.parameters if "forces." in key.name]
    if forces and turns_in_flow(system):
        raise InputError(
            "the flow turns these particles faster than they diffuse, so only their steps are "
            f"fitted, and those do not show {forces[0]}: fit it to tracks taken at rest"
        )
    seen = Observation.of(tracks, time, system, exposure)
    if heights == "offset" and "normal" not in seen.design.freedoms:
        raise InputError('heights="offset" needs a column z')
    with counted(progress, 20 * (len(keys.parameters) + 1)) as tick:
        search = Rounds(keys, seen, heights, tick)
        found, predicted, error, caveats = search.refined(search.rough(), int(seed))
        model = search.model_at(found.values)
    advice = "check what z is (heights), the exposure and the hydrodynamics, or vary more keys"
    caveats = [*completed(seen.warnings, model.system, np.inf), *caveats, *found.warnings(advice)]
    result = fit_result(found, seen, model, search.tally, predicted, error)
    result.attrs |= {
        "heights": heights,
        "exposure": seen.camera.exposure,
        "warnings": warn_of(caveats),
    }
    return result
