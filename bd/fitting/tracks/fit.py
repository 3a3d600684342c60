"""Fitting numbers of the run file to tracks."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from bd.errors import InputError, warn_of
from bd.fitting.estimate import Estimate
from bd.fitting.search import counted, least_squares
from bd.fitting.tracks.model import WALL, Model
from bd.fitting.tracks.observation import Observation, is_swept, require_equilibrium
from bd.fitting.tracks.replica import replica
from bd.fitting.tracks.result import fit_result
from bd.fitting.unknowns import Parameter, RunKeys
from bd.physics.validity import completed
from bd.runfile import SpecLike
from particles.types import Array

_HEIGHTS = ("centre", "gap", "offset")
_DATA = "the tracks"
_ROUGH_ERROR = 0.05
_REPLICAS = 4  # simulated frames for each measured one; their noise adds 12 % to the errors
_FEWEST_FRAMES, _MOST_FRAMES = 50_000, 2_000_000
_MOST_ROUNDS = 6
_SETTLED = 1.5  # standard errors, by which a round may still move the values
_DOUBTED_SHARE, _LARGE_CORRECTION = 0.4, 0.25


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
    if is_swept(system) and (forces := [p.name for p in keys.parameters if "forces." in p.name]):
        raise InputError(
            "the flow turns these particles faster than they diffuse, so only their steps are "
            f"fitted, and those do not show {forces[0]}: fit it to tracks taken at rest"
        )
    seen = Observation.of(tracks, time, system, exposure)
    if heights == "offset" and "normal" not in seen.design.freedoms:
        raise InputError('heights="offset" needs a column z')
    with counted(progress, 20 * (len(keys.parameters) + 1)) as tick:
        search = _Search(keys, seen, heights, tick)
        found, predicted, error, caveats = search.refined(search.rough(), int(seed))
        model = search.model_at(found.values)
    advice = "check what z is (heights), the exposure and the hydrodynamics, or vary more keys"
    caveats = [*completed(seen.warnings, model.system, np.inf), *caveats, *found.warnings(advice)]
    result = fit_result(found, seen, model, search.tally, predicted, error)
    result.attrs |= {"heights": heights, "exposure": seen.exposure, "warnings": warn_of(caveats)}
    return result


class _Search:
    """A rough fit from any start, then rounds of simulating the model and fitting again."""

    def __init__(self, keys: RunKeys, seen: Observation, heights: str, tick: Callable[[], None]):
        self._keys, self._seen, self._gap, self._tick = keys, seen, heights == "gap", tick
        self._model = functools.lru_cache(maxsize=len(keys.parameters) + 3)(self._build)
        self.tally, self._error = seen.weighed()
        self._measured = self.tally.flattened(self.tally.values())
        self._parameters = [*keys.parameters, *seen.noise_parameters()]
        if "normal" in seen.design.freedoms:
            z = seen.tracks.position[:, -1]
            self._spread = float(z.std())
            if heights == "offset":
                start = self._model(*(p.start for p in keys.parameters)).layers.means()["height"]
                wall = Parameter(WALL, float(z.mean()) - start, "m", scale=self._spread)
                self._parameters.insert(len(keys.parameters), wall)

    def model_at(self, values: Mapping[str, float]) -> Model:
        return self._model(*(values[parameter.name] for parameter in self._keys.parameters))

    def _build(self, *numbers: float) -> Model:
        self._tick()
        values = {p.name: number for p, number in zip(self._keys.parameters, numbers, strict=True)}
        return Model(
            self._keys.system_at(values), self._seen.design, self._seen.exposure, self._gap
        )

    def rough(self) -> Estimate:
        """With the model's heights matched by rank, so they need not overlap the measured ones."""
        design, kinds = self._seen.design, self.tally.kinds()
        scale = np.where(kinds == "velocity", abs(self._measured), np.where(kinds == "tilts", 5, 1))
        error = np.hypot(self._error, _ROUGH_ERROR * scale)
        used = (kinds != "heights") & np.isfinite(self._measured) & (error > 0)

        def residuals(values: dict[str, float]) -> Array:
            model = self.model_at(values)
            edges = design.edges - values.get(WALL, 0.0)
            if not (design.counts_states and len(edges)):
                return ((self.tally.flattened(model.statistics(values)) - self._measured) / error)[
                    used
                ]
            ranked = model.layers.quantiles(design.shares)
            misfit = (
                self.tally.flattened(model.statistics(values, ranked)) - self._measured
            ) / error
            return np.append(misfit[used], (ranked - edges) / (_ROUGH_ERROR * self._spread))

        return least_squares(self._parameters, residuals, data=_DATA, tolerance=0.5)

    def refined(self, found: Estimate, seed: int) -> tuple[Estimate, Array, Array, list[str]]:
        """The fit, the statistics that it predicts, their misfit's errors, and any warnings."""
        seen, model = self._seen, self.model_at(found.values)
        many_sizes = model.system.spec.polydispersity is not None
        own_scatter, caveats = seen.scatter(model.relaxation_time(), many_sizes)
        if (counts := self.tally.kinds() == "heights").any():
            # Rare long flights rule the upper bins. Tracks that happen to lack them seem too sure.
            rows, tracks = len(seen.tracks.frame), seen.tracks.particles
            least = model.height_errors(rows * seen.design.interval, tracks)
            self._error[counts] = np.maximum(self._error[counts], least)
            own_scatter[:, counts] *= np.fmax(
                least / np.linalg.norm(own_scatter[:, counts], axis=0), 1
            )
        frames = int(np.clip(_REPLICAS * len(seen.tracks.frame), _FEWEST_FRAMES, _MOST_FRAMES))
        correction = np.zeros_like(self._measured)
        found = self._fit(found, correction, own_scatter)
        for round_ in range(_MOST_ROUNDS):
            # The first round only brings the values near.
            count = frames if round_ else frames // _REPLICAS
            model = self.model_at(found.values)
            filmed, expected = replica(model, found.values, seen.exposure, count, seed)
            correction = filmed.flattened(filmed.values()) - filmed.flattened(expected)
            scatter = np.vstack([own_scatter, filmed.scatter()])
            earlier, found = found.values, self._fit(found, correction, scatter)
            moves = [
                abs(v - earlier[name]) / found.errors[name] for name, v in found.values.items()
            ]
            if round_ and max(moves) < _SETTLED:
                break
        else:
            caveats.append(
                f"the fit had not settled after {_MOST_ROUNDS} simulations of the model, so the "
                "values may be off by more than their errors"
            )
        caveats += self._correction_warnings(correction)
        error = np.fmax(np.linalg.norm(scatter, axis=0), self._error)
        return found, self._predicted(found.values, correction), error, caveats

    def _predicted(self, values: Mapping[str, float], correction: Array) -> Array:
        return self.tally.flattened(self.model_at(values).statistics(values)) + correction

    def _fit(self, earlier: Estimate, correction: Array, scatter: Array) -> Estimate:
        known = np.isfinite(self._measured) & (self._error > 0)
        # A bin that the simulation never reached is left to the first-order model.
        correction, scatter = (np.where(np.isfinite(a), a, 0.0) for a in (correction, scatter))

        # Where the correction is large, it changes with the values in a way that the search does
        # not see. So such statistics, as those within a step of a hard wall, count for less.
        error = np.hypot(self._error, _DOUBTED_SHARE * correction)[known]

        def residuals(values: dict[str, float]) -> Array:
            return (self._predicted(values, correction) - self._measured)[known] / error

        scaled = scatter[:, known] / error
        return least_squares(
            self._parameters, residuals, data=_DATA, begin=earlier.values, scatter=scaled
        )

    def _correction_warnings(self, correction: Array) -> list[str]:
        kinds, names = self.tally.kinds(), self._seen.design.freedoms
        sizes = {name: np.nanmedian(abs(correction[kinds == name])) for name in names}
        return [
            f"the particles move so far between frames that the {name} steps are {size:.0%} from "
            "their short-time limit. The values allow for that, but the errors are rough"
            for name, size in sizes.items()
            if size > _LARGE_CORRECTION
        ]
