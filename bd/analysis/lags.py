"""Which lags a correlation is given at."""

import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bd.errors import InputError
from bd.fields.units import parse_quantity
from bd.tracks.selection import Tracks

LONGEST_WINDOW = 2**20  # frames in one FFT
_EVERY_LAG_UP_TO = 2**17
_THINNED_PER_DECADE = 1000
_MOST_PER_DECADE = 1_000_000

Indices = NDArray[np.int64]


class Lags(NamedTuple):
    """Increasing lags in frames. `coarse` ones use only every `stride`-th frame as an origin."""

    fine: Indices
    coarse: Indices
    stride: int

    @property
    def all(self) -> Indices:
        return np.concatenate([self.fine, self.coarse])

    def up_to(self, longest: int) -> "Lags":
        return Lags(
            self.fine[self.fine <= longest], self.coarse[self.coarse <= longest], self.stride
        )


def choose_lags(tracks: Tracks, max_lag: Any = None, per_decade: int | None = None) -> Lags:
    """Every lag up to `max_lag`, or about `per_decade` to a decade; very long ones are thinned."""
    frames = len(tracks.frames)
    if frames < 2:
        raise InputError("a correlation needs at least two frames after the burn-in")
    longest = frames - 1
    if max_lag is not None:
        longest = int(
            min(longest, parse_quantity(max_lag, "s", "max_lag") / tracks.interval * (1 + 1e-9))
        )
        if longest < 1:
            raise InputError(
                f"max_lag is shorter than the time between frames, "
                f"{tracks.interval:g} {tracks.time_units}"
            )
    if per_decade is None:
        every = np.arange(min(longest, _EVERY_LAG_UP_TO) + 1)
        lags = np.union1d(every, _geometric(every[-1], longest, _THINNED_PER_DECADE))
    elif isinstance(per_decade, numbers.Real) and 1 <= per_decade <= _MOST_PER_DECADE:
        lags = np.union1d([0], _geometric(1, longest, per_decade))
    else:
        raise InputError(
            f"lags_per_decade must be at least 1 and at most {_MOST_PER_DECADE:,}, not "
            f"{per_decade!r}. Leave it out for every lag"
        )
    stride = -(-frames // LONGEST_WINDOW)
    is_fine = (lags <= _EVERY_LAG_UP_TO) | (stride == 1)
    coarse = np.unique(lags[~is_fine] // stride * stride)
    return Lags(lags[is_fine], coarse[coarse > _EVERY_LAG_UP_TO], stride)


def _geometric(first: int, last: int, per_decade: int) -> Indices:
    steps = np.arange(np.ceil(per_decade * np.log10(last / first)))
    return np.append(np.rint(first * 10 ** (steps / per_decade)), last).astype(np.int64)
