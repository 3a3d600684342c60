"""One optical setting of an evanescent-wave scattering experiment."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from bd.errors import InputError, PhysicsWarning
from bd.ewdls.optics.polarisation import (
    GRAZING,
    Field,
    Letters,
    beam_letters,
    field_vectors,
    written_out,
)
from bd.fields.units import QuantityLike, parse_quantity

_UNITS = {
    "q_parallel": "1/m",
    "q_normal": "1/m",
    "kappa": "1/m",
    "polarisability_ratio": "",
    "azimuth": "rad",
}
_LEAST_LIKELY_Q = 1e3  # 1/m


@dataclass(frozen=True)
class Optics:
    """The wave vector, the evanescent decay and the polarisations.

    Numbers are SI. A string may carry a unit, as in "10 / um".

    q_parallel, q_normal: the scattering vector along the wall and normal to it, 1/m.
    kappa: the *intensity* falls as exp(−κz) and the field as exp(−κz/2), 1/m.
    polarisation: two letters (incident, analysed), such as "VV" or "VH"; or two field vectors,
        which may be complex, in the frame with x along q∥ and z along the wall normal.
        Given only q, V is parallel to the wall and normal to q, and H is the wall normal.
    polarisability_ratio: α∥/α⊥ of the particle, along and across its axis.
    azimuth: the direction of q∥ from the lab's x axis, rad.
    """

    q_parallel: float
    q_normal: float
    kappa: float
    _: KW_ONLY
    polarisation: Any = "VV"
    polarisability_ratio: float = 1.0
    azimuth: float = 0.0
    # What the letters mean. It is a field so that `dataclasses.replace` keeps the geometry.
    _letters: tuple[Letters, Letters] = field(default=(GRAZING, GRAZING), repr=False, compare=False)
    fields: tuple[Field, Field] = field(init=False, repr=False)  # incident, analysed

    def __post_init__(self) -> None:
        for name, unit in _UNITS.items():
            object.__setattr__(self, name, parse_quantity(getattr(self, name), unit, key=name))
        fields = field_vectors(self.polarisation, *self._letters)
        named = isinstance(self.polarisation, str) and "(" not in self.polarisation
        object.__setattr__(self, "fields", fields)
        object.__setattr__(
            self, "polarisation", self.polarisation.strip().upper() if named else fields
        )
        if self.kappa < 0:
            raise InputError(f"kappa must not be negative, but is {self.kappa:g} 1/m")
        if self.polarisability_ratio == 1 and abs(np.vdot(*fields)) < 1e-9:
            raise InputError(
                "a particle of isotropic polarisability scatters nothing between crossed "
                "polarisers: give a polarisability_ratio (α∥/α⊥). Between crossed polarisers "
                "every value other than 1 gives the same g1"
            )
        if 0 < self.wave_number < _LEAST_LIKELY_Q:
            warnings.warn(
                f"q and kappa are below {_LEAST_LIKELY_Q:g} 1/m, while light gives about 1e7. "
                'A bare number is in 1/m: is a unit missing, as in "10 / um"?',
                PhysicsWarning,
                stacklevel=3,
            )

    @classmethod
    def from_depth(
        cls,
        q_parallel: QuantityLike,
        q_normal: QuantityLike,
        *,
        intensity_depth: QuantityLike | None = None,
        field_depth: QuantityLike | None = None,
        **others: Any,
    ) -> "Optics":
        """From the 1/e depth, in m, of either the intensity (1/κ) or the field (2/κ)."""
        if (intensity_depth is None) == (field_depth is None):
            raise InputError("give either intensity_depth (1/κ) or field_depth (2/κ)")
        if field_depth is None:
            kappa = 1 / positive(intensity_depth, "m", "intensity_depth")
        else:
            kappa = 2 / positive(field_depth, "m", "field_depth")
        wave_vector: tuple[Any, Any] = q_parallel, q_normal
        return cls(*wave_vector, kappa, **others)

    @classmethod
    def from_angles(
        cls,
        *,
        wavelength: QuantityLike,
        glass_index: QuantityLike,
        liquid_index: QuantityLike,
        incidence: QuantityLike,
        elevation: QuantityLike,
        in_plane: QuantityLike,
        **others: Any,
    ) -> "Optics":
        """From the geometry. Angles are in rad, or strings such as "70 deg".

        wavelength: in vacuum, m.
        incidence: of the beam in the glass, from the wall normal.
        elevation: of the detected beam in the liquid, from the wall.
        in_plane: between the two beams, projected on the wall.

        V is normal to the scattering plane and H lies in it. S is parallel to the wall, and P
        is transverse to S. The other arguments are those of `Optics`.
        """
        vacuum = 2 * math.pi / positive(wavelength, "m", "wavelength")
        if not 1e4 < vacuum < 1e10:
            raise InputError(
                f"a wavelength of {2 * math.pi / vacuum:g} m is not light: "
                'is a unit missing, as in "532 nm"?'
            )
        glass = positive(glass_index, "", "glass_index")
        liquid = positive(liquid_index, "", "liquid_index")
        along = _index_along_wall(glass, liquid, _angle(incidence, "incidence", 0, 90))
        up, turn = _angle(elevation, "elevation", 0, 90), _angle(in_plane, "in_plane", -180, 180)

        incident = vacuum * np.array([along, 0, 1j * math.sqrt(along**2 - liquid**2)])
        direction = [math.cos(up) * math.cos(turn), math.cos(up) * math.sin(turn), math.sin(up)]
        scattered = vacuum * liquid * np.array(direction)
        q = scattered - incident.real
        to_q_frame = about_normal(-math.atan2(q[1], q[0]))
        letters = beam_letters(to_q_frame @ incident, to_q_frame @ scattered)
        return cls(math.hypot(q[0], q[1]), q[2], 2 * incident[2].imag, _letters=letters, **others)

    @property
    def intensity_depth(self) -> float:
        """1/κ, in m: the height over which the intensity falls by a factor e."""
        return 1 / self.kappa if self.kappa else math.inf

    @property
    def field_depth(self) -> float:
        """2/κ, in m: the height over which the field falls by a factor e."""
        return 2 * self.intensity_depth

    @property
    def wave_vector(self) -> np.ndarray:
        """Q = q + i(κ/2) n in the lab frame, complex, shape (3,), in 1/m."""
        in_own_frame = np.array([self.q_parallel, 0, self.q_normal + 0.5j * self.kappa])
        return about_normal(self.azimuth) @ in_own_frame

    @property
    def wave_number(self) -> float:
        """|Q| = √(q∥² + q⊥² + κ²/4), in 1/m."""
        return math.hypot(self.q_parallel, self.q_normal, self.kappa / 2)

    def __str__(self) -> str:
        text = f"q∥ = {self.q_parallel / 1e6:.4g} /µm, q⊥ = {self.q_normal / 1e6:.4g} /µm, "
        text += f"κ = {self.kappa / 1e6:.4g} /µm"
        if self.kappa:
            text += (
                f" (intensity depth {self.intensity_depth * 1e9:.4g} nm, "
                f"field depth {self.field_depth * 1e9:.4g} nm)"
            )
        return f"{text}, {polarisation_name(self)}"


def about_normal(angle: float) -> np.ndarray:
    """The matrix that turns a vector by `angle` about the wall normal."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def polarisation_name(optics: Optics) -> str:
    """Text that gives the same polarisation with q alone: the letters if they do, else vectors."""
    if not isinstance(optics.polarisation, str):
        return written_out(optics.fields)
    overlaps = map(np.vdot, field_vectors(optics.polarisation), optics.fields)
    if all(abs(overlap) > 1 - 1e-12 for overlap in overlaps):
        return optics.polarisation
    return f"{optics.polarisation} {written_out(optics.fields)}"


def as_settings(optics: Optics | Iterable[Optics]) -> list[Optics]:
    """One setting or many, as a list."""
    settings = list(optics) if isinstance(optics, Iterable) else [optics]
    if not settings or not all(isinstance(setting, Optics) for setting in settings):
        raise InputError(f"optics must be a bd.ewdls.Optics or a list of them, not {optics!r}")
    return settings


def _index_along_wall(glass: float, liquid: float, incidence: float) -> float:
    """n1 sin αi, which exceeds the liquid's index if the reflection is total."""
    if glass <= liquid:
        raise InputError(
            f"total reflection needs glass_index ({glass:g}) above liquid_index ({liquid:g})"
        )
    along, critical = glass * math.sin(incidence), math.asin(liquid / glass)
    if along <= liquid:
        raise InputError(
            f"an incidence of {math.degrees(incidence):.2f}° gives no evanescent wave: it must "
            f"exceed the critical angle, {math.degrees(critical):.2f}° ({critical:.4f} rad)"
        )
    return along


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
