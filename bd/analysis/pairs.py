"""Sums over all pairs of frames (t, t + lag) of a window, by FFT."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from bd.tracks.selection import Mask, Window
from particles.types import Array

_ROUNDING = 8 * np.finfo(float).eps  # of a sum by FFT, relative to the size of its terms
_TOLERANCE = 1e-9


class Series:
    """A real quantity (track, frame). `a @ b` is the spectrum of Σ_t a(t) b(t + lag).

    Spectra add like the sums that they stand for, and `Pairs.sum` turns one into its sum.
    """

    def __init__(self, values: Any, starts: Mask | None, ends: Mask | None, size: int) -> None:
        self._values, self._starts, self._ends, self._size = values, starts, ends, size

    def __matmul__(self, later: "Series") -> Any:
        at_start = self._at_end if self._starts is self._ends else self._at_start
        return at_start.conj() * later._at_end

    @cached_property
    def _at_start(self) -> Any:
        return self._transform(self._starts)

    @cached_property
    def _at_end(self) -> Any:
        return self._transform(self._ends)

    def _transform(self, mask: Mask | None) -> Any:
        return fft.rfft(self._values if mask is None else self._values * mask, self._size)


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

    def series(self, values: Array) -> Series:
        return Series(values, self._starts, self.window.present, self._size)

    def sum(self, spectrum: Any) -> Array:
        """(track, lag) for lags 0 to `longest`."""
        return fft.irfft(spectrum, self._size)[:, : self._longest + 1].copy()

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

    def moment(self, spectrum: Any, terms: Array) -> Array:
        """The sum of an even power of the displacement, expanded into terms as large as `terms`.

        The terms nearly cancel at short lags. `last_inexact_lag` records up to where too few digits
        are left, so that the caller can do those lags again in shorter windows.
        """
        sums = np.maximum(self.sum(spectrum), 0.0)
        sums[:, 0] = 0.0
        short = slice(self.frames // 16 + 1)
        inexact = _TOLERANCE * sums[:, short].sum(axis=0) < _ROUNDING * terms.sum()
        lags = np.flatnonzero(inexact & self.count[:, short].any(axis=0))
        self.last_inexact_lag = max(self.last_inexact_lag, int(lags.max(initial=0)))
        return sums
