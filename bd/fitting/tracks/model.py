"""The statistics that a model predicts, to first order in the frame interval.

This is smooth and quick, so it guides the search and gives the errors. `replica` finds what it
leaves out.
"""

from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np

from bd.analysis.diffusion import gap_diffusion
from bd.analysis.layers import SHARE, Layers
from bd.fitting.tracks.statistics import Design
from bd.physics.system import System
from particles.types import Array

# The names of the nuisances. A variance may come out below zero, or its errors would be one-sided.
WALL = "wall_position"
VARIANCE = "variance_{}".format

_NOISE_NODES, _NOISE_WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_EMPTY = 1e-9  # the least share of a bin, which keeps its logarithm finite


class Model:
    """One trial system, seen with this `exposure` in s. With `gap`, z is the gap."""

    def __init__(self, system: System, design: Design, exposure: float, gap: bool) -> None:
        self.system, self.design, self.gap = system, design, gap
        # Blur shortens every lag by a third of the exposure.
        self._times = np.array([1, design.far]) * design.interval - exposure / 3
        # Sizes must lie closer than the bins of height, or each would leave a step in them.
        narrowest = np.diff(design.edges).min(initial=np.inf)
        self.sizes = system.sizes(wave_number=0.0 if gap else 1 / narrowest)
        self.layers = Layers(self.sizes, gap, partial(_local, design, self._times, gap))

    def statistics(
        self, nuisances: Mapping[str, float], edges: Array | None = None
    ) -> dict[str, Array]:
        """As `Tally.values`. `edges`, above the wall, replace the design's."""
        design, means = self.design, self._means
        if edges is None:
            edges = design.edges - nuisances.get(WALL, 0.0)
        noise = max(nuisances.get(VARIANCE("normal"), 0.0), 0.0) ** 0.5
        shares = self.bin_sums(edges, noise)[SHARE] + _EMPTY
        sums = self.bin_sums(edges, noise / 2**0.5)
        binned = {n: (sums[n] + _EMPTY * means[n]) / (sums[SHARE] + _EMPTY) for n in sums}
        flatter = self.layers.cos_cdf(design.tilt_edges) - self.layers.cos_cdf(-design.tilt_edges)
        tilts = np.diff([0, *flatter, 1]) + _EMPTY
        found = {"heights": shares[1:] / shares[:-1], "tilts": tilts[1:] / tilts[:-1]}
        for name in design.freedoms:
            square = partial(self._square, name, nuisances[VARIANCE(name)])
            found[name] = square(binned, 0)
            found[f"{name}_growth"] = square(binned, 1) / found[name]
        if design.has_anisotropy:
            mean, excess = found["parallel"], 2 * binned["excess"] * self._times[0]
            found["anisotropy"] = (mean + excess) / (mean - excess)
        return found | {"velocity": binned.get("velocity", np.zeros(0))}

    def bin_sums(self, edges: Array, noise: float) -> dict[str, Array]:
        """The integrals over each bin of a height that is seen with this noise."""
        below = self.layers.below(edges[:, None] + noise * _NOISE_NODES)
        weights = _NOISE_WEIGHTS / _NOISE_WEIGHTS.sum()
        sums = {n: np.diff([0.0, *(below[n] @ weights), self._means[n]]) for n in below}
        return sums | {SHARE: np.maximum(sums[SHARE], 0.0)}

    def height_errors(self, duration: float, tracks: int) -> Array:
        """Those expected of `heights`, in so many tracks that last `duration` (s) in all.

        For diffusion along z, the time average of a function f has the variance
        (2/duration) ∫ F²/(D p) dz, where F is the running integral of (f − ⟨f⟩) p.
        """
        z = self.layers.quantiles(np.linspace(0, 0.995, 100))
        z = np.append(z, z[-1] + self._height_variance**0.5 * np.linspace(0.1, 4, 20))
        below = self.layers.below(z)
        bounds = np.array([0, *self.design.shares, 1])
        shares, ranks = np.diff(bounds), (below[SHARE][1:] + below[SHARE][:-1]) / 2
        running = np.diff(np.clip((ranks[:, None] - bounds[:-1]) / shares, 0, 1))
        resistance = np.diff(z) ** 2 / (np.diff(below["normal"]) + _EMPTY * self._means["normal"])
        long, short = (
            2 / duration * resistance @ running**2,
            (1 / shares[1:] + 1 / shares[:-1]) / tracks,
        )
        # However short a track is, it is one draw.
        return (1 / long + 1 / short) ** -0.5

    def relaxation_time(self) -> float:
        """Roughly that in which the height and the tilt are forgotten, in s."""
        tilting = self._means.get("tilt_variance", 0.0) / self._means["rotation"]
        if self.system.hydrodynamics == "none" and "normal" not in self.design.freedoms:
            return tilting  # nothing that is seen depends on the height
        return max(self._height_variance / self._means["normal"], tilting)

    @cached_property
    def _means(self) -> dict[str, float]:
        return self.layers.means()

    @property
    def _height_variance(self) -> float:
        return self._means["height_squared"] - self._means["height"] ** 2

    def _square(self, name: str, variance: float, means: Mapping, lag: int) -> Array:
        """A motion's mean square step at the first or the second of the lags."""
        if name == "rotation":
            components = self.design.freedoms[name] + 1
            kept = means[f"memory_{lag}"] * np.exp(-2 * components * variance)
            return (1 - 1 / components) * (1 - kept)
        stiffnesses = [1 / self._height_variance]
        if name == "parallel":
            wells = self.sizes[0][1].equilibrium().lateral
            stiffnesses = [well[1] ** -2 if well else 0.0 for well in wells]
        # As in a harmonic well of the same width.
        held = _mean_decay(self._means[name] * self._times[lag] * np.array(stiffnesses)).mean()
        return 2 * means[name] * self._times[lag] * held + 2 * variance


