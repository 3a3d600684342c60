"""The one curve of a correlogram that is to be fitted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from bd.errors import InputError
from bd.ewdls.optics.detection import Detection
from particles.types import Array

_CHANNEL_TOLERANCE = 0.05  # of the intercept


class Curve(NamedTuple):
    lag: Array  # s, positive and increasing
    value: Array  # g2 − 1
    error: Array  # NaN if not known

    @classmethod
    def of(cls, correlogram: xr.Dataset, channel: int | None = None, min_lag: float = 0) -> "Curve":
        """One channel, or the mean of channels that measured the same thing."""
        data = correlogram.get("g2_minus_1") if isinstance(correlogram, xr.Dataset) else None
        if data is None or "lag" not in data.coords or set(data.dims) - {"channel"} != {"lag"}:
            raise InputError(
                "a correlogram is a Dataset with g2_minus_1 over lag, or over (channel, lag), "
                "as read_correlogram returns it"
            )
        if "channel" not in data.dims:
            correlogram = correlogram.expand_dims("channel")
        names = correlogram["channel"].values.tolist()
        if channel is not None and channel not in names:
            raise InputError(f"there is no channel {channel!r}: the channels are {names}")
        chosen = list(range(len(names))) if channel is None else [names.index(channel)]
        table = correlogram.isel(channel=chosen).sortby("lag").transpose("channel", "lag", ...)
        lag, values = table["lag"].values, table["g2_minus_1"].values
        # Channels that share their light share their noise, so averaging does not shrink it.
        errors = table.get("g2_minus_1_error", table["g2_minus_1"] * np.nan).values.mean(axis=0)
        usable = (lag > 0) & (lag >= min_lag) & np.isfinite(values).all(axis=0)
        if usable.sum() < 3 or not np.all(np.diff(lag[usable]) > 0):
            raise InputError("the curve has too few lags, or has the same lag twice")
        curve = cls(lag[usable], values[:, usable].mean(axis=0), errors[usable])
        if len(chosen) > 1 and not curve._agrees_with(values[:, usable]):
            raise InputError(
                f"the channels {names} differ too much to be averaged: choose one with "
                "channel= (--channel on the command line)"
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

    def smooth_g1(self, intercept: float, particle_share: float) -> Callable[[Array], Array]:
        """The measured g1 at any lag, made to fall steadily. It is zero past the last lag."""
        from scipy.optimize import isotonic_regression

        falling = isotonic_regression(self.value, weights=np.gradient(self.lag), increasing=False).x
        detection = Detection(1.0, particle_share)
        g1 = detection.g1(np.clip(falling / intercept, 0, 1) * detection.g2_minus_1(1.0))
        return lambda lag: np.interp(lag, np.r_[0, self.lag], np.r_[1, g1], right=0.0)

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
