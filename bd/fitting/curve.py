"""The one curve of a correlogram that is to be fitted."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from bd.errors import InputError, attributed
from bd.ewdls.optics.detection import Detection
from bd.fields.units import QuantityLike, parse_quantity
from bd.fitting.speckle import SmoothField
from particles.types import Array

_CHANNEL_TOLERANCE = 0.05  # of the intercept


class ChannelsDiffer(InputError):
    """The channels did not measure the same thing."""


class Curve(NamedTuple):
    lag: Array  # s, positive and increasing
    value: Array  # g2 − 1
    error: Array  # NaN if not known
    duration: float | None  # s

    @classmethod
    def of(
        cls,
        correlogram: xr.Dataset,
        channel: int | None = None,
        min_lag: QuantityLike = 0.0,
        duration: QuantityLike | None = None,
    ) -> "Curve":
        """One channel, or the mean of channels that measured the same thing."""
        table = chosen_channels(correlogram, channel).sortby("lag").transpose("channel", "lag", ...)
        lag, values = table["lag"].values, table["g2_minus_1"].values
        # Channels that share their light share their noise, so averaging does not shrink it.
        errors = table.get("g2_minus_1_error", table["g2_minus_1"] * np.nan).values.mean(axis=0)
        usable = (lag > 0) & (lag >= parse_quantity(min_lag, "s", key="min_lag"))
        usable &= np.isfinite(values).all(axis=0)
        if usable.sum() < 3 or not np.all(np.diff(lag[usable]) > 0):
            raise InputError("the curve has too few lags, or has the same lag twice")
        if duration is None and (stated := header(table, "duration").min()) > 0:
            duration = float(stated)
        curve = cls(lag[usable], values[:, usable].mean(axis=0), errors[usable], _seconds(duration))
        angles_differ = np.ptp(header(table, "angle")) > 1e-6
        if len(values) > 1 and (angles_differ or not curve._agrees_with(values[:, usable])):
            raise ChannelsDiffer(
                f"the channels {table['channel'].values.tolist()} differ too much to be averaged: "
                "choose one with channel= (--channel on the command line)"
            )
        return curve

    def rough_intercept_and_rate(self) -> tuple[float, float]:
        """From the single exponential that fits best, with equal weight to each decade."""
        from scipy.ndimage import median_filter

        rates = np.geomspace(0.1 / self.lag[-1], 1 / self.lag[0], 80)
        weight = np.gradient(self.lag) / self.lag
        level = np.median(self.value[-(len(self.value) // 20 + 1) :])
        value = median_filter(self.value, size=5, mode="mirror") - level
        decays = np.exp(-2 * rates[:, None] * self.lag)
        overlap = decays @ (weight * value)
        amplitudes = overlap / (decays**2 @ weight)
        best = np.argmax(amplitudes * np.maximum(overlap, 0))
        if not (amplitudes[best] > 0 and amplitudes[best] + level > 0):
            raise InputError("the curve does not decay, so it has no first cumulant")
        intercept = amplitudes[best] + level
        return intercept, rates[best] * amplitudes[best] / intercept

    def smooth_g1(self, intercept: float, particle_share: float) -> SmoothField:
        """The measured g1 at any lag, made to fall steadily."""
        from scipy.optimize import isotonic_regression

        falling = isotonic_regression(self.value, weights=np.gradient(self.lag), increasing=False).x
        detection = Detection(1.0, particle_share)
        g1 = detection.g1(np.clip(falling / intercept, 0, 1) * detection.g2_minus_1(1.0))
        lag = np.geomspace(self.lag[0], self.lag[-1], 100)
        return SmoothField(lag, np.interp(lag, self.lag, g1))

    def _agrees_with(self, channels: Array) -> bool:
        """Whether these channels, (channel, lag), have one intercept and one decay."""
        intercept, rate = self.rough_intercept_and_rate()
        for low, high in ((0.01, 0.2), (0.2, 2.0)):
            part = (channels - self.value)[:, (self.lag * rate > low) & (self.lag * rate < high)]
            if part.shape[1] > 1:
                scatter = np.diff(part).std() / np.sqrt(part.shape[1])
                if np.ptp(part.mean(axis=1)) > _CHANNEL_TOLERANCE * intercept + 4 * scatter:
                    return False
        return True


def by_channel(correlogram: xr.Dataset) -> xr.Dataset:
    """The correlogram, checked, and with a dimension `channel`."""
    data = correlogram.get("g2_minus_1") if isinstance(correlogram, xr.Dataset) else None
    if data is None or "lag" not in data.coords or set(data.dims) - {"channel"} != {"lag"}:
        raise InputError(
            "a correlogram is a Dataset with g2_minus_1 over lag, or over (channel, lag), "
            "as read_correlogram returns it"
        )
    return correlogram if "channel" in data.dims else correlogram.expand_dims("channel")


def chosen_channels(correlogram: xr.Dataset, channel: int | None) -> xr.Dataset:
    """That one; or the instrument's own averages of its runs, if it has any; or else all."""
    table = by_channel(correlogram)
    names, durations = table["channel"].values.tolist(), header(table, "duration")
    if channel is not None:
        if channel not in names:
            raise InputError(f"there is no channel {channel!r}: the channels are {names}")
        return table.isel(channel=[names.index(channel)])
    headings = table["heading"].values.ravel() if "heading" in table.coords else [""]
    is_average = np.array(["average" in str(heading).lower() for heading in headings])
    is_average = is_average & (durations > durations.min())
    return table.isel(channel=is_average) if is_average.any() else table


def header(table: xr.Dataset, name: str) -> Array:
    """What the file states for each channel, in SI, or NaN."""
    stated = table[name].values if name in table.coords else table.attrs.get(name)
    if isinstance(stated, str) and name == "duration":
        stated = _seconds(stated)
    return np.full(table.sizes["channel"], np.nan if stated is None else stated, dtype=float)


def _seconds(duration: QuantityLike | None) -> float | None:
    if duration is None or duration == math.inf:
        return None if duration is None else math.inf
    seconds = parse_quantity(duration, "s", key="duration")
    if seconds <= 0:
        raise InputError(f"duration must be positive, not {duration!r}")
    return seconds


def named_warnings(names: Sequence[str], caveats: Sequence[Sequence[str]]) -> list[str]:
    """Each message once, after the names of those that have it, unless all do."""
    return attributed(caveats, lambda which: ", ".join(names[index] for index in which))
