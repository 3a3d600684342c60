"""What the steps of measured tracks say of the camera, and of the units."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bd.analysis import steps
from bd.analysis.averages import COUNT, Averages, Estimate, add_sums
from bd.analysis.binning import WINDOW_FRAMES
from bd.analysis.streaming import average
from bd.analysis.subject import Subject
from bd.errors import InputError
from bd.tracks.camera import checked_exposure
from bd.tracks.selection import Tracks
from particles.types import Array

_STRETCH = 32  # frames. Steps are so nearly independent that stretches stand in for particles
_MOST_SAMPLES = 2**21
_SIGNIFICANCE, _FEWEST_STEPS = 4.0, 200
_TOLERATED_BIAS = 0.03
_FARTHEST_FROM_MODEL = 30.0
_NAMES = {"parallel": "D∥", "normal": "D⊥", "rotation": "D_r"}


@dataclass(frozen=True)
class Camera:
    """For each motion, from one pass over the tracks. Empty for a run that is not corrected."""

    tracks: Tracks
    correcting: bool
    stated_exposure: float | None
    apparent: dict[str, Estimate]  # the diffusion coefficient over one frame
    diffusion: dict[str, Estimate]
    offset: dict[str, Estimate]  # of the MSD along one axis
    bias: dict[str, Estimate]
    seen: tuple[str, ...] = ()  # the motions whose offset is beyond doubt

    @classmethod
    def watching(cls, subject: Subject, tracks: Tracks, exposure: Any, correct: bool) -> Self:
        """For an analysis of the subject's `tracks` that has these two arguments."""
        correcting = bool(correct) or exposure is not None
        if subject.run is not None and not correcting:
            return cls(tracks, False, None, {}, {}, {}, {})
        return cls.of(tracks, exposure, correcting)

    @classmethod
    def of(cls, tracks: Tracks, exposure: Any, correcting: bool) -> Self:
        if exposure is not None and tracks.time_units != "s":
            raise InputError("an exposure needs the time between frames: give the frame rate")
        stated = None if exposure is None else checked_exposure(exposure, tracks.interval)
        camera = cls(tracks, correcting, stated, {}, {}, {}, {})
        freedoms = steps.freedoms(tracks)
        together = [(n, *steps.MEAN_STEPS[n], f"offset_{n}", steps.OFFSETS) for n in freedoms]
        averages = average(_first_samples(tracks), _stretch_sums, together, threads=1)
        offsets = averages.means[steps.OFFSETS].item() * averages.particles
        if correcting and not offsets:
            raise InputError(
                f"telling blur and noise from diffusion needs tracks of {steps.REACH + 1} frames"
            )
        seen = [n for n, count in freedoms.items() if camera._measure(averages, n, count)]
        return replace(camera, seen=tuple(seen) if offsets >= _FEWEST_STEPS else ())

    def _measure(self, averages: Averages, name: str, freedoms: int) -> bool:
        """Note one motion's numbers, and say whether the camera shows in them."""
        variance, spreading = averages.spread(name, steps.MEAN_STEPS[name])
        offset, shifting = averages.ratio(f"offset_{name}", steps.OFFSETS)
        true, scale = variance - offset, 1 / (2 * freedoms * self.tracks.interval)
        divisor = np.where(true > 0, true, np.nan)
        self.apparent[name] = averages.estimate(variance, spreading).times(scale).item()
        found = averages.estimate(true, spreading | {k: -g for k, g in shifting.items()})
        self.diffusion[name] = found.times(scale).item()
        self.offset[name] = averages.estimate(offset, shifting).times(1 / freedoms).item()
        gradient = {k: -g * offset for k, g in spreading.items()}
        gradient |= {k: g * variance for k, g in shifting.items()}
        bias = averages.estimate(offset / divisor, {k: g / divisor**2 for k, g in gradient.items()})
        self.bias[name] = bias.item()
        # A force that turns a particle back within a few frames is no camera.
        slow = averages.ratio(f"slow_{name}", steps.OFFSETS)[0] - (averages.mean(name) - variance)
        limits = _SIGNIFICANCE * freedoms * self.offset[name].error, _TOLERATED_BIAS * true
        return all((abs(offset) > limit).item() for limit in (*limits, 4 * abs(slow)))

    @property
    def exposure(self) -> float:
        """The one stated, or else the least that explains the blur."""
        if self.stated_exposure is not None:
            return self.stated_exposure
        # A bias is −t_e/3τ without noise, and higher with it.
        lowest = min((b.value for b in self.bias.values() if b.value < -2 * b.error), default=0.0)
        return min(-3 * lowest, 1.0) * self.tracks.interval + 0.0

    def noise(self, name: str) -> Estimate:
        """σ, along one axis."""
        offset, diffusion, interval = self.offset[name], self.diffusion[name], self.tracks.interval
        variance = offset.value / 2 + diffusion.value * self.exposure / 3
        # The two are correlated, by as much as the error of apparent = D + offset/2τ shows.
        of_offset, share = (offset.error / 2) ** 2, self.exposure / (3 * interval)
        of_true, of_both = ((d.error * interval) ** 2 for d in (diffusion, self.apparent[name]))
        scatter = of_offset + share**2 * of_true + share * (of_both - of_offset - of_true)
        return root_of(Estimate(variance, np.maximum(scatter, 0.0) ** 0.5))

    def explains(self, name: str) -> bool:
        """Whether the motion shows a camera, and diffusion behind it."""
        found = self.diffusion.get(name)
        return name in self.seen and found is not None and found.value > _SIGNIFICANCE * found.error

    def attributes(self) -> dict[str, float]:
        """For a corrected result."""
        if not self.correcting:
            return {}
        found = {"exposure": self.exposure}
        for name in self.diffusion:
            found[f"noise_{name}"], found[f"noise_{name}_error"] = self.noise(name)
        return found

    def warnings(self) -> list[str]:
        """Of blur and noise that are not corrected, or that the exposure does not explain."""
        if self.correcting or not self.seen:
            return self.exposure_warnings()
        effects = [
            f"{_NAMES[name]} reads {abs(bias):.0%} too {'high' if bias > 0 else 'low'}"
            if self.explains(name)
            else f"{_NAMES[name]} is lost in the noise"
            for name in self.seen
            for bias in [self.bias[name].value]
        ]
        return [
            "successive steps are correlated as by a camera's blur or localisation noise: over "
            f"one frame, {' and '.join(effects)}. Pass correct_camera=True (--correct-camera), "
            "with the exposure (--exposure) if you know it. A higher frame rate does not help",
        ]

    def exposure_warnings(self) -> list[str]:
        floor = -self.exposure / (3 * self.tracks.interval)
        for name in self.seen if self.correcting else ():
            value, error = self.bias[name]
            if value < floor - max(_SIGNIFICANCE * error, _TOLERATED_BIAS):
                cause = (
                    f"it takes at least {-3 * value * self.tracks.interval:.2g} s"
                    if value > -1 / 3 - 2 * error
                    else "the tracks seem to have been smoothed, which the correction cannot undo"
                )
                return [f"an exposure of {self.exposure:.2g} s cannot explain the blur: {cause}"]
        return []


