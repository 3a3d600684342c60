"""The hydrodynamics of one particle, as `bd` offers them."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from bd.errors import InputError, warn_of
from particles.analytic_error import analytic_error, analytic_flow_error
from particles.errors import is_number
from particles.flow import Flow
from particles.mobility import (
    check_boundary,
    lab_divergence,
    lab_flow_velocity,
    lab_mobility,
    mobility_model,
    unit_axes,
)
from particles.shapes import Shape
from particles.types import Array

_FAR_OFF = 0.1  # the estimated error of the analytic model that is worth a warning


def mobility(
    particle: Shape,
    height: ArrayLike,
    orientation: ArrayLike,
    viscosity: float = 1e-3,
    hydrodynamics: str = "analytic",
    separation: float | None = None,
    viscosity_ratio: float | None = None,
) -> Array:
    """The lab-frame mobility μ, shape (..., 6, 6), with (V, Ω) = μ (F, T) about the centre, in SI.

    - `height` (...): the centre's, in m. It broadcasts against `orientation`.
    - `orientation` (..., 3): the axis, which is normalised for you.
    - `viscosity`: in Pa s.
    - `hydrodynamics`: "analytic", "resolved" or "none". "analytic" warns where it is far off.
    - `separation`: the height of a second no-slip wall, in m.
    - `viscosity_ratio`: makes z = 0 a fluid interface; the far fluid's viscosity over ours.

    >>> mu = bd.mobility(bd.Sphere(1e-6), 5e-6, [0, 0, 1], viscosity=1e-3)
    >>> (np.diag(mu)[:3] * 3 * np.pi * 1e-3 * 1e-6).round(3)
    array([0.944, 0.944, 0.889])
    """
    state = particle, height, orientation, viscosity, hydrodynamics, separation, viscosity_ratio
    result, warnings = _evaluated(lab_mobility, *state)
    warn_of(warnings)
    return result


def mobility_divergence(
    particle: Shape,
    height: ArrayLike,
    orientation: ArrayLike,
    viscosity: float = 1e-3,
    hydrodynamics: str = "analytic",
    separation: float | None = None,
    viscosity_ratio: float | None = None,
) -> Array:
    """(𝓛·μ)_i = Σ_j 𝓛_j μ_ij with 𝓛 = (∇, u × ∂/∂u), shape (..., 6), in SI.

    Times kT it is the thermal drift of (V, Ω), in m/s and 1/s. The arguments are those of
    `mobility`.

    >>> drift = 4.1e-21 * bd.mobility_divergence(bd.Sphere(1e-6), 5e-6, [0, 0, 1])
    >>> print(f"{drift[2]:.2g} m/s away from the wall")
    9.5e-09 m/s away from the wall
    """
    state = particle, height, orientation, viscosity, hydrodynamics, separation, viscosity_ratio
    result, warnings = _evaluated(lab_divergence, *state)
    warn_of(warnings)
    return result


def flow_velocity(
    particle: Shape,
    height: ArrayLike,
    orientation: ArrayLike,
    shear_rate: float = 0.0,
    centre_speed: float = 0.0,
    direction: Sequence[float] | Array = (1.0, 0.0, 0.0),
    hydrodynamics: str = "analytic",
    separation: float | None = None,
) -> Array:
    """(V, Ω) of a particle free of force and torque, shape (..., 6), in m/s and 1/s, in the flow

        v = [shear_rate · z + 4 centre_speed · z (separation − z) / separation²] · direction.

    - `shear_rate`: in 1/s.
    - `centre_speed`: of a pressure-driven flow, in m/s. It needs a `separation`, in m.
    - `direction` (3,): along the wall.
    - `hydrodynamics`: "resolved" holds close to the wall. "analytic" and "none" give v at the
      centre and Jeffery's rotation, and "analytic" warns where that is far off.

    The other arguments are those of `mobility`.

    >>> moving = bd.flow_velocity(bd.Sphere(1e-6), 5e-6, [0, 0, 1], shear_rate=10)
    >>> print(f"{moving[0]:.2g} m/s, rolling at {moving[4]:.2g} /s")
    5e-05 m/s, rolling at 5 /s
    """
    flow = Flow(shear_rate, centre_speed, direction)  # type: ignore[arg-type]
    heights, axis = checked_state(particle, height, orientation, separation)
    is_moving = any(flow.coefficients(separation))
    model = mobility_model(particle, hydrodynamics, separation=separation, flow=True)
    if hydrodynamics == "analytic" and is_moving:
        error = analytic_flow_error(particle, heights, axis[..., 2], separation)
        warn_of(far_off("velocity in this flow", error, particle, separation))
    return lab_flow_velocity(model, flow, heights, axis)


def checked_state(
    particle: Shape, height: ArrayLike, orientation: ArrayLike, separation: float | None = None
) -> tuple[Array, Array]:
    """Heights and unit axes at which `particle` overlaps no wall."""
    if not isinstance(particle, Shape):
        raise InputError(f"particle must be a shape, such as bd.Spheroid(...), not {particle!r}")
    particle.require_symmetry()
    check_boundary(particle, separation, None)
    axis = unit_axes(orientation)
    try:
        heights, contact = np.broadcast_arrays(
            np.asarray(height, dtype=float), particle.contact_height(axis[..., 2])
        )
    except ValueError as error:
        raise InputError(
            f"height must be numbers, in m, that broadcast against the orientations: {error}"
        ) from None
    if np.isnan(heights).any():
        raise InputError("height must be a number, not NaN")
    overlaps = [("wall", heights < contact * (1 - 1e-12), contact)]
    if separation is not None:
        highest = separation - contact
        overlaps.append(("upper wall", heights > highest + 1e-12 * separation, highest))
    for wall, is_inside, touching in overlaps:
        if is_inside.any():
            raise InputError(
                f"height {heights[is_inside][0]:.6g} m puts the particle inside the {wall}: at "
                f"that orientation it touches at {touching[is_inside][0]:.6g} m"
            )
    return heights, axis


def _evaluated(
    quantity: Callable[..., Array],
    particle: Shape,
    height: ArrayLike,
    orientation: ArrayLike,
    viscosity: float,
    hydrodynamics: str,
    separation: float | None,
    viscosity_ratio: float | None,
) -> tuple[Array, list[str]]:
    """`quantity` over the viscosity, and its warnings."""
    if not (is_number(viscosity) and viscosity > 0):
        raise InputError(f"viscosity must be a positive number, in Pa s, not {viscosity!r}")
    heights, axis = checked_state(particle, height, orientation, separation)
    model = mobility_model(
        particle, hydrodynamics, separation=separation, viscosity_ratio=viscosity_ratio
    )
    with np.errstate(invalid="ignore"):
        result = quantity(model, heights, axis) / viscosity
    if not np.isfinite(result).all():
        raise InputError(
            "the wall correction makes this particle's friction negative at that height"
        )
    if hydrodynamics != "analytic":
        return result, []
    error = analytic_error(particle, heights, axis[..., 2], separation, viscosity_ratio)
    return result, far_off("mobility", error, particle, separation)


def far_off(quantity: str, error: Array, particle: Shape, separation: float | None) -> list[str]:
    """The warning, if any, that an estimated `error` of the analytic model deserves."""
    from particles.resolved import refusal

    worst = np.max(error, initial=0.0)
    if worst < _FAR_OFF:
        return []
    size = f"roughly {worst:.0%}" if worst < 1 else "a factor of two or more"
    where = "here" if error.size == 1 else "at the worst of these states"
    can_resolve = refusal(particle, separation) is None
    advice = 'use hydrodynamics="resolved"' if can_resolve else "this particle has no better model"
    return [f"the analytic {quantity} is off by {size} {where}, so near a wall: {advice}"]
