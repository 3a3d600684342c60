"""The beams of an experiment, and what the glass does to the light on its way to the detector."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bd.errors import InputError
from bd.ewdls.optics.polarisation import Letters, beam_letters
from bd.fields.units import parse_quantity, shown

_MIRROR = np.array([1, 1, -1])
_ROUNDING = 1e-9


class Path(NamedTuple):
    """A plane wave that leaves the particle: the detector gets `analyser` · its far field."""

    wave_vector: np.ndarray
    analyser: np.ndarray


@dataclass(frozen=True)
class Geometry:
    """The arguments of `Optics.from_angles`, in SI. Vectors have x along q∥ and z off the wall."""

    wavelength: float
    glass_index: float
    liquid_index: float
    incidence: float
    elevation: float
    in_plane: float
    detection: str = "liquid"

    def __post_init__(self) -> None:
        checked = {
            "wavelength": positive(self.wavelength, "m", "wavelength"),
            "glass_index": positive(self.glass_index, "", "glass_index"),
            "liquid_index": positive(self.liquid_index, "", "liquid_index"),
            "incidence": _angle(self.incidence, "incidence", 0, 90),
            "elevation": _angle(self.elevation, "elevation", 0, 90),
            "in_plane": _angle(self.in_plane, "in_plane", -180, 180),
            "detection": str(self.detection).strip().lower(),
        }
        if checked["detection"] not in ("liquid", "glass"):
            raise InputError(f'detection must be "liquid" or "glass", not {shown(self.detection)}')
        vars(self).update(checked)
        if not 1e4 < self.vacuum < 1e10:
            raise InputError(
                f"a wavelength of {self.wavelength:g} m is not light: "
                'is a unit missing, as in "532 nm"?'
            )
        glass, liquid = self.glass_index, self.liquid_index
        if glass <= liquid:
            raise InputError(
                f"total reflection needs glass_index ({glass:g}) above liquid_index ({liquid:g})"
            )
        if glass * math.sin(self.incidence) <= liquid:
            critical = math.asin(liquid / glass)
            raise InputError(
                f"an incidence of {math.degrees(self.incidence):.2f}° gives no evanescent wave: it "
                f"must exceed the critical angle, {math.degrees(critical):.2f}° "
                f"({critical:.4f} rad)"
            )

    @property
    def vacuum(self) -> float:
        """The wave number in vacuum, 1/m."""
        return 2 * math.pi / self.wavelength

    @property
    def through_glass(self) -> bool:
        return self.detection == "glass"

    @cached_property
    def _beams(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The incident wave vector, the scattered one at the particle and at the detector, and
        the scattered beam's S."""
        along = self.glass_index * math.sin(self.incidence)
        incident = np.array([along, 0, 1j * math.sqrt(along**2 - self.liquid_index**2)])
        cos, sin = math.cos(self.in_plane), math.sin(self.in_plane)
        level, up = math.cos(self.elevation), math.sin(self.elevation)
        detected = np.array([level * cos, level * sin, up])
        if self.through_glass:
            detected *= self.glass_index * _MIRROR
            normal = cmath.sqrt(self.liquid_index**2 - (self.glass_index * level) ** 2)
            scattered = np.array([*detected[:2], -normal])
        else:
            scattered = detected = self.liquid_index * detected
        turn = about_normal(-math.atan2(detected[1], detected[0] - along))
        first, second, third = (turn @ (self.vacuum * k) for k in (incident, scattered, detected))
        return first, second, third, turn @ [-sin, cos, 0]

    @property
    def incident(self) -> np.ndarray:
        """The evanescent wave's complex wave vector, 1/m."""
        return self._beams[0]

    @property
    def wave_numbers(self) -> tuple[float, float, float]:
        """q∥, q⊥ and κ. An evanescent path to the detector adds its own decay to κ."""
        q = self._beams[1] - self.incident
        return abs(float(q[0].real)), float(q[2].real) + 0.0, -2 * float(q[2].imag)

    def letters(self) -> tuple[Letters, Letters]:
        return beam_letters(self.incident, self._beams[2])

    def transverse(self, field: ArrayLike) -> np.ndarray:
        """The incident unit field, with the part along its beam that Maxwell's equations ask."""
        along = self.incident.real
        completed = field - along * (self.incident @ field) / (along @ along)
        if (norm := np.linalg.norm(completed)) < 1e-6:
            raise InputError("the incident field cannot point along its own beam")
        return completed / norm

    def paths(self, analysed: np.ndarray, reflection: bool) -> list[Path]:
        """The ways to a detector that passes the field vector `analysed`.

        Fresnel's coefficients act on its S and P parts, with P = k̂ × S for each wave.
        """
        _, scattered, detected, across = self._beams
        analyser = np.conj(analysed)
        if not (reflection or self.through_glass):
            return [Path(scattered, analyser)]
        glass, liquid = self.glass_index, self.liquid_index
        if self.through_glass:
            # By reciprocity, the wave that a beam from the detector would send into the liquid.
            downward, paths = scattered, []
            for_s, for_p = self._transmission(-detected[2], -scattered[2])
            for_s, for_p = (t * math.sqrt(glass / liquid) for t in (for_s, for_p))  # of power
        else:
            downward, paths = scattered * _MIRROR, [Path(scattered, analyser)]
            in_liquid = scattered[2]
            in_glass = math.sqrt(in_liquid**2 + self.vacuum**2 * (glass**2 - liquid**2))
            for_s, for_p = (
                (ratio * in_liquid - in_glass) / (ratio * in_liquid + in_glass)
                for ratio in (1, (glass / liquid) ** 2)
            )
        in_p = analyser @ np.cross(detected, across) / np.linalg.norm(detected)
        p_below = np.cross(downward, across) / (self.vacuum * liquid)
        below = for_s * (analyser @ across) * across + for_p * in_p * p_below
        return [*paths, Path(downward, below)]

    def enhancement(self, field: np.ndarray) -> float:
        """n2 |E|² at the wall over n1 |E|² of the beam in the glass that makes this field."""
        in_glass = self.vacuum * self.glass_index * math.cos(self.incidence)
        if in_glass < _ROUNDING * self.vacuum:
            return 0.0
        for_s, for_p = self._transmission(in_glass, self.incident[2])
        along = float(np.linalg.norm(self.incident.real))
        in_s = field @ np.cross([0, 0, 1], self.incident.real) / along
        in_p = field[2] * self.vacuum * self.liquid_index / along
        beam = abs(in_s / for_s) ** 2 + abs(in_p / for_p) ** 2
        return float(self.liquid_index / self.glass_index / beam)

    def _transmission(self, in_glass: complex, in_liquid: complex) -> tuple[complex, complex]:
        """Of the S and the P field into the liquid, from the two normal wave numbers."""
        ratio = self.glass_index / self.liquid_index
        return (
            2 * in_glass / (in_glass + in_liquid),
            2 * ratio * in_glass / (in_glass + ratio**2 * in_liquid),
        )

    def with_kappa(self, kappa: float) -> "Geometry":
        """With the incidence that gives this κ, and the detector where it is."""
        own = kappa + 2 * self._beams[1][2].imag
        sine = math.hypot(own / (2 * self.vacuum), self.liquid_index) / self.glass_index
        if own <= 0 or sine > 1 + _ROUNDING:
            least = -2 * self._beams[1][2].imag + 0.0
            most = least + 2 * self.vacuum * math.sqrt(self.glass_index**2 - self.liquid_index**2)
            raise InputError(
                f"no incidence gives kappa = {kappa / 1e6:.4g} /µm: with this light and glass it "
                f"lies between {least / 1e6:.4g} and {most / 1e6:.4g} /µm"
            )
        return replace(self, incidence=math.asin(min(sine, 1.0)))

    def reaching(self, q_parallel: float, q_normal: float, kappa: float) -> "Geometry":
        """The angles that give these wave numbers with the same light and media."""
        if (q_parallel, q_normal, kappa) == self.wave_numbers:
            return self
        moved = self
        if q_normal != self.wave_numbers[1]:
            most = self.vacuum * self.liquid_index * (-1 if self.through_glass else 1)
            if not 0 <= q_normal / most <= 1 + _ROUNDING:
                raise InputError(
                    f"no elevation gives q_normal = {q_normal / 1e6:.4g} /µm: with this light it "
                    f"lies between 0 and {most / 1e6:.4g} /µm"
                )
            level = math.sqrt(max(1 - (q_normal / most) ** 2, 0.0))
            level *= self.liquid_index / self.glass_index if self.through_glass else 1
            moved = replace(self, elevation=math.acos(level))
        moved = moved.with_kappa(kappa)
        first, second = (math.hypot(*beam[:2].real) for beam in moved._beams[:2])
        least, most = abs(first - second), first + second
        if not least - _ROUNDING * most <= q_parallel <= most * (1 + _ROUNDING):
            raise InputError(
                f"no in_plane angle gives q_parallel = {q_parallel / 1e6:.4g} /µm: at this "
                f"q_normal and kappa it lies between {least / 1e6:.4g} and {most / 1e6:.4g} /µm"
            )
        cosine = (first**2 + second**2 - q_parallel**2) / max(2 * first * second, 1e-300)
        turn = math.acos(min(max(cosine, -1.0), 1.0))
        return replace(moved, in_plane=math.copysign(turn, self.in_plane))


def about_normal(angle: float) -> np.ndarray:
    """The matrix that turns a vector by `angle` about the wall normal."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def positive(value: Any, unit: str, key: str) -> float:
    number = parse_quantity(value, unit, key=key)
    if number <= 0:
        raise InputError(f"{key} must be positive, not {value!r}")
    return number


def _angle(value: Any, key: str, lowest: float, highest: float) -> float:
    angle = parse_quantity(value, "rad", key=key)
    if not lowest - 1e-9 <= math.degrees(angle) <= highest + 1e-9:
        raise InputError(
            f"{key} must lie between {lowest}° and {highest}°, not {math.degrees(angle):.6g}°. "
            'A bare number is in radians: write degrees as "70 deg"'
        )
    return angle
