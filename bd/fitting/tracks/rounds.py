"""The search of a fit to tracks, in rounds between which the model is simulated."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from bd.fitting.optimum import Optimum
from bd.fitting.search import least_squares
from bd.fitting.tracks.model import WALL, Model
from bd.fitting.tracks.observation import Observation
from bd.fitting.tracks.replica import replica
from bd.fitting.unknowns import Parameter, RunKeys
from particles.types import Array

_DATA = "the tracks"
_ROUGH_ERROR = 0.05
_REPLICAS = 4  # simulated frames for each measured one; their noise adds 12 % to the errors
_FEWEST_FRAMES, _MOST_FRAMES = 50_000, 2_000_000
_MOST_ROUNDS = 6
_SETTLED = 1.5  # standard errors, by which a round may still move the values
_DOUBTED_SHARE, _LARGE_CORRECTION = 0.4, 0.25


class Rounds:
    """A rough fit from any start, then rounds of simulating the model and fitting again."""

    def __init__(self, keys: RunKeys, seen: Observation, heights: str, tick: Callable[[], None]):
        self._keys, self._seen, self._gap, self._tick = keys, seen, heights == "gap", tick
        self._model = functools.lru_cache(maxsize=len(keys.parameters) + 3)(self._build)
        self.tally, self._error = seen.weighed()
        self._measured = self.tally.flattened(self.tally.values())
        self._parameters = [*keys.parameters, *seen.noise_parameters()]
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
            self._keys.system_at(values), self._seen.design, self._seen.camera.exposure, self._gap
        )

    def rough(self) -> Optimum:
        """With the model's heights matched by rank, so they need not overlap the measured ones."""
        design, kinds = self._seen.design, self.tally.kinds()
        scale = np.where(kinds == "velocity", abs(self._measured), np.where(kinds == "tilts", 5, 1))
        error = np.hypot(self._error, _ROUGH_ERROR * scale)
        used = (kinds != "heights") & np.isfinite(self._measured) & (error > 0)

        def residuals(values: dict[str, float]) -> Array:
            model = self.model_at(values)
            edges = design.edges - values.get(WALL, 0.0)
            ranked = model.layers.quantiles(design.shares) if design.counts_states else edges
            misfit = self.tally.flattened(model.statistics(values, ranked)) - self._measured
            apart = (ranked - edges) / (_ROUGH_ERROR * self._spread)
            return np.append(misfit[used] / error[used], apart)

        return least_squares(self._parameters, residuals, data=_DATA, tolerance=0.5)

    def refined(self, found: Optimum, seed: int) -> tuple[Optimum, Array, Array, list[str]]:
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
            filmed, expected = replica(model, found.values, seen.camera.exposure, count, seed)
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

    def _fit(self, earlier: Optimum, correction: Array, scatter: Array) -> Optimum:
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
