"""Sums over all pairs of frames (t, t + lag) of a window, by FFT."""

import operator
import weakref
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import fft

from bd.tracks.selection import Mask, Window
from particles.types import Array

_ROUNDING = 8 * np.finfo(float).eps  # of a sum by FFT, relative to the size of its terms
_TOLERANCE = 1e-9
_DIRECT_LAGS = 24  # so many cost less than further transforms

Shared = TypeVar("Shared")


class Series(NamedTuple):
    """The transforms of a real quantity (component, track, frame), at either end of a pair.

    `a @ b` is the spectrum of Σ_t a(t)·b(t + lag). Spectra add like the sums that they stand for,
    and `Pairs.sum` turns one into its sum.
    """

    at_start: Any
    at_end: Any  # the same object, unless only some frames are time origins

    def __matmul__(self, later: "Series") -> Any:
        if later is self and self.at_start is self.at_end:
            return _real_product(self.at_end, self.at_end)
        products = (np.conjugate(row) for row in self.at_start)
        if self.at_start.shape == later.at_end.shape:  # in place, since memory sets the pace
            return reduce(operator.iadd, map(operator.imul, products, later.at_end))
        return reduce(operator.iadd, map(operator.mul, products, later.at_end))

    def both_ways(self, other: "Series") -> Any:
        """self @ other + other @ self."""
        if self.at_start is self.at_end:
            return 2 * _real_product(self.at_end, other.at_end)
        return self @ other + other @ self


def _real_product(a: Any, b: Any) -> Array:
    """Re Σ conj(a) b over the first axis, with no complex temporaries."""
    parts = np.einsum("i...,i...->...", a.view(float), b.view(float))
    return parts[..., ::2] + parts[..., 1::2]


class Pairs:
    """The pairs of frames, both present, whose earlier one is among `starts` (None: all are)."""

    def __init__(self, window: Window, starts: Mask | None, longest: int) -> None:
        self.window, self._longest = window, longest
        self._starts = window.present if starts is None else starts
        self.frames = window.shape[1]
        last_start = self.frames
        if starts is not None:
            last_start -= int(np.argmax(np.flip(starts.any(axis=0))))
        self._size = fft.next_fast_len(max(self.frames, last_start + longest), real=True)
        self.one = self.series(np.ones((1, self.frames)))
        self.last_inexact_lag = 0
        self._shared: dict[type, Any] = {}

    def series(self, *components: Array) -> Series:
        """Of a quantity with these components, each (track, frame)."""
        at_end = self._transform(components, self.window.present)
        same = self._starts is self.window.present
        return Series(at_end if same else self._transform(components, self._starts), at_end)

    def _transform(self, components: Sequence[Array], mask: Mask | None) -> Any:
        tracks = len(components[0] if mask is None else mask)
        padded = np.empty((len(components), tracks, self._size))
        padded[..., self.frames :] = 0.0
        for row, values in zip(padded, components, strict=True):
            row[:, : self.frames] = values if mask is None else values * mask
        return fft.rfft(padded)

    def shared(self, kind: type[Shared]) -> Shared:
        """The one `kind(self)` of these pairs, in which several measures keep their transforms."""
        if kind not in self._shared:
            self._shared[kind] = kind(weakref.proxy(self))  # type: ignore[call-arg]
        return self._shared[kind]

    def sum(self, spectrum: Any) -> Array:
        """(track, lag) for lags 0 to `longest`."""
        return fft.irfft(spectrum, self._size)[:, : self._longest + 1]

    def sum_at_ends(self, values: Array, both: bool = True) -> Array:
        """Σ a(t) + a(t + lag) of a quantity a (track, frame), or Σ a(t) if not `both`."""
        if self._starts is not None or self._longest >= self.frames:
            series = self.series(values)
            return self.sum(series.both_ways(self.one) if both else series @ self.one)
        # With every frame an origin, a running sum does it without transforms.
        running = np.cumsum(values + values[:, ::-1] if both else values, axis=1)
        return running[:, ::-1][:, : self._longest + 1]

    @cached_property
    def count(self) -> Array:
        """The number of pairs, (track, lag), with a single row if it is the same for all tracks."""
        if self._starts is None:
            return np.maximum(self.frames - np.arange(self._longest + 1.0), 0.0)[None]
        return np.rint(self.sum(self.one @ self.one))

    def centred(self, coordinates: Array) -> Array:
        """Coordinates (component, track, frame) about each track's mean, and zero in the gaps."""
        present = self.window.present
        if present is None:
            return coordinates - coordinates.mean(axis=-1, keepdims=True)
        frames = np.maximum(present.sum(axis=-1, keepdims=True), 1)
        return (coordinates - coordinates.sum(axis=-1, keepdims=True) / frames) * present

    def moment(self, sums: Array, size: float, term: Callable[[int], Array]) -> Array:
        """Mend the `sums` of an even power of the displacement, expanded into terms of this `size`.

        The terms nearly cancel at short lags. Where too few digits are left, a few lags are summed
        directly from `term(lag)`, (track, origin). If there are more, `last_inexact_lag` tells the
        caller to do them again in shorter windows.
        """
        np.maximum(sums, 0.0, out=sums)
        sums[:, 0] = 0.0
        short = slice(self.frames // 16 + 1)
        inexact = _TOLERANCE * sums[:, short].sum(axis=0) < _ROUNDING * size
        last = int(np.flatnonzero(inexact & self.count[:, short].any(axis=0)).max(initial=0))
        if last > _DIRECT_LAGS:
            self.last_inexact_lag = max(self.last_inexact_lag, last)
        else:
            for lag in range(1, last + 1):
                sums[:, lag] = np.sum(term(lag), axis=1, where=self._is_pair(lag))
        return sums

    def _is_pair(self, lag: int) -> Any:
        present = self.window.present
        starts = True if self._starts is None else self._starts[:, :-lag]
        return starts if present is None else starts & present[:, lag:]
