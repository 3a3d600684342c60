"""The statistics to which tracks are reduced, and their scatter between independent blocks.

Each is a ratio of two sums, and nearly independent of the others:

- `heights`, `tilts`: the frames in each bin over those in the one before. Unlike the counts
  themselves, these ratios hardly depend on how long the particle stays far away.
- `parallel`, `normal`, `rotation`: the mean square step. This and all that follow are binned by the
  height of the step's midpoint, whose noise is independent of the step's.
- `<motion>_growth`: the mean square over a few frames against that over one, which shows the noise.
- `anisotropy`: the square of the step along the axis over that across it, in the wall's plane.
- `velocity`: the mean step along a flow. `parallel` is then only across the flow.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from bd.tracks.axes import normalised
from bd.tracks.measured import Indices, MeasuredTracks
from particles.types import Array

_HEIGHT_SHARES = np.array([0.01, 0.03, 0.07, 0.14, 0.25, 0.38, 0.52, 0.66, 0.78, 0.88, 0.95, 0.985])
_TILT_SHARES = np.array([0.2, 0.4, 0.6, 0.8, 0.93])
_FEWEST_IN_BIN = 150
SHORT_BLOCKS, _FEWEST_VISITS = 240, 24
_LEAST_REST = 0.05
_EXTREME = 1e-3  # the share of the heights beyond which a wall may stand


@dataclass(frozen=True)
class Design:
    """What the tracks show, and the bins and lags that suit them."""

    interval: float
    freedoms: Mapping[str, int]  # of each motion that is seen
    edges: Array  # between the bins of height; the first and the last bin are open
    shares: Array  # of the frames, below each edge
    tilt_edges: Array  # of |cos θ|
    far: int  # the longer lag, in frames
    flow: Array | None  # unit vectors (2, 2) along and across it
    counts_states: bool

    @classmethod
    def of(
        cls,
        tracks: MeasuredTracks,
        freedoms: Mapping[str, int],
        exposure: float,
        far: int,
        flow: Array | None,
        counts_states: bool,
    ) -> Self:
        edges = shares = tilt_edges = np.zeros(0)
        if "normal" in freedoms:
            edges = _resolved(tracks, exposure)
            shares = np.searchsorted(np.sort(tracks.position[:, -1]), edges) / len(tracks.frame)
        if freedoms.get("rotation") == 2 and counts_states:
            tilt_edges = _quantiles(abs(tracks.orientation[:, 2]), _TILT_SHARES)
        if flow is not None:
            freedoms = {**freedoms, "parallel": 1}
        return cls(tracks.interval, freedoms, edges, shares, tilt_edges, far, flow, counts_states)

    @property
    def has_anisotropy(self) -> bool:
        return self.freedoms.get("parallel") == 2 and "rotation" in self.freedoms

    def tally(self, tracks: MeasuredTracks, block: Indices, blocks: int) -> "Tally":
        """The sums of each of the `blocks`, given each row's."""

        def sums(rows: Any, values: Any = None, index: Any = 0, bins: int = 1) -> Array:
            cells = np.bincount(block[rows] * bins + index, values, minlength=blocks * bins)
            return cells.reshape(blocks, bins).astype(float)

        def neighbours(values: Array, edges: Array) -> tuple[Array, Array]:
            counts = sums(slice(None), None, np.searchsorted(edges, values), len(edges) + 1)
            return counts[:, 1:], counts[:, :-1]

        ratios, bins = {}, len(self.edges) + 1
        (first, second), (start, end) = tracks.steps(), tracks.steps(self.far)
        index: Any = 0
        if len(self.edges):
            z = tracks.position[:, -1]
            index = np.searchsorted(self.edges, (z[first] + z[second]) / 2)
            if self.counts_states:
                ratios["heights"] = neighbours(z, self.edges)
        if len(self.tilt_edges):
            ratios["tilts"] = neighbours(abs(tracks.orientation[:, 2]), self.tilt_edges)
        binned = partial(sums, first, index=index, bins=bins)
        steps, goes_on = binned(), np.isin(first, start, kind="table")
        after = np.zeros(len(block), np.int64)
        after[start] = end
        for name in self.freedoms:
            square = self._square(name, tracks, first, second)
            ratios[name] = binned(square), steps
            later = self._square(name, tracks, first, after[first])
            ratios[f"{name}_growth"] = binned(later * goes_on), binned(square * goes_on)
        if self.has_anisotropy:
            step = tracks.position[second, :2] - tracks.position[first, :2]
            heading = np.nan_to_num(normalised(tracks.orientation[:, :2]))
            along = sum(_dot(step, heading[row]) ** 2 for row in (first, second)) / 2
            ratios["anisotropy"] = binned(along), binned(_dot(step, step) - along)
        if self.flow is not None:
            shift = (tracks.position[second, :2] - tracks.position[first, :2]) @ self.flow[0]
            ratios["velocity"] = binned(shift / self.interval), steps
        return Tally(ratios)

    def _square(self, name: str, tracks: MeasuredTracks, earlier: Indices, later: Indices) -> Array:
        """Along one axis; or for a turn, its sin², which is blind to the axis's sign."""
        if name == "rotation":
            turn = tracks.orientation[later] - tracks.orientation[earlier]
            chord = _dot(turn, turn)
            return chord * (1 - chord / 4)
        path = tracks.position[:, -1:] if name == "normal" else tracks.position[:, :2]
        if name == "parallel" and self.flow is not None:
            path = path @ self.flow[1:].T
        step = path[later] - path[earlier]
        return _dot(step, step) / step.shape[1]


