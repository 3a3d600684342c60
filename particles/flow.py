"""A steady flow along the wall."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from particles.errors import InputError, is_number
from particles.frame import Frame
from particles.triples import Vector, scaled
from particles.types import Value


@dataclass(frozen=True)
class Flow:
    """v = [shear_rate · z + 4 centre_speed · z (W − z)/W²] · direction, in a slit of width W.

    `shear_rate` is in 1/s and `centre_speed` in m/s. `direction` lies along the wall, and is
    normalised for you.
    """

    shear_rate: float = 0.0
    centre_speed: float = 0.0
    direction: tuple[float, float, float] = (1.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        for name, unit in (("shear_rate", "1/s"), ("centre_speed", "m/s")):
            if not is_number(value := getattr(self, name)):
                raise InputError(f"{name} must be a finite number, in {unit}, not {value!r}")
            object.__setattr__(self, name, float(value))
        given = np.asarray(self.direction, dtype=object)
        if given.shape != (3,) or not all(map(is_number, given)):
            raise InputError(f"direction must be three numbers, not {self.direction!r}")
        x, y, z = map(float, given)
        norm = math.hypot(x, y)
        if not abs(z) < 1e-9 * norm:
            raise InputError(
                f"direction must lie along the wall, as [1, 0, 0] does, not {self.direction!r}"
            )
        object.__setattr__(self, "direction", (x / norm, y / norm, 0.0))

    def profile(self, height: Value, separation: float | None) -> tuple[Value, Value]:
        """The fluid's speed (m/s) at `height` (m), and its shear rate (1/s) there."""
        at_wall, curvature = self.coefficients(separation)
        bend = curvature * height
        return height * (at_wall + bend), at_wall + 2 * bend

    def greatest_shear_rate(self, separation: float | None) -> float:
        """In 1/s. It is at a wall."""
        return max(abs(self.profile(z, separation)[1]) for z in (0.0, separation or 0.0))

    def coefficients(self, separation: float | None) -> tuple[float, float]:
        """a and b of the speed a z + b z²."""
        if not self.centre_speed:
            return self.shear_rate, 0.0
        if separation is None:
            raise InputError(
                "centre_speed drives a flow between two walls, so it needs a separation; "
                "above one wall, give shear_rate"
            )
        driven = 4 * self.centre_speed / separation
        return self.shear_rate + driven, -driven / separation

    def motion(self, frame: Frame, response: Sequence[Value]) -> tuple[Vector, Vector]:
        """V and Ω along (e0, e1, e2), from the body's `response` to this flow in two directions:
        (Vt, Ω1, Vz) if it ran along the tilt t, and (V1, Ω2, Ω0) if it ran along e1."""
        x, y, _ = self.direction
        along = x * frame.cos_azimuth + y * frame.sin_azimuth
        across = y * frame.cos_azimuth - x * frame.sin_azimuth
        forward, w1, rising = scaled(along, response[:3])
        v1, w2, w0 = scaled(across, response[3:])
        c, s = frame.c, frame.s
        return (s * forward + c * rising, v1, s * rising - c * forward), (w0, w1, w2)


def bulk_response(
    bretherton: float, speed: Value, shear_rate: Value, c: Value, s: Value
) -> tuple[Value, ...]:
    """With no wall: the fluid's `speed` at the centre, and Jeffery's Ω = ω/2 + B u × E·u."""
    tumbling = shear_rate * ((1 - bretherton) / 2 + bretherton * (c * c))
    return speed, tumbling, 0.0, speed, shear_rate * (1 + bretherton) / 2 * c, -0.5 * shear_rate * s
