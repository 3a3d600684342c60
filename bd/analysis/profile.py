"""Averages in bins of height, beside a model's over the same states."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from bd.analysis import binning
from bd.analysis.averages import COUNT, Averages, Estimate, add_sums
from bd.analysis.layers import Local
from bd.analysis.steps import REACH, Terms
from bd.analysis.streaming import TRACK_PARTS, average, parts_of
from bd.analysis.subject import Subject
from bd.errors import InputError
from bd.tracks.selection import Tracks, Window
from particles.shapes import Sphere
from particles.types import Array

TermsOf: TypeAlias = Callable[[Window], Iterable[Terms]]

_THEORY_SAMPLES = 10_000  # in a bin, over the whole run
_THEORY = "theory "
_INSIDE = 0.2  # the share of the states inside the wall at which the heights are doubted


class Findings(NamedTuple):
    averages: Averages
    results: dict[str, Estimate]
    theory: dict[str, Array]
    note: str


@dataclass(frozen=True)
class HeightBins:
    """Bins over the height of the subject's tracks; a single one if they have no heights."""

    subject: Subject
    edges: Array
    client: Any
    threads: int | None

    @classmethod
    def of(cls, subject: Subject, bins: Any, client: Any, threads: int | None) -> Self:
        """`bins` is a number of equally filled bins, or their edges."""
        tracks = subject.tracks

        def equally_filled(count: int) -> Array:
            starts = tracks.only("position").select(slice(max(len(tracks.frames) - 1, 1)))
            low, high, sample = binning.survey(starts, binning.height_of, client, threads)
            inner = np.quantile(sample, np.arange(1, count) / count)
            return np.unique([low, *inner, np.nextafter(high, np.inf)])

        whole = np.array([-np.inf, np.inf])
        edges = binning.bin_edges(bins, equally_filled) if tracks.has_height else whole
        return cls(subject, edges, client, threads)

    def measure(
        self,
        terms: TermsOf,
        together: Sequence[Sequence[str]],
        results_of: Callable[[Averages], dict[str, Estimate]],
        local: Local | None = None,
        at_both_ends: bool = False,
    ) -> Findings:
        """The results of the `terms` in each bin, and the model's mean of `local` there.

        The mean is over the origins of the terms, or over those and their next frames.
        """
        tracks, subject = self.subject.tracks, self.subject
        groups = self._groups() if local else [(tracks, None)]

        def averaged(tracks: Any, system: Any) -> Averages:
            theory = None if system is None else _Theory(system, local, subject.gap, at_both_ends)
            summer = _BinSums(self.edges, terms, theory, subject.tracks.samples)
            return average(tracks, summer, together, self.client, self.threads, len(self.edges))

        averages = reduce(Averages.merge, (averaged(*group) for group in groups))
        if not averages.count.any():
            raise InputError("no step between two frames starts within the bins")
        results = results_of(averages)
        if len(tracks.particles) == 1 and len(tracks.frames) >= 4 * TRACK_PARTS:
            for name, estimate in results_of(averaged(parts_of(tracks), None)).items():
                results[name].error[:] = estimate.error
        if local is not None and groups[0][1] is None:
            return Findings(averages, results, *self.steady_means(local))
        names = [name for name in averages.means if name.startswith(_THEORY)]
        theory = {name.removeprefix(_THEORY): averages.mean(name) for name in names}
        inside = np.nansum(theory.pop("inside", 0) * averages.count) / averages.count.sum()
        note = (
            f"{inside:.0%} of the heights put the model's particle inside a wall. If z is the gap "
            'below the particle, pass heights="gap" (--heights gap).'
        )
        return Findings(averages, results, theory, note * bool(inside > _INSIDE))

    def steady_means(self, local: Local, by_azimuth: bool = False) -> tuple[dict[str, Array], str]:
        """The means of `local` in each bin in the model's steady state, and a note on them."""
        layers, note = self.subject.layers(local, by_azimuth)
        return {} if layers is None else layers.between(self.edges), note

    def coordinates(self, averages: Averages, counted: str = "steps") -> dict[str, Any]:
        """`height`, the mean in each bin; its edges; and the number of samples."""
        heights = np.full(1, np.nan)
        if self.subject.tracks.has_height:
            middles = (self.edges[1:] + self.edges[:-1]) / 2
            heights = np.where(averages.count > 0, averages.mean("height"), middles)
        about = {"units": "1", "long_name": f"{counted} averaged"}
        coordinates = binning.bin_coordinates("height", self.edges, heights, "m")
        return coordinates | {counted: ("height", averages.count, about)}

    def _groups(self) -> list[tuple[Tracks, Any]]:
        """The tracks of each size with its system, or all with None if their states are hidden."""
        subject, tracks = self.subject, self.subject.tracks
        if subject.run is not None and subject.is_own_model:
            return [
                (tracks.select(particles=slice(particles.start, particles.stop)), system)
                for particles, system in subject.run.classes
            ]
        system, axes = subject.system, tracks.arrays.get("orientation")
        if system is None or system.spec.polydispersity or not tracks.has_height:
            return [(tracks, None)]
        is_seen = isinstance(system.shape, Sphere) or (axes is not None and axes.shape[2] == 3)
        return [(tracks, system if is_seen else None)]


