"""Mean squared displacements, their non-Gaussian parameters and their coupling to rotation."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import xarray as xr

from bd.analysis.averages import Averages, Estimate
from bd.analysis.correlation import Correlation, Measure, correlate
from bd.analysis.lags import choose_lags
from bd.analysis.pairs import Pairs
from bd.errors import InputError
from bd.tracks.inputs import as_tracks, height_range, require_orientation, warn_of_rounding
from particles.types import Array

LABELS = {
    "parallel": ("m^2", "<dx^2 + dy^2>"),
    "normal": ("m^2", "<dz^2>"),
    "along": ("m^2", "<(dR.u(0))^2>"),
    "across": ("m^2", "<|dR|^2 - (dR.u(0))^2>"),
    "coupling_parallel": ("m", "<dR.((u(0) x u(t)) x n)>"),
    "coupling_normal": ("m", "<dz d(cos^2 theta)>"),
    "non_gaussian_parallel": ("1", "<(dx^2 + dy^2)^2> / (2 <dx^2 + dy^2>^2) - 1"),
    "non_gaussian_normal": ("1", "<dz^4> / (3 <dz^2>^2) - 1"),
}
_COMPONENTS = {"parallel": [0, 1], "normal": [-1]}


def msd(
    tracks: Any,
    time: Any = None,
    *,
    orientation: Any = None,
    body_frame: bool = False,
    non_gaussian: bool = False,
    burn_in: float | str = 0.0,
    start_heights: tuple[Any, Any] | None = None,
    max_lag: float | str | None = None,
    lags_per_decade: int | None = None,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Mean squared displacements over `lag` (s), each with its standard error `<name>_error`.

    With ΔR = R(t) − R(0), averaged over time origins and particles, in m²:

        parallel = ⟨Δx² + Δy²⟩ → 4 D∥ t          normal = ⟨Δz²⟩ → 2 D⊥ t

    `body_frame=True` adds `along` = ⟨(ΔR·u(0))²⟩, `across` = ⟨|ΔR|²⟩ − along, and the
    translation-rotation correlations `coupling_parallel` = ⟨ΔR·((u(0) × u(t)) × n)⟩ and
    `coupling_normal` = ⟨Δz Δ(cos²θ)⟩, in m. `non_gaussian=True` adds `non_gaussian_parallel` and
    `non_gaussian_normal`, ⟨Δ⁴⟩ / ((1 + 2/d) ⟨Δ²⟩²) − 1. Each option costs a few times the default.

    tracks: a trajectory, a store's path, or positions in m as an array (frame, particle, d) or
        (frame, d), with columns (x, y, z), (x, y) or (z,). NaN marks a gap.
    time: for arrays, the time between frames or of each, in s. Without it, lags count frames.
    orientation: for arrays, the axes, shaped like the positions. Giving them implies `body_frame`.
    burn_in: the time to discard from the start.
    start_heights: (low, high); use only time origins with low ≤ z < high. Either may be None.
    max_lag, lags_per_decade: give fewer lags than all; the values at those lags are the same.
    client, threads: a dask.distributed client, or the number of local threads.
    """
    data = as_tracks(tracks, "position", time, burn_in, orientation=orientation)
    directions = {1: ["normal"], 2: ["parallel"], 3: ["parallel", "normal"]}[data.dimensions]
    measures: list[Measure] = [partial(_second_moment, name) for name in directions]
    together = []
    if body_frame or orientation is not None:
        require_orientation(data)
        if data.arrays["orientation"].shape[2] != data.dimensions:
            raise InputError("body_frame needs positions and axes that are both 3-D or both 2-D")
        measures += [_body_frame, _coupling] if data.has_height else [_body_frame]
    else:
        data = data.only("position")
    if non_gaussian:
        measures += [partial(_fourth_moment, name) for name in directions]
        together = [(name, f"fourth_{name}") for name in directions]
    lags = choose_lags(data, max_lag, lags_per_decade)
    correlation = Correlation(measures, _results, LABELS, together)
    result = correlate(correlation, data, lags, height_range(data, start_heights), client, threads)
    warn_of_rounding(data, {name: float(result[name][1]) for name in directions})
    return result


