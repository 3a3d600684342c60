"""The correlation functions of a run file's sample, with no stored trajectory."""

import math
import numbers
from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bd.analysis.averages import Estimate, labelled
from bd.errors import InputError
from bd.ewdls.curves.lit_layer import Physics, as_system
from bd.ewdls.curves.results import CUMULANT_LABEL, LABELS, gather
from bd.ewdls.curves.sampler import sampled_g1
from bd.ewdls.curves.solved import TOLERANCE, doppler_rate, solved_correlation
from bd.ewdls.curves.validity import ceiling_warnings, judged_light
from bd.ewdls.optics.detection import Detection
from bd.ewdls.optics.geometry import positive
from bd.ewdls.optics.setting import Optics, as_settings
from bd.fields.units import QuantityLike
from bd.parallel import check_threads
from bd.physics.smoluchowski import OutOfReach
from bd.physics.system import System
from particles.types import Array

METHODS = ("auto", "solver", "sampler")
_LAG_RANGE = (0.002, 20.0)  # of Γt
_WIDEST_RANGE = (1e-12, 1e10)  # of Γt
_LAGS_PER_DECADE, _LAGS_FOR_BEATS, _MOST_LAGS = 10, 50, 100_000
_SAMPLER_ERROR, _SOLVER_ERROR = 0.005, 0.001


def predict(
    spec: Physics,
    optics: Optics | Iterable[Optics],
    *,
    error: float = _SAMPLER_ERROR,
    coherence: float = 1.0,
    particle_share: float = 1.0,
    min_lag: QuantityLike | None = None,
    max_lag: QuantityLike | None = None,
    lags: ArrayLike | None = None,
    method: str = "auto",
    time_step: QuantityLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """g1 = ⟨b*(0) b(t)⟩ / ⟨|b|²⟩ and g2 over `lag` (s), in equilibrium or in a steady flow.

    It solves the Smoluchowski equation, and samples paths where that would cost too much. It needs
    no gravity, ceiling or [run]. The variables are those of `field_correlation`: `g1` (the real
    part), `g1_imaginary`, `g2` and `g2_minus_1`, each with `<name>_error`. The coordinate
    `first_cumulant` is Γ in 1/s, and the attribute `method` says "solver" or "sampler". A list of
    optics adds the dimension `setting`.

    error: the largest error of g1. The solver keeps to 0.001 even if this is larger.
    coherence, particle_share: β and X in g2 − 1 = β [X² |g1|² + 2X(1 − X) Re g1].
    min_lag, max_lag: the range to cover, s. Default: 0.002/Γ to 20/Γ. There are ten lags a
        decade, or fifty if a flow makes g1 beat.
    lags: in place of that range, increasing lags (n,), s.
    method: "solver" or "sampler" insists on one of them.
    time_step, seed, threads: the sampler's longest step in s, its seed and its threads. Giving a
        time_step asks for the sampler. The solver's coordinate `time_step` is 0.

    >>> spec = {"particle": bd.Sphere(diameter=3e-7), "wall": {"hydrodynamics": "none"}}
    >>> spec["fluid"] = {"viscosity": "1 mPa s", "temperature": "300 K"}
    >>> curve = bd.ewdls.predict(spec, bd.ewdls.Optics(1e7, 5e6, 1e7), lags=[0.001, 0.01])
    >>> curve.g1.values.round(3).tolist(), curve.method
    ([0.816, 0.162], 'solver')
    """
    system, settings = as_system(spec), as_settings(optics)
    detection, target = Detection(coherence, particle_share), positive(error, "", "error")
    step = None if time_step is None else positive(time_step, "s", "time_step")
    method, seed = _checked_method(method, step), _checked_seed(seed, system)
    check_threads(threads)
    rates, caveats = judged_rates(system, settings)
    if lags is None:
        beats = np.array([doppler_rate(system, setting) for setting in settings])
        per_decade = _LAGS_FOR_BEATS if np.any(beats > rates) else _LAGS_PER_DECADE
        times = _lag_grid(max(rates + beats), rates.min(), min_lag, max_lag, per_decade)
    elif min_lag is None and max_lag is None:
        times = _checked_lags(lags, rates.max())
    else:
        raise InputError("give either lags, or min_lag and max_lag")

    curves = []
    for index, (setting, rate) in enumerate(zip(settings, rates, strict=True)):
        g1, used_step = _solved(system, setting, rate, times, target, method), 0.0
        if g1 is None:
            own_seed = np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0] >> 11
            sampling = target, step, int(own_seed), threads
            g1, used_step = sampled_g1(system, setting, rate, times, *sampling)
        elif g1.error.max() > min(target, _SOLVER_ERROR):
            caveats[index].append(
                f"the solver could afford an error of g1 of only {g1.error.max():.1g}: see g1_error"
            )
        coordinates = {
            "lag": ("lag", times, {"units": "s"}),
            "first_cumulant": ((), rate, CUMULANT_LABEL),
            "time_step": ((), used_step, {"units": "s"}),
        }
        estimates = _estimates(g1, detection, is_real=system.flow is None)
        curves.append(xr.Dataset(labelled(estimates, LABELS, "lag"), coordinates))
        caveats[index] += ceiling_warnings(system, setting, times)
    used = ["sampler" if curve.time_step else "solver" for curve in curves]
    attrs = {"seed": seed, "method": used[0] if len(set(used)) == 1 else ", ".join(used)}
    return gather(curves, settings, isinstance(optics, Optics), detection, caveats, attrs)


