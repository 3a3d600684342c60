"""A fit to tracks as a Dataset: its values, and the curves by which to judge it."""

from typing import Any

import numpy as np
import xarray as xr

from bd.analysis.averages import Estimate, labelled
from bd.analysis.camera import root_of
from bd.analysis.layers import SHARE
from bd.fitting.optimum import Optimum
from bd.fitting.tracks.model import VARIANCE, WALL, Model
from bd.fitting.tracks.observation import Observation
from bd.fitting.tracks.statistics import Tally
from particles.types import Array

_LEVELS = 50
_SHOWN_SHARES = 1e-4, 0.995


def fit_result(
    found: Optimum, seen: Observation, model: Model, tally: Tally, predicted: Array, error: Array
) -> xr.Dataset:
    """`predicted` is the fitted model's vector of statistics, and `error` that of their misfit."""
    measured = tally.flattened(tally.values())
    with np.errstate(invalid="ignore", divide="ignore"):
        residual = (measured - predicted) / error
    variables: dict[str, Any] = {"residual": ("statistic", residual, {"units": "1"})}
    coordinates: dict[str, Any] = {"kind": ("statistic", tally.kinds())}

    value, above, fitted = map(tally.unflattened, (measured, measured + error, predicted))
    for name in [*seen.design.freedoms, *["velocity"] * ("velocity" in value)]:
        own, high, modelled = (
            _coefficient(name, values[name], found, seen) for values in (value, above, fitted)
        )
        units = {"rotation": "1/s", "velocity": "m/s"}.get(name, "m^2/s")
        label = {name: (units, "of the tracks, with the fitted noise and the blur taken out")}
        variables |= labelled({name: Estimate(own, high - own)}, label, "height")
        variables[f"{name}_model"] = ("height", modelled, {"units": units})
    coordinates["height"] = ("height", _mean_heights(seen), {"units": "m"})
    if "normal" in seen.design.freedoms:
        level, densities = _densities(found, seen, model)
        coordinates["level"] = ("level", level, {"units": "m"})
        variables |= {n: ("level", values, {"units": "1/m"}) for n, values in densities.items()}
    return _with_noise_as_lengths(found.result("Fit to tracks", variables, coordinates), seen)


def _coefficient(name: str, statistic: Array, found: Optimum, seen: Observation) -> Array:
    """The apparent diffusion coefficient of a mean square step."""
    if name == "velocity":
        return statistic
    spread = statistic / 2
    if name == "rotation":
        components = seen.design.freedoms[name] + 1
        memory = 1 - statistic / (1 - 1 / components)
        spread = -np.log(np.where(memory > 0, memory, np.nan)) / (2 * components)
    blurred = seen.design.interval - seen.camera.exposure / 3
    return (spread - found.values[VARIANCE(name)]) / blurred


def _mean_heights(seen: Observation) -> Array:
    if "normal" not in seen.design.freedoms:
        return np.full(1, np.nan)
    z, bins = seen.tracks.position[:, -1], len(seen.design.edges) + 1
    index = np.searchsorted(seen.design.edges, z)
    return np.bincount(index, z, bins) / np.maximum(np.bincount(index, minlength=bins), 1)


def _densities(found: Optimum, seen: Observation, model: Model) -> tuple[Array, dict[str, Array]]:
    """Of the measured heights, and of Boltzmann's with the fitted noise."""
    z = seen.tracks.position[:, -1]
    lowest, highest = np.quantile(z, _SHOWN_SHARES)
    edges = np.linspace(lowest, highest, _LEVELS + 1)
    shares = {"density": np.histogram(z, edges)[0] / len(z)}
    if seen.design.counts_states:
        noise = max(found.values[VARIANCE("normal")], 0.0) ** 0.5
        sums = model.bin_sums(edges - found.values.get(WALL, 0.0), noise)
        shares["density_model"] = sums[SHARE][1:-1]
    return (edges[1:] + edges[:-1]) / 2, {n: share / np.diff(edges) for n, share in shares.items()}


def _with_noise_as_lengths(result: xr.Dataset, seen: Observation) -> xr.Dataset:
    names, units = result.parameter.values.tolist(), result.unit.values.tolist()
    value, error = result.value.values, result.value_error.values
    for motion in seen.design.freedoms:
        at = names.index(VARIANCE(motion))
        names[at], units[at] = f"noise_{motion}", "rad" if motion == "rotation" else "m"
        value[at], error[at] = root_of(Estimate(value[at], error[at]))
    return result.assign(unit=("parameter", units)).assign_coords(parameter=names, other=names)