class _Theory(NamedTuple):
    system: Any
    local: Any
    gap: bool
    at_both_ends: bool

    def at(self, window: Window, track: Any, frame: Any) -> dict[str, Array]:
        """The quantities at these states, moved out of the walls if noise has put them there."""
        frame = frame + np.arange(1 + self.at_both_ends)[:, None]
        height, axis = window.height[track, frame], np.tile([1.0, 0.0, 0.0], (*frame.shape, 1))
        if window.orientation is not None:
            axis = np.moveaxis(window.orientation[:, track, frame], 0, -1)
        c = np.clip(axis[..., 2], -1, 1)
        lowest, highest = self.system.walls.height_range(self.system.shape, c, np.sqrt(1 - c * c))
        height = height + self.gap * lowest
        allowed = np.maximum(np.minimum(height, highest), lowest)
        inside = abs(allowed - height) > 0.01 * self.system.shape.thickness
        found = {**self.local(self.system, allowed, axis), "inside": inside}
        return {name: values.mean(axis=0) for name, values in found.items()}


@dataclass(frozen=True)
class _BinSums:
    """Sums (track, bin) of terms, by the height of their origin."""

    edges: Array
    terms: TermsOf
    theory: _Theory | None
    samples: int  # in all the tracks

    def __call__(self, tracks: Tracks) -> dict[str, Array]:
        totals: dict[str, Array] = {}
        for window in tracks.windows(binning.WINDOW_FRAMES, overlap=REACH):
            add_sums(totals, self._window_sums(window))
        return totals

    def _window_sums(self, window: Window) -> dict[str, Array]:
        bins, height = len(self.edges) - 1, binning.height_of(window)
        origins = binning.bin_index(height, self.edges)
        origins[:, binning.WINDOW_FRAMES :] = bins  # the next window's
        sums = {}
        for count, counted, values in self.terms(window):
            index = np.where(counted, origins[:, : counted.shape[1]], bins)
            sums[count] = binning.bin_sums(index, bins)
            sums |= {name: binning.bin_sums(index, bins, terms) for name, terms in values.items()}
            if count == COUNT:
                sums["height"] = binning.bin_sums(index, bins, height[:, : counted.shape[1]])
                for name, means in self._mean_theory(window, index).items():
                    sums[_THEORY + name] = means * sums[COUNT]
        return sums

    def _mean_theory(self, window: Window, index: Any) -> dict[str, Array]:
        """In each bin, over an even selection of the origins there."""
        if self.theory is None:
            return {}
        bins = len(self.edges) - 1
        wanted = max(32, -(-_THEORY_SAMPLES * index.size // self.samples))
        order = np.argsort(index.astype(np.min_scalar_type(bins)), axis=None, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(index.ravel(), minlength=bins)[:bins]))
        chosen = [binning.evenly(starts, wanted) for starts in members[:bins] if len(starts)]
        track, frame = np.divmod(np.concatenate([order[:0], *chosen]), max(index.shape[1], 1))
        where = index[track, frame]
        counts = np.maximum(np.bincount(where, minlength=bins), 1)
        local = self.theory.at(window, track, frame)
        return {name: np.bincount(where, values, bins) / counts for name, values in local.items()}
