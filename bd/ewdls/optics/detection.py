"""From the field's correlation to the intensity's, for any mix of homodyne and heterodyne."""

from dataclasses import dataclass

from bd.errors import InputError
from bd.fields.units import parse_quantity
from particles.types import Value


@dataclass(frozen=True)
class Detection:
    """g2 − 1 = β [X² |g1|² + 2X(1 − X) Re g1], for Gaussian speckle beside a static field."""

    coherence: float = 1.0  # β
    particle_share: float = 1.0  # X, of the intensity: 1 is homodyne

    def __post_init__(self) -> None:
        for name in ("coherence", "particle_share"):
            value = parse_quantity(getattr(self, name), "", key=name)
            if not 0 < value <= 1:
                raise InputError(f"{name} must be above 0 and at most 1, not {value:g}")
            object.__setattr__(self, name, value)

    @classmethod
    def known(cls, coherence: float | None, particle_share: float | None) -> "Detection":
        """What a fit is told: at most one of the two, with 1 for the other."""
        if particle_share is not None and coherence is not None:
            raise InputError("give particle_share or coherence: the intercept fixes the other")
        return cls(*(1.0 if value is None else value for value in (coherence, particle_share)))

    def g2_minus_1(self, real: Value, imaginary: Value = 0.0) -> Value:
        share = self.particle_share
        return self.coherence * share * (share * (real**2 + imaginary**2) + 2 * (1 - share) * real)

    def slopes(self, real: Value, imaginary: Value = 0.0) -> tuple[Value, Value]:
        """The derivatives of g2 with respect to Re g1 and Im g1."""
        share = self.particle_share
        factor = 2 * self.coherence * share
        return factor * (share * real + 1 - share), factor * share * imaginary

    def g1(self, g2_minus_1: Value) -> Value:
        """The real, positive g1 that gives this g2 − 1 ≥ 0."""
        static = 1 - self.particle_share
        return ((static**2 + g2_minus_1 / self.coherence) ** 0.5 - static) / self.particle_share