def _local(
    design: Design, times: Array, gap: bool, system: System, height: Array, axis: Array
) -> dict[str, Array]:
    """At states whose axis lies in the plane (x, z)."""
    tensor = system.kT * system.mobility(height, axis)
    s, c = axis[:, 0], axis[:, 2]
    seen = height - gap * system.shape.contact_height(c)
    across = np.stack([-c, 0 * c, s], axis=-1)
    swinging = np.einsum("ni,nij,nj->n", across, tensor[:, 3:, 3:], across)
    found = {
        "height": seen,
        "height_squared": seen**2,
        "parallel": (tensor[:, 0, 0] + tensor[:, 1, 1]) / 2,
        "normal": gap_diffusion(system, tensor, axis) if gap else tensor[:, 2, 2],
        "rotation": (tensor[:, 4, 4] + swinging) / 2,
    }
    azimuthal = swinging / np.maximum(s * s, 1e-12)
    if freedoms := design.freedoms.get("rotation"):
        rate = 4 * azimuthal if freedoms == 1 else 6 * found["rotation"]
        found |= {f"memory_{lag}": np.exp(-rate * time) for lag, time in enumerate(times)}
        found["tilt_variance"] = np.minimum(c * c, s * s)
    if design.has_anisotropy:
        found["excess"] = (tensor[:, 0, 0] - found["parallel"]) * _mean_decay(
            4 * azimuthal * times[0]
        )
    if design.flow is not None:
        # The mean over the azimuth, on which the velocity depends through its second harmonic.
        turned = axis[:, [1, 0, 2]]
        velocities = [system.flow_velocity(height, u)[:, :2] for u in (axis, turned)]
        found["velocity"] = np.mean(velocities, axis=0) @ design.flow[0]
    return found


def _mean_decay(exponent: Array) -> Array:
    """(1 − exp(−x)) / x."""
    exponent = np.maximum(exponent, 1e-12)
    return -np.expm1(-exponent) / exponent