def judged_rates(system: System, settings: list[Optics]) -> tuple[Array, list[list[str]]]:
    """The first cumulants, in 1/s, none of which is zero, and each setting's warnings."""
    light, caveats = judged_light(system, settings)
    if not light.rate.all():
        raise InputError("with q = 0 and kappa = 0 the scattered field never changes")
    return light.rate, caveats


def _solved(
    system: System, optics: Optics, rate: float, lags: Array, target: float, method: str
) -> Estimate | None:
    """The solver's complex g1, or None if the sampler is to be used."""
    if method == "sampler":
        return None
    has_twin = method == "auto" and system.flow is None
    try:
        found = solved_correlation(system, optics, lags, min(target, TOLERANCE), rate)
    except OutOfReach as reason:
        if has_twin:
            return None
        advice = "run it and use field_correlation (`bd ewdls`)"
        raise OutOfReach(
            f"the solver cannot afford this sample, since {reason}: "
            + (advice if system.flow else 'use method "auto" or "sampler"')
        ) from None
    if has_twin and found.error.max() > max(target, _SAMPLER_ERROR):
        return None
    return Estimate(found.spectrum.at(lags), found.error)


def _estimates(g1: Estimate, detection: Detection, is_real: bool) -> dict[str, Estimate]:
    real, imaginary = np.real(g1.value), np.imag(g1.value)
    excess = detection.g2_minus_1(real, imaginary)
    excess_error = np.hypot(*detection.slopes(real, imaginary)) * g1.error
    return {
        "g1": Estimate(real, g1.error),
        "g1_imaginary": Estimate(imaginary, g1.error * (not is_real)),
        "g2": Estimate(excess + 1, excess_error),
        "g2_minus_1": Estimate(excess, excess_error.copy()),
    }


def _checked_method(method: str, time_step: float | None) -> str:
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if time_step and method == "solver":
        raise InputError("the solver takes no steps: time_step is for the sampler")
    return "sampler" if time_step else method


def _checked_seed(seed: int | None, system: System) -> int:
    if seed is not None and (not isinstance(seed, numbers.Integral) or seed < 0):
        raise InputError(f"seed must be a whole number, at least 0, not {seed!r}")
    return int(system.seed if seed is None else seed)


def _lag_grid(
    fastest: float,
    slowest: float,
    min_lag: QuantityLike | None,
    max_lag: QuantityLike | None,
    per_decade: int,
) -> Array:
    """Lags that cover the range. They are the same powers of ten for every sample."""
    shortest, longest = _LAG_RANGE[0] / fastest, _LAG_RANGE[1] / slowest
    if max_lag is not None:
        longest = positive(max_lag, "s", "max_lag")
        shortest = min(shortest, longest * _LAG_RANGE[0] / _LAG_RANGE[1])
    if min_lag is not None:
        shortest = positive(min_lag, "s", "min_lag")
    if shortest > longest:
        raise InputError(f"min_lag, {shortest:g} s, is above max_lag, {longest:g} s")
    _require_sensible(shortest, longest, slowest)
    low, high = (per_decade * math.log10(lag) for lag in (shortest, longest))
    powers = np.arange(math.floor(low + 1e-9), math.ceil(high - 1e-9) + 1)
    return 10.0 ** (powers / per_decade)


def _checked_lags(lags: ArrayLike, rate: float) -> Array:
    try:
        times = np.array(lags, dtype=float)
    except (TypeError, ValueError):
        raise InputError("lags must be numbers, in s") from None
    if times.ndim != 1 or not 0 < len(times) <= _MOST_LAGS:
        raise InputError(f"lags must be a list of 1 to {_MOST_LAGS} times, not shape {times.shape}")
    if not (times[0] >= 0 and times[-1] > 0 and np.all(np.diff(times) > 0)):
        raise InputError("lags must increase, from 0 or more to above 0")
    _require_sensible(times[times > 0][0], times[-1], rate)
    return times


def _require_sensible(shortest: float, longest: float, rate: float) -> None:
    low, high = (limit / rate for limit in _WIDEST_RANGE)
    if shortest < low or longest > high:
        raise InputError(
            f"lags from {shortest:.3g} s to {longest:.3g} s are too wide a range: g1 decays in "
            f"about {1 / rate:.2g} s, so keep min_lag and max_lag from {low:.1g} s to {high:.1g} s"
        )
