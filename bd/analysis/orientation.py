"""Correlations of the particle's axis."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from bd.analysis.averages import Averages, Estimate
from bd.analysis.camera import Camera
from bd.analysis.correlation import Correlation, correlate
from bd.analysis.lags import choose_lags
from bd.analysis.pairs import Pairs
from bd.analysis.subject import Subject
from bd.errors import warn_of
from bd.tracks.inputs import height_range
from particles.types import Array

LABELS = {
    "p1": ("1", "<u(0).u(t)>"),
    "p2": ("1", "<P2(u(0).u(t))>"),
    **{f"p2_m{m}": ("1", f"4 pi Re <Y2{m}*(u(0)) Y2{m}(u(t))>") for m in range(3)},
}
# The addition theorem: each of ±m counts once.
P2_SHARES = {"p2_m0": 1 / 5, "p2_m1": 2 / 5, "p2_m2": 2 / 5}
_FORGOTTEN = 0.1  # below this correlation, a frame is too long to show the rate of rotation
_TOLERATED_TURNING = 0.03  # a flow's share of the apparent D_r
_AMBIGUOUS_TURN = 0.15  # D_r τ, at which one step in a hundred turns past a right angle


def orientation_correlation(
    tracks: Any,
    time: Any = None,
    *,
    position: Any = None,
    correct_camera: bool = False,
    exposure: float | str | None = None,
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

    In the bulk p1 = exp(−2 D_r t), and p2 and all three of its parts are exp(−6 D_r t). For an
    angle φ in the wall's plane, p1 = ⟨cos Δφ⟩ = exp(−D_r t) and ⟨cos 2Δφ⟩ = exp(−4 D_r t).

    The attributes `rotational_diffusion` (1/s) and `rotational_diffusion_error` give D_r from the
    first lag of p2, or of ⟨cos 2Δφ⟩ if `in_plane` is 1. Both hold for an axis with no head or tail.

    tracks: as for `msd`; an array holds axes, (frame, particle, d) or (frame, d) with d = 3, or
        d = 2 for axes in the wall's plane. They are normalised for you.
    position: for arrays, the positions in m, which only `start_heights` needs.
    correct_camera, exposure: free `rotational_diffusion` of blur and noise. The curves are raw.
    The other arguments are those of `msd`.

    >>> angle = np.cumsum(np.random.default_rng(0).normal(0, 0.1, (2000, 10)), axis=0)
    >>> axes = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    >>> print(f"{bd.analysis.orientation_correlation(axes, 0.01).rotational_diffusion:.1f}")
    0.5
    """
    subject = Subject.of(tracks, "orientation", time, burn_in, position=position)
    heights, axes = height_range(subject.tracks, start_heights), subject.tracks.only("orientation")
    data = axes if heights is None else subject.tracks
    lags = choose_lags(data, max_lag, lags_per_decade)
    result = correlate(Correlation([_sums], _results, LABELS), data, lags, heights, client, threads)
    in_plane = subject.run is None and abs(result.p2_m2[0].item() - 15 / 8) < 1e-9
    camera = Camera.watching(subject, axes, exposure, correct_camera)
    rate = _first_rate(result, in_plane)
    caveats = [*subject.warnings(), *camera.warnings()]
    caveats += _flow_warnings(subject, rate.value, data.interval)
    if data.headless and not rate.value * data.interval < _AMBIGUOUS_TURN:
        caveats.append(
            "the axis has no head or tail, and turns so far between frames that its flips cannot "
            "be undone: p1 decays too slowly. p2 and its parts are right"
        )
    if camera.correcting:
        rate = _corrected(rate, camera.bias["rotation"], camera.diffusion["rotation"])
    return result.assign_attrs(
        camera.attributes(),
        in_plane=int(in_plane),
        rotational_diffusion=rate.value,
        rotational_diffusion_error=rate.error,
        warnings=warn_of(caveats),
    )


def _flow_warnings(subject: Subject, rate: float, interval: float) -> list[str]:
    """Shear turns an axis by about γτ/2 in a frame, which passes for diffusion at γ²τ/16."""
    system = subject.system
    if system is None or system.flow is None:
        return []
    if not system.greatest_shear_rate**2 * interval / 16 > _TOLERATED_TURNING * rate:
        return []
    return [
        "the flow turns the axis so far between frames that rotational_diffusion is too high. "
        "The curves are right. For D_r, save frames more often"
    ]


def _first_rate(result: xr.Dataset, in_plane: bool) -> Estimate:
    name, start, rank = ("p2_m2", 15 / 8, 4) if in_plane else ("p2", 1.0, 6)
    value, error = (result[key][1].item() / start for key in (name, f"{name}_error"))
    value = value if value > _FORGOTTEN else math.nan
    return Estimate(-math.log(value), error / value).times(1 / (rank * result.lag[1].item()))


def _corrected(rate: Estimate, bias: Estimate, diffusion: Estimate) -> Estimate:
    value = rate.value / (1 + bias.value)
    return Estimate(
        value, abs(value * diffusion.error / diffusion.value) if value > 0 else math.nan
    )


def harmonics(u: Array) -> Iterator[tuple[str, list[Array]]]:
    """For each correlation, the real functions f of u (3, ...) that make it Σ ⟨f(0) f(t)⟩."""
    x, y, z = u
    yield "p1", [x, y, z]
    yield "p2_m0", [np.sqrt(5 / 4) * (3 * z * z - 1)]
    yield "p2_m1", [np.sqrt(15 / 2) * z * x, np.sqrt(15 / 2) * z * y]
    yield "p2_m2", [np.sqrt(15 / 8) * (x * x - y * y), np.sqrt(15 / 2) * x * y]


def _sums(pairs: Pairs) -> dict[str, Array]:
    sums = {
        name: pairs.sum(f @ f)
        for name, functions in harmonics(pairs.window.orientation)
        for f in [pairs.series(*functions)]
    }
    sums["p2"] = np.sum([share * sums[name] for name, share in P2_SHARES.items()], axis=0)
    return sums


def _results(averages: Averages) -> dict[str, Estimate]:
    return {name: averages.plain(name) for name in LABELS}