def scale_warnings(subject: Subject) -> list[str]:
    """If the tracks diffuse far faster or slower than the run file's particle can."""
    tracks, system = subject.tracks, subject.system if subject.spec is not None else None
    if (
        system is None
        or not system.kT
        or "position" not in tracks.arrays
        or tracks.time_units != "s"
    ):
        return []
    name, (found, _) = next(iter(Camera.of(tracks.only("position"), None, False).apparent.items()))
    # Stokes's law for the two sizes brackets any shape. Only D⊥ can be much slower at a wall.
    stokes = system.kT / (3 * np.pi * system.viscosity)
    slowest, fastest = stokes / system.shape.size, stokes / system.shape.thickness
    slowest *= 1 if name == "parallel" else 1e-3
    if not (found > fastest * _FARTHEST_FROM_MODEL or 0 < found < slowest / _FARTHEST_FROM_MODEL):
        return []
    return [
        f"the tracks give {_NAMES[name]} = {found:.2g} m²/s, but the run file's particle has about "
        f"{stokes / system.shape.size:.1g} m²/s: is a unit missing? Check --length-unit or "
        "--pixel-size, the frame rate, and the run file's size and viscosity"
    ]


def root_of(variance: Estimate) -> Estimate:
    """Of a variance that may be below zero. The error is the rise for one of the variance's."""
    value = max(variance.value, 0.0)
    return Estimate(value**0.5, (value + variance.error) ** 0.5 - value**0.5)


def offset_sums(tracks: Tracks, body_frame: bool = False) -> dict[str, Array]:
    """Each track's sums (track, 1) of `steps.offsets`."""
    totals: dict[str, Array] = {}
    for window in tracks.windows(WINDOW_FRAMES, overlap=steps.REACH):
        count, counted, values = steps.offsets(window, body_frame)
        terms = values | {count: np.ones(counted.shape)}
        add_sums(totals, {n: v.sum(1, where=counted, keepdims=True) for n, v in terms.items()})
    return totals


def _first_samples(tracks: Tracks) -> Tracks:
    tracks = tracks.select(slice(_MOST_SAMPLES))
    kept = max(1, len(tracks.particles) * _MOST_SAMPLES // tracks.samples)
    return tracks.select(particles=slice(kept))


def _stretch_sums(tracks: Tracks) -> dict[str, Array]:
    """Sums (stretch, 1) over the steps that start in each stretch of each track."""
    window = tracks.read()
    stretches = -(-window.shape[1] // _STRETCH)
    sums = {}
    for count, counted, values in steps.squares(window, 1, COUNT), steps.offsets(window):
        for name, terms in (values | {count: 1.0}).items():
            padded = np.zeros((len(counted), stretches * _STRETCH))
            padded[:, : counted.shape[1]] = terms * counted
            sums[name] = padded.reshape(-1, _STRETCH).sum(axis=1, keepdims=True)
    return sums
