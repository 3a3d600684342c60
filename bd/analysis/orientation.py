"""Correlations of the particle's axis."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from bd.analysis.averages import Averages, Estimate
from bd.analysis.correlation import Correlation, correlate
from bd.analysis.lags import choose_lags
from bd.analysis.pairs import Pairs
from bd.tracks.inputs import as_tracks, height_range
from particles.types import Array

LABELS = {
    "p1": ("1", "<u(0).u(t)>"),
    "p2": ("1", "<P2(u(0).u(t))>"),
    **{f"p2_m{m}": ("1", f"4 pi Re <Y2{m}*(u(0)) Y2{m}(u(t))>") for m in range(3)},
}
# The addition theorem: each of ±m counts once.
P2_SHARES = {"p2_m0": 1 / 5, "p2_m1": 2 / 5, "p2_m2": 2 / 5}


def orientation_correlation(
    tracks: Any,
    time: Any = None,
    *,
    position: Any = None,
    burn_in: float | str = 0.0,
    start_heights: tuple[Any, Any] | None = None,
    max_lag: float | str | None = None,
    lags_per_decade: int | None = None,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Correlations of the axis u over `lag` (s), each with its standard error `<name>_error`.

        p1 = ⟨u(0)·u(t)⟩       p2 = ⟨P2(u(0)·u(t))⟩ = (p2_m0 + 2 p2_m1 + 2 p2_m2) / 5
        p2_m0, p2_m1, p2_m2 = 4π Re ⟨Y2m*(u(0)) Y2m(u(t))⟩, about the wall's normal

    In the bulk p1 = exp(−2 D_r t), and p2 and all three of its parts are exp(−6 D_r t).

    tracks: a trajectory, a store's path, or axes as an array (frame, particle, d) or (frame, d)
        with d = 3, or d = 2 for axes in the wall's plane. They are normalised for you.
    position: for arrays, the positions in m, which only `start_heights` needs.
    The other arguments are those of `msd`.
    """
    data = as_tracks(tracks, "orientation", time, burn_in, position=position)
    heights = height_range(data, start_heights)
    if heights is None:
        data = data.only("orientation")
    lags = choose_lags(data, max_lag, lags_per_decade)
    return correlate(Correlation([_sums], _results, LABELS), data, lags, heights, client, threads)


def harmonics(u: Array) -> Iterator[tuple[str, list[Array]]]:
    """For each correlation, the real functions f of u (3, ...) that make it Σ ⟨f(0) f(t)⟩."""
    x, y, z = u
    yield "p1", [x, y, z]
    yield "p2_m0", [np.sqrt(5 / 4) * (3 * z * z - 1)]
    yield "p2_m1", [np.sqrt(15 / 2) * z * x, np.sqrt(15 / 2) * z * y]
    yield "p2_m2", [np.sqrt(15 / 8) * (x * x - y * y), np.sqrt(15 / 2) * x * y]


def _sums(pairs: Pairs) -> dict[str, Array]:
    sums = {
        name: pairs.sum(sum(f @ f for f in map(pairs.series, functions)))
        for name, functions in harmonics(pairs.window.orientation)
    }
    sums["p2"] = np.sum([share * sums[name] for name, share in P2_SHARES.items()], axis=0)
    return sums


def _results(averages: Averages) -> dict[str, Estimate]:
    return {name: averages.plain(name) for name in LABELS}
