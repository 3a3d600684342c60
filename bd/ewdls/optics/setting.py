"""One optical setting of an evanescent-wave scattering experiment."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from bd.errors import InputError, PhysicsWarning
from bd.ewdls.optics.geometry import Geometry, Path, about_normal, positive
from bd.ewdls.optics.polarisation import GRAZING, Field, Letters, read_polarisation, written_out
from bd.ewdls.optics.values import (
    complex_text,
    parse_complex,
    parse_index,
    parse_switch,
    unit_warnings,
)
from bd.fields.units import QuantityLike, parse_quantity

MOST_SETTINGS = 10_000  # of a scan
_UNITS = {"q_parallel": "1/m", "q_normal": "1/m", "kappa": "1/m", "azimuth": "rad"}


@dataclass(frozen=True)
class Optics:
    """The wave vector Q = q + i(κ/2) n, the polarisations and the model of the scattering.

    Numbers are SI. A string may carry a unit, as in "10 / um".

    q_parallel, q_normal: the scattering vector along the wall and normal to it, 1/m.
    kappa: the *intensity* falls as exp(−κz) and the field as exp(−κz/2), 1/m.
    polarisation: two letters (incident, analysed), such as "VV" or "VH"; or two field vectors,
        which may be complex, in the frame with x along q∥ and z along the wall normal.
        Given only q, V is parallel to the wall and normal to q, and H is the wall normal.
    polarisability_ratio: α∥/α⊥ of the particle, along and across its axis; may be complex.
    azimuth: the direction of q∥ from the lab's x axis, rad.
    reflection, particle_index: see `from_angles`, which they need, and which sets `geometry`.

    >>> bd.ewdls.Optics("10 / um", "5 / um", "10 / um").intensity_depth
    1e-07
    """

    q_parallel: float
    q_normal: float
    kappa: float
    _: KW_ONLY
    polarisation: Any = "VV"
    polarisability_ratio: complex = 1.0
    azimuth: float = 0.0
    reflection: bool | None = None
    particle_index: complex | None = None
    geometry: Geometry | None = None
    # What the letters mean. It is a field so that `dataclasses.replace` keeps them.
    _letters: tuple[Letters, Letters] = field(default=(GRAZING, GRAZING), repr=False, compare=False)
    fields: tuple[Field, Field] = field(init=False, repr=False)  # incident, analysed

    def __post_init__(self) -> None:
        own = vars(self)
        own |= {name: parse_quantity(own[name], unit, key=name) for name, unit in _UNITS.items()}
        if self.kappa < 0:
            raise InputError(f"kappa must not be negative, but is {self.kappa:g} 1/m")
        self._read_model()
        self._follow_wave_numbers()
        own["polarisation"], own["fields"] = read_polarisation(self.polarisation, *self._letters)
        if self.particle_index is None and self.polarisability_ratio == 1 and self._is_crossed():
            raise InputError(
                "a particle of isotropic polarisability scatters nothing between crossed "
                "polarisers: give a particle_index, or a polarisability_ratio (α∥/α⊥). Between "
                "crossed polarisers every ratio other than 1 gives the same g1"
            )
        for message in unit_warnings(self):
            warnings.warn(message, PhysicsWarning, stacklevel=3)

    def _read_model(self) -> None:
        own = vars(self)
        ratio = parse_complex(self.polarisability_ratio, "polarisability_ratio")
        own["polarisability_ratio"] = ratio
        own["reflection"] = parse_switch(self.reflection, "reflection")
        if self.particle_index is not None:
            own["particle_index"] = parse_index(self.particle_index)
            own["reflection"] = self.reflection is not False
            if ratio != 1:
                raise InputError(
                    "particle_index and polarisability_ratio do not go together: with an index, "
                    "the anisotropy follows from the shape"
                )
        if self.geometry is None:
            if not self.is_plain:
                raise InputError(
                    f"{'particle_index' if self.particle_index else 'reflection'} needs the "
                    "wavelength, the indices and the angles, in place of q and kappa: use "
                    "Optics.from_angles"
                )
        elif self.particle_index == self.geometry.liquid_index:
            raise InputError("a particle with the liquid's own index scatters nothing")
        elif self.geometry.through_glass:
            own["reflection"] = False  # the transmitted wave holds all that the glass does

    def _follow_wave_numbers(self) -> None:
        """`dataclasses.replace` may have changed q or κ, and then the beams must move."""
        if self.geometry is None:
            return
        try:
            geometry = self.geometry.reaching(self.q_parallel, self.q_normal, self.kappa)
        except InputError:
            if not self.is_plain:
                raise
            vars(self)["geometry"] = None
            return
        vars(self)["geometry"] = geometry
        if self.is_plain:
            return
        vars(self)["_letters"] = geometry.letters()
        if (self.reflection or geometry.through_glass) and geometry.elevation < 1e-7:
            raise InputError(
                "no light leaves along the wall, where the glass's reflection cancels it: give an "
                "elevation above 0"
            )

    def _is_crossed(self) -> bool:
        """Whether the detector passes none of the incident field, by any path."""
        incident = np.array(self.fields[0]) @ about_normal(self.azimuth).T
        analysers = [analyser for _, analyser in self.paths()]
        scale = max(np.linalg.norm(analyser) for analyser in analysers)
        return all(abs(analyser @ incident) < 1e-9 * scale for analyser in analysers)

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
        detection: str = "liquid",
        reflection: bool | None = None,
        particle_index: complex | str | None = None,
        **others: Any,
    ) -> "Optics":
        """From the geometry: κ = 2 k0 √(n1² sin²(incidence) − n2²) and q = k_s − Re k_i.

        Angles are in rad, or strings such as "70 deg".

        wavelength: in vacuum, m.
        incidence: of the beam in the glass, from the wall normal.
        elevation: of the detected beam, from the wall, in the medium of `detection`.
        in_plane: between the two beams, projected on the wall.
        detection: "liquid", or "glass" for a detector behind the wall.
        reflection: add the scattered light that the glass reflects. Default: only with
            `particle_index`. If it is left unsaid and matters, a warning tells by how much.
        particle_index: the particle's refractive index, such as 1.59 or 0.18+3.44j. Maxwell's
            equations then replace the Rayleigh-Gans-Debye approximation.

        V is normal to the scattering plane and H lies in it. S is parallel to the wall, and P
        is transverse to S. The other arguments are those of `Optics`.

        >>> optics = bd.ewdls.Optics.from_angles(
        ...     wavelength="532 nm", glass_index=1.73, liquid_index=1.33, incidence="57 deg",
        ...     elevation="20 deg", in_plane="65 deg", particle_index=1.59)
        >>> round(optics.intensity_depth * 1e9), optics.reflection
        (73, True)
        """
        given: Any = wavelength, glass_index, liquid_index, incidence, elevation, in_plane
        geometry = Geometry(*given, detection)  # type: ignore[call-arg]
        others |= {"reflection": reflection, "particle_index": particle_index}
        return cls(*geometry.wave_numbers, geometry=geometry, _letters=geometry.letters(), **others)

    def with_kappa(self, kappa: QuantityLike) -> "Optics":
        """The same setting at another depth, κ in 1/m.

        Where the model needs the angles it is the incidence that moves, and q∥ moves with it.
        """
        depth = parse_quantity(kappa, "1/m", key="kappa")
        if self.geometry is None or self.is_plain:
            return replace(self, kappa=depth)
        geometry = self.geometry.with_kappa(depth)
        q_parallel, q_normal, depth = geometry.wave_numbers
        return replace(
            self, q_parallel=q_parallel, q_normal=q_normal, kappa=depth, geometry=geometry
        )

    @property
    def is_plain(self) -> bool:
        """Whether q, κ and the field vectors say it all: one wave, in Rayleigh-Gans-Debye."""
        through_glass = self.geometry is not None and self.geometry.through_glass
        return not (self.reflection or self.particle_index or through_glass)

    def paths(self) -> list[Path]:
        """For each way to the detector, its Q (1/m) and its analyser, in the lab frame."""
        turn, analysed = about_normal(self.azimuth), np.array(self.fields[1])
        if self.geometry is None or self.is_plain:
            return [Path(self.wave_vector, turn @ analysed.conj())]
        paths = self.geometry.paths(analysed, bool(self.reflection))
        wave_vectors = self.wave_vector, self.wave_vector - [0, 0, 2 * self.q_normal]
        return [Path(q, turn @ path.analyser) for q, path in zip(wave_vectors, paths, strict=False)]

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
        text += f", {polarisation_name(self)}"
        if self.particle_index is not None:
            text += f", particle index {complex_text(self.particle_index)}"
        if self.geometry and self.geometry.through_glass:
            return f"{text}, detected through the glass"
        return f"{text}, with reflection" if self.reflection else text


def polarisation_name(optics: Optics) -> str:
    """Text that gives the same polarisation with q alone: the letters if they do, else vectors."""
    if not isinstance(optics.polarisation, str):
        return written_out(optics.fields)
    overlaps = map(np.vdot, read_polarisation(optics.polarisation)[1], optics.fields)
    if all(abs(overlap) > 1 - 1e-12 for overlap in overlaps):
        return optics.polarisation
    return f"{optics.polarisation} {written_out(optics.fields)}"


def as_settings(optics: Optics | Iterable[Optics]) -> list[Optics]:
    """One setting or many, as a list."""
    settings = list(optics) if isinstance(optics, Iterable) else [optics]
    if not settings or not all(isinstance(setting, Optics) for setting in settings):
        raise InputError(f"optics must be a bd.ewdls.Optics or a list of them, not {optics!r}")
    return settings