@dataclass(frozen=True)
class Tally:
    """The numerator and the denominator of each statistic, (block, bin)."""

    ratios: Mapping[str, tuple[Array, Array]]

    def plus(self, other: "Tally", weight: float) -> "Tally":
        ratios = {}
        for name, (top, bottom) in other.ratios.items():
            earlier = self.ratios.get(name, (0.0, 0.0))
            ratios[name] = earlier[0] + weight * top, earlier[1] + weight * bottom
        return Tally(ratios)

    def values(self) -> dict[str, Array]:
        """NaN where a bin is empty."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return {name: top.sum(0) / bottom.sum(0) for name, (top, bottom) in self.ratios.items()}

    def scatter(self) -> Array:
        """S (block, statistic), such that SᵀS is the covariance of `flattened(values)`."""
        pulls, values = [], self.values()
        for name, (top, bottom) in self.ratios.items():
            with np.errstate(divide="ignore", invalid="ignore"):
                pull = (top - values[name] * bottom) / (top if _is_logged(name) else bottom).sum(0)
                # Bessel's correction, for blocks that have unequal shares in a bin.
                pulls.append(pull / np.sqrt(np.maximum(1 - bottom / bottom.sum(0), _LEAST_REST)))
        return np.hstack(pulls)

    def flattened(self, values: Mapping[str, Array]) -> Array:
        """Values of these statistics as one vector: logarithms, unless they may be negative."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.hstack(
                [np.log(values[n]) if _is_logged(n) else values[n] for n in self.ratios]
            )

    def unflattened(self, vector: Array) -> dict[str, Array]:
        kinds = self.kinds()
        return {n: (np.exp if _is_logged(n) else np.copy)(vector[kinds == n]) for n in self.ratios}

    def kinds(self) -> Any:
        """The name of each entry of the vector."""
        return np.repeat(list(self.ratios), [top.shape[1] for top, _ in self.ratios.values()])


def _is_logged(name: str) -> bool:
    return name != "velocity"


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)


def _quantiles(values: Array, shares: Array) -> Array:
    """Those of the `shares` that leave enough values in every bin."""
    least, kept = _FEWEST_IN_BIN / len(values), [0.0]
    for share in shares:
        if kept[-1] + least <= share <= 1 - least:
            kept.append(share)
    edges = np.unique(np.quantile(values, kept[1:]))
    return edges[(edges > values.min()) & (edges < values.max())]


def _visits(inside: Any) -> float:
    """The effective number of short blocks that hold the rows `inside`."""
    counts = np.bincount(np.flatnonzero(inside) * SHORT_BLOCKS // len(inside))
    return counts.sum() ** 2 / (counts @ counts)


def _resolved(tracks: MeasuredTracks, exposure: float) -> Array:
    """Edges of height bins that are wider than the blur, within which the model is only rough.

    The top bin must also be visited often, or its scatter would say little of its error.
    """
    z = tracks.position[:, -1]
    edges, (first, second) = _quantiles(z, _HEIGHT_SHARES), tracks.steps()
    index, bins = np.searchsorted(edges, z[first]), len(edges) + 1
    counts = np.maximum(np.bincount(index, minlength=bins), 1)
    squares = np.bincount(index, (z[second] - z[first]) ** 2, bins) / counts
    blurs = np.sqrt(squares[1:] * exposure / tracks.interval / 2)
    lowest, highest = np.quantile(z, [_EXTREME, 1 - _EXTREME])
    kept = [lowest]
    for edge, blur in zip(edges, blurs, strict=True):
        if kept[-1] + blur <= edge <= highest - blur and _visits(z > edge) >= _FEWEST_VISITS:
            kept.append(edge)
    return np.array(kept[1:] or [np.median(z)])
