"""One measured curve beside a model's g1: the curve's own unknowns, and its noise.

    g2 − 1 = intercept · [(1 − m) |g1|² + m Re g1] + baseline

The particles' share X of the light gives the mixing m = 2(1 − X)/(2 − X), and with the coherence
β the intercept βX(2 − X).
"""

import math
from typing import NamedTuple

import numpy as np

from bd.errors import InputError
from bd.ewdls.optics.detection import Detection
from bd.fields.units import QuantityLike, parse_quantity
from bd.fitting.curve import Curve
from bd.fitting.noise import LEAST_NOISE, measured_covariance, photon_noise, whitening
from bd.fitting.speckle import SmoothField, counting_covariance, speckle_covariance
from particles.types import Array

_POINTS_PER_DECADE = 13  # neighbouring channels are averaged down to this
_LEAST_POINTS = 12
_TAIL = 15  # the last lag, over that at which the curve has fallen to a tenth
_LONGEST_LAG = 0.05  # of the duration
_COHERENCE_ERROR = 0.01  # of one that is given
_LEAST_SHARE = 0.01


class Levels(NamedTuple):
    """The nuisances of one curve."""

    intercept: float
    mixing: float
    baseline: float


def share_of(mixing: float) -> float:
    return 2 * (1 - mixing) / (2 - mixing)


def mixing_of(share: float) -> float:
    return 2 * (1 - share) / (2 - share)