def _results(averages: Averages) -> dict[str, Estimate]:
    results = {name: averages.plain(name) for name in LABELS if name in averages.means}
    for name, components in _COMPONENTS.items():
        if f"fourth_{name}" in averages.means:
            second = np.where(averages.mean(name) > 0, averages.mean(name), np.nan)
            gaussian = (1 + 2 / len(components)) * second**2
            ratio = averages.mean(f"fourth_{name}") / gaussian
            gradient = {name: -2 * ratio / second, f"fourth_{name}": 1 / gaussian}
            results[f"non_gaussian_{name}"] = averages.estimate(ratio - 1, gradient)
    return results


def _second_moment(name: str, pairs: Pairs) -> dict[str, Array]:
    r = pairs.centred(pairs.window.position[_COMPONENTS[name]])
    return {name: pairs.moment(_squared_distance(pairs, r), _dot(r, r))}


def _squared_distance(pairs: Pairs, r: Array) -> Any:
    """The spectrum of |r' − r|² = r² + r'² − 2 r·r'; a prime marks the later frame."""
    spectrum = _both_ways(pairs.series(_dot(r, r)), pairs.one)
    for x in map(pairs.series, r):
        spectrum -= 2 * (x @ x)
    return spectrum


def _fourth_moment(name: str, pairs: Pairs) -> dict[str, Array]:
    """|r' − r|⁴ = r⁴ + r'⁴ + 2 r² r'² + 4 (r·r')² − 4 (r² + r'²) r·r'."""
    r = pairs.centred(pairs.window.position[_COMPONENTS[name]])
    series, squared = pairs.series, _dot(r, r)
    spectrum = _both_ways(series(squared**2), pairs.one) + 2 * _with_itself(series(squared))
    for multiplicity, i, j in _index_pairs(len(r)):
        spectrum += 4 * multiplicity * _with_itself(series(r[i] * r[j]))
    for x in r:
        spectrum -= 4 * _both_ways(series(squared * x), series(x))
    return {f"fourth_{name}": pairs.moment(spectrum, 4 * squared**2)}


def _body_frame(pairs: Pairs) -> dict[str, Array]:
    """(u·(r' − r))² = (u·r)² − 2 (u·r) u·r' + uu : r'r'."""
    r = pairs.centred(pairs.window.position)
    series, u = pairs.series, pairs.window.orientation[: len(r)]
    projection, squared = _dot(u, r), _dot(r, r)
    along = series(projection**2) @ pairs.one
    for x, axis in zip(r, u, strict=True):
        along -= 2 * (series(projection * axis) @ series(x))
    for multiplicity, i, j in _index_pairs(len(r)):
        along += multiplicity * (series(u[i] * u[j]) @ series(r[i] * r[j]))
    across = _squared_distance(pairs, r) - along
    return {"along": pairs.moment(along, squared), "across": pairs.moment(across, squared)}


def _coupling(pairs: Pairs) -> dict[str, Array]:
    """(r' − r)·(c u' − c' u) in the wall's plane, and (z' − z)(c'² − c²), with c = u·n."""
    series, r, u = pairs.series, pairs.centred(pairs.window.position), pairs.window.orientation
    z, c = r[2], u[2]
    parallel = _both_ways(series(c), series(_dot(r[:2], u[:2])))
    for x, axis in zip(r[:2], u[:2], strict=True):
        parallel -= _both_ways(series(axis), series(x * c))
    normal = _both_ways(series(z * c * c), pairs.one) - _both_ways(series(z), series(c * c))
    sums = {"coupling_parallel": pairs.sum(parallel), "coupling_normal": pairs.sum(normal)}
    for values in sums.values():
        values[:, 0] = 0.0
    return sums


def _both_ways(a: Any, b: Any) -> Any:
    return a @ b + b @ a


def _with_itself(a: Any) -> Any:
    return a @ a


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("i...,i...->...", a, b)


def _index_pairs(size: int) -> Iterator[tuple[int, int, int]]:
    """(multiplicity, i, j) over the distinct entries of a symmetric matrix."""
    for i, j in combinations_with_replacement(range(size), 2):
        yield 1 if i == j else 2, i, j
