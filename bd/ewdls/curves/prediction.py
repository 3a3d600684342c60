"""The correlation functions of a run file's equilibrium, with no stored trajectory."""

import numbers
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from bd.analysis.averages import Averages, labelled
from bd.errors import InputError, PhysicsWarning
from bd.ewdls.curves.cumulant import cumulants
from bd.ewdls.curves.lit_layer import Physics, as_system, lit_equilibrium
from bd.ewdls.curves.results import CUMULANT_LABEL, LABELS, correlation_estimates, gather
from bd.ewdls.curves.sampler import SUMS, Sampler
from bd.ewdls.curves.schedule import Leg, accurate_step, legs, lengthened, logarithmic_lags
from bd.ewdls.curves.validity import ceiling_warnings
from bd.ewdls.optics.detection import Detection
from bd.ewdls.optics.setting import Optics, as_settings, positive
from bd.fields.units import QuantityLike

_LAG_RANGE = (0.002, 20.0)  # of Γt
_LEAST_SAMPLES, _MOST_SAMPLES = 512, 8192  # in the first round, and in any
_FIRST_WORK = 400  # particle-steps times the squared error target: a smooth tail, if it is cheap
_LONG_RUN = 5e9  # particle-steps, or about a minute on two cores
_ENDLESS_RUN = 1e13


def predict(
    spec: Physics,
    optics: Optics | Iterable[Optics],
    *,
    error: float = 0.005,
    coherence: float = 1.0,
    particle_share: float = 1.0,
    min_lag: QuantityLike | None = None,
    max_lag: QuantityLike | None = None,
    time_step: QuantityLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """What `field_correlation` gives, for the run's equilibrium, on a logarithmic grid of lags.

    It needs no gravity and no ceiling. Of [start] and [run] it uses only the seed. The
    coordinate `first_cumulant` holds Γ by quadrature.

    error: it samples until the standard error of g1 is at most this at every lag.
    min_lag, max_lag: the range to cover, s. Default: 0.002/Γ to 20/Γ.
    time_step: the longest step, s. Default: chosen from the physics and the optics.
    """
    system, settings = as_system(spec), as_settings(optics)
    detection, target = Detection(coherence, particle_share), positive(error, "", "error")
    if seed is None:
        seed = system.seed
    elif not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, at least 0, not {seed!r}")
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    rates = cumulants(system, settings)
    if not rates.all():
        raise InputError("with q = 0 and kappa = 0 the scattered field never changes")
    if time_step is None:
        layers = [lit_equilibrium(system, setting.kappa) for setting in settings]
        steps = np.array([accurate_step(system, *pair) for pair in zip(layers, rates, strict=True)])
    else:
        steps = np.full(len(settings), positive(time_step, "s", "time_step"))
    lags, fitting = logarithmic_lags(*_lag_range(rates, min_lag, max_lag), steps.min())

    curves, caveats = [], []
    for index, (setting, rate, step) in enumerate(zip(settings, rates, steps, strict=True)):
        longest = lengthened(step, rate, lags, target if time_step is None else 0.0)
        way = legs(lags, fitting, steps.min(), longest)
        own_seed = int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0] >> 11)
        averages = _sample_until(Sampler(system, setting, own_seed), way, target, threads)
        variables = labelled(correlation_estimates(averages, *SUMS, detection), LABELS, "lag")
        coordinates = {
            "lag": ("lag", lags, {"units": "s"}),
            "first_cumulant": ((), rate, CUMULANT_LABEL),
            "time_step": ((), max(leg.time_step for leg in way), {"units": "s"}),
        }
        curves.append(xr.Dataset(variables, coordinates))
        caveats.append(ceiling_warnings(system, setting, lags))
    single = isinstance(optics, Optics)
    return gather(curves, settings, single, detection, caveats, {"seed": int(seed)})


def _lag_range(
    rates: np.ndarray, min_lag: QuantityLike | None, max_lag: QuantityLike | None
) -> tuple[float, float]:
    shortest, longest = _LAG_RANGE[0] / rates.max(), _LAG_RANGE[1] / rates.min()
    span = _LAG_RANGE[1] / _LAG_RANGE[0]
    if max_lag is not None:
        longest = positive(max_lag, "s", "max_lag")
        shortest = min(shortest, longest / span)
    if min_lag is not None:
        shortest = positive(min_lag, "s", "min_lag")
    if shortest > longest:
        raise InputError(f"min_lag, {shortest:g} s, is above max_lag, {longest:g} s")
    return shortest, longest


def _sample_until(
    sampler: Sampler, way: Sequence[Leg], target: float, threads: int | None
) -> Averages:
    """Rounds of samples, each followed only as far as the lags that still need it."""
    steps = np.array([leg.steps for leg in way], dtype=float)
    affordable = _FIRST_WORK / target**2 / max(steps.sum(), _MOST_SAMPLES / 2)
    wanted = np.full(len(steps), int(np.clip(affordable, _LEAST_SAMPLES, _MOST_SAMPLES)))
    taken, averages, warned = 0 * wanted, None, False
    while wanted.any():
        warned = _check_work(float(wanted @ steps), warned)
        counts = np.minimum(wanted, _MOST_SAMPLES)
        more = sampler.sample(way, counts, threads)
        averages = more if averages is None else averages.merge(more)
        taken += counts
        excess = (averages.plain(SUMS[0]).error / target) ** 2
        wanted = np.where(excess > 1, np.minimum(taken * (1.05 * excess - 1), 1e15) + 32, 0)
        wanted = np.maximum.accumulate(wanted[::-1])[::-1].astype(np.int64)
    assert averages is not None
    return averages


def _check_work(work: float, warned: bool) -> bool:
    message = f"this prediction needs {work:.1g} particle-steps: lower max_lag or raise error"
    if work > _ENDLESS_RUN:
        raise InputError(message)
    if work > _LONG_RUN and not warned:
        warnings.warn(f"{message} to wait less", PhysicsWarning, stacklevel=4)
    return warned or work > _LONG_RUN
