"""The calibration that every experiment starts with: size, spread and coherence in the bulk."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from bd.errors import InputError, warn_of
from bd.fields.units import QuantityLike
from bd.fitting.comparison import Comparison
from bd.fitting.conditions import CONDITIONS, radius_times_rate
from bd.fitting.curve import chosen_channels, named_warnings
from bd.fitting.fitted_curves import curve_variables, curve_warnings
from bd.fitting.joint import fit_jointly
from bd.fitting.result import FitResult
from bd.fitting.unknowns import Parameter
from bd.fitting.whole_curves import Correlogram, as_correlogram, comparison
from particles.types import Array

_BROAD = 0.3  # polydispersity index


def fit_bulk(
    correlogram: Correlogram,
    *,
    angle: QuantityLike | None = None,
    wavelength: QuantityLike | None = None,
    refractive_index: QuantityLike | None = None,
    temperature: QuantityLike | None = None,
    viscosity: QuantityLike | None = None,
    q: QuantityLike | None = None,
    coherence: float | None = None,
    particle_share: float | None = None,
    duration: QuantityLike | None = None,
    channel: int | None = None,
    min_lag: QuantityLike | None = None,
    max_lag: QuantityLike | None = None,
) -> xr.Dataset:
    """The hydrodynamic radius, the polydispersity index and the coherence of each channel.

        g2 − 1 = β g1² + baseline,    g1 = (1 + PDI · Γt)^(−1/PDI) = exp(−Γt + PDI (Γt)²/2 − ...)
        R = kT q² / (6πηΓ),           q = (4πn/λ) sin(angle/2)

    correlogram: a result of `read_correlogram`, or the file's path.
    angle (rad), wavelength (in vacuum, m), refractive_index (of the liquid), temperature (K),
        viscosity (Pa s): default: the header's. `q` (1/m) replaces the first three.
    coherence, particle_share: as in `fit_curves`. With neither, the detection is homodyne.
    channel: default: each in turn. The other arguments are those of `fit_curves`.

    Returns over `channel` the `hydrodynamic_radius` (m), `polydispersity_index`, `coherence` and
    `first_cumulant` (1/s), each with its `_error`, and the curves as `fit_curves` does.

    >>> import xarray as xr
    >>> lag = np.geomspace(1e-6, 0.1, 100)
    >>> data = xr.Dataset({"g2_minus_1": ("lag", 0.9 * np.exp(-2 * 1500 * lag))}, {"lag": lag})
    >>> fit = bd.ewdls.fit_bulk(data, q="18.7 / um", temperature=295, viscosity="1 cP", duration=60)
    >>> round(fit.hydrodynamic_radius.item() * 1e9), round(fit.coherence.item(), 2)
    (50, 0.9)
    """
    table = as_correlogram(correlogram)
    table = table if channel is None else chosen_channels(table, channel)
    stated = (angle, wavelength, refractive_index, temperature, viscosity)
    given = dict(zip(CONDITIONS, stated, strict=True))
    scale, wave_number, caveats = radius_times_rate(table, given, q)
    options = {"coherence": coherence, "duration": duration, "min_lag": min_lag, "max_lag": max_lag}
    options["particle_share"] = (
        1.0 if coherence is None and particle_share is None else particle_share
    )

    source = table.attrs.get("source", "the curve")
    fits, notes, failures = {}, [], []
    for index, name in enumerate(table["channel"].values.tolist()):
        try:
            curve = comparison(table.isel(channel=[index]), options, f"{source}, channel {name}")
        except InputError as error:
            failures.append(error)
            continue
        fits[name], own = _fit_channel(curve, scale[index], wave_number[index])
        notes.append(own)
    if not fits:
        raise failures[0]

    variables = joined(list(fits.values()), "setting").rename(setting="channel").data_vars
    result = FitResult(variables, {"channel": list(fits)}, {"title": "Bulk calibration"})
    caveats += [f"{error}, so it is left out" for error in failures]
    caveats += named_warnings([f"channel {name}" for name in fits], notes)
    named = [f"{source}: {text.removeprefix(f'{source}, ')}" for text in caveats]
    result.attrs["warnings"] = warn_of([*table.attrs.get("warnings", ()), *named])
    return result.assign_coords(source=("channel", [source] * len(fits)))


def joined(fits: Sequence[xr.Dataset], along: str) -> xr.Dataset:
    """One after the other, with the shorter curves padded."""
    width = max(fit.sizes["point"] for fit in fits)
    return xr.concat([fit.pad(point=(0, width - fit.sizes["point"])) for fit in fits], along)


def _fit_channel(curve: Comparison, scale: float, q: float) -> tuple[xr.Dataset, list[str]]:
    def model(values: dict[str, float]) -> list[tuple[Array, Array]]:
        x, spread = values["the decay rate"] * curve.lags, values["spread"] or 1e-12
        # Noise may make the spread negative, and g1 then ends at a finite lag.
        return [(np.exp(-np.log1p(np.maximum(spread * x, 1e-15 - 1)) / spread), 0 * x)]

    parameters = [Parameter("the decay rate", curve.rough_rate, "1/s")]
    parameters.append(Parameter("spread", 0.05, "", 1.0, -0.4, 3.0, nuisance=True))
    fit = fit_jointly(parameters, [curve], model)
    (rate, spread, *_), (rate_error, spread_error, *_) = (
        numbers.values() for numbers in (fit.estimate.values, fit.estimate.errors)
    )
    curves = xr.Dataset(*curve_variables(fit, [curve]))
    share = curves.particle_share.item()
    factor = 1 / (share * (2 - share))
    found = {
        "hydrodynamic_radius": (scale / rate, scale * rate_error / rate**2, "m"),
        "polydispersity_index": (spread, spread_error, "1"),
        "coherence": (
            factor * curves.intercept.item(),
            factor * curves.intercept_error.item(),
            "1",
        ),
        "first_cumulant": (rate, rate_error, "1/s"),
    }
    own = xr.Dataset()
    for name, (value, error, unit) in found.items():
        own[name] = ("setting", [value], {"units": unit})
        own[f"{name}_error"] = ("setting", [error], {"units": unit})
    own["q"] = ("setting", [q], {"units": "1/m"})

    caveats = curve_warnings(fit, [curve])[0]
    caveats += fit.estimate.warnings(
        "look for afterpulses (raise min_lag), or for dust or a second population (lower max_lag)"
    )
    if spread - 2 * spread_error > _BROAD:
        caveats.append(
            f"the polydispersity index is above {_BROAD}, where one radius describes a sample "
            "poorly and depends on the lags fitted"
        )
    if spread + 4 * spread_error < -0.01:
        caveats.append(
            "the curve falls faster than an exponential, which diffusion cannot do: look for "
            "convection or settling"
        )
    return own.merge(curves), caveats