class Comparison:
    """A g1 is to be given at `lags`. All that is returned is over the averaged points, `lag`."""

    def __init__(
        self,
        curve: Curve,
        coherence: float | None = None,
        particle_share: float | None = None,
        max_lag: QuantityLike | None = None,
    ) -> None:
        given = Detection.known(coherence, particle_share)
        self.coherence = None if coherence is None else given.coherence
        self.given_mixing = None if particle_share is None else mixing_of(given.particle_share)
        self.duration = curve.duration
        self.rough_intercept, self.rough_rate = curve.rough_intercept_and_rate()
        last = self._last_lag(curve) if max_lag is None else parse_quantity(max_lag, "s", "max_lag")
        kept = curve.lag <= last
        self.lags, self._widths = curve.lag[kept], np.gradient(curve.lag)[kept]
        bins = np.floor(_POINTS_PER_DECADE * np.log10(self.lags / curve.lag[0]))
        _, self._firsts, self._counts = np.unique(bins, return_index=True, return_counts=True)
        if len(self._firsts) < _LEAST_POINTS:
            raise InputError(
                f"only {len(self._firsts)} well-spaced lags lie below {last:.2g} s, and the fit "
                f"needs {_LEAST_POINTS}. Check the duration, min_lag and max_lag"
            )
        self.lag, self.measured = self.averaged(self.lags), self.averaged(curve.value[kept])
        # Until a model is near, every decade counts alike.
        self.noise = np.hypot(photon_noise(self.lag, self.measured), 0.01 * self.rough_intercept)
        self._whitening = np.diag(1 / self.noise)

    def averaged(self, values: Array) -> Array:
        return np.add.reduceat(values, self._firsts) / self._counts

    def predicted(self, g1: Array, levels: Levels) -> Array:
        return self.averaged(_intensity_correlation(g1, levels))

    def residuals(self, g1: Array, levels: Levels) -> Array:
        """Independent, and of unit variance."""
        return self._whitening @ (self.measured - self.predicted(g1, levels))

    def possible_mixings(self) -> tuple[float, float]:
        """From homodyne to the most static light that the intercept allows, since β ≤ 1."""
        if self.given_mixing is not None:
            return self.given_mixing, self.given_mixing
        # Speckle noise may have raised the intercept.
        least = 1 - math.sqrt(1 - min(0.9 * self.rough_intercept, 0.9))
        return 0.0, mixing_of(_LEAST_SHARE if self.coherence else max(least, _LEAST_SHARE))

    def best_levels(self, g1: Array, mixings: tuple[float, float] | None = None) -> Levels:
        """Those with the least χ². Unless it was given, the mixing lies within `mixings`."""
        low, high = mixings if mixings and self.given_mixing is None else self.possible_mixings()
        columns = np.abs(g1) ** 2, g1.real
        table = np.column_stack([*map(self.averaged, columns), self.measured])
        table, flat = self._whitening @ table, self._whitening.sum(axis=1)
        means = flat @ table / (flat @ flat)
        table -= np.outer(flat, means)  # which leaves the baseline out
        gram = table.T @ table

        candidates = []
        for mixing in np.clip([low, high, *self._stationary_mixings(gram)], low, high).tolist():
            shape = np.array([1 - mixing, mixing])
            overlap, norm = shape @ gram[:2, 2], shape @ gram[:2, :2] @ shape
            intercept = self.tied_intercept(mixing) or max(overlap, 0) / max(norm, 1e-12)
            levels = Levels(intercept, mixing, means[2] - intercept * shape @ means[:2])
            candidates.append((intercept * (intercept * norm - 2 * overlap), levels))
        return min(candidates)[1]

    def tied_intercept(self, mixing: float) -> float | None:
        share = share_of(mixing)
        return None if self.coherence is None else self.coherence * share * (2 - share)

    def weigh(self, g1: Array, g1_error: Array, levels: Levels) -> None:
        """Set the noise to that of a measurement of this curve, and of the model's own error."""
        share = float(np.clip(share_of(levels.mixing), _LEAST_SHARE, 1))
        intercept = levels.intercept or self.rough_intercept
        detection = Detection(min(intercept / (share * (2 - share)), 1.0), share)
        field, signal = SmoothField(self.lag, self.averaged(g1)), self.predicted(g1, levels)
        signal -= levels.baseline

        # Photons: shared by all lags; in channels that widen, or not; and any other white noise.
        narrow = self.averaged(1 / self._widths) / self._counts
        kinds = [counting_covariance(self.lag, field, detection)]
        kinds += map(np.diag, (narrow * (1 + np.abs(signal)), narrow, 1 / self._counts))
        known = np.diag(np.full(len(self.lag), (LEAST_NOISE * intercept) ** 2))
        if self.duration != math.inf:
            speckle = speckle_covariance(self.lag, field, detection, self.duration or 1e9)
            speckle *= (intercept / detection.g2_minus_1(1.0)) ** 2
            if self.duration is None:
                kinds.append(speckle)
            else:
                known += speckle
        residual = self.measured - self.predicted(g1, levels)
        covariance = measured_covariance(self.lag, residual, known, kinds)
        self.noise = np.sqrt(np.diag(covariance))
        self._whitening = whitening(covariance + self._systematic(g1, g1_error, levels))

    def _systematic(self, g1: Array, g1_error: Array, levels: Levels) -> Array:
        """The covariance of what the model leaves open."""
        curve = _intensity_correlation(g1, levels._replace(baseline=0.0))
        # A correlator may or may not average each channel over a triangle of its width.
        bend = np.gradient(np.gradient(curve, self.lags), self.lags)
        modes = [self.averaged(bend * np.minimum(self._widths, self.lags / 8) ** 2 / 12)]
        if self.coherence is not None:
            modes.append(_COHERENCE_ERROR * self.averaged(curve))
        slope = levels.intercept * (2 * (1 - levels.mixing) * np.abs(g1) + levels.mixing)
        error, place = self.averaged(slope * g1_error), np.log(self.lag)
        smooth = np.outer(error, error) * np.exp(-(np.subtract.outer(place, place) ** 2) / 2)
        return smooth + np.transpose(modes) @ modes

    def _stationary_mixings(self, gram: Array) -> list[float]:
        if self.coherence is None:
            square, linear = np.linalg.lstsq(gram[:2, :2], gram[:2, 2])[0]
            return [linear / (square + linear)] if square + linear > 0 else []
        # With the shapes' weights β [X² (1, −2) + X (0, 2)], χ² is a quartic in X.
        second, first = self.coherence * np.array([[1, -2], [0, 2]])
        shapes, data = gram[:2, :2], gram[:2, 2]
        cubic = [2 * second @ shapes @ second, 3 * second @ shapes @ first]
        cubic += [first @ shapes @ first - 2 * second @ data, -first @ data]
        return [mixing_of(root.real) for root in np.roots(cubic) if 0 < root.real < 1.5]

    def _last_lag(self, curve: Curve) -> float:
        from scipy.ndimage import median_filter

        value = median_filter(curve.value, size=5, mode="mirror")
        late = curve.lag * self.rough_rate > 0.3
        floor = max(np.median(value[late][-8:]), 0.0) if late.any() else 0.0
        fallen = late & (value - floor < 0.1 * (self.rough_intercept - floor))
        last = _TAIL * curve.lag[np.argmax(fallen)] if fallen.any() else curve.lag[-1]
        return min(last, _LONGEST_LAG * (curve.duration or math.inf))


def _intensity_correlation(g1: Array, levels: Levels) -> Array:
    shape = (1 - levels.mixing) * np.abs(g1) ** 2 + levels.mixing * g1.real
    return levels.intercept * shape + levels.baseline
