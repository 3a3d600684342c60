"""The choice of hydrodynamic model, and its mobility in the lab frame."""

import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from particles.analytic import AnalyticModel, BulkModel
from particles.bulk import BulkFriction
from particles.errors import InputError
from particles.frame import Frame
from particles.local_mobility import MobilityModel
from particles.shapes import Shape
from particles.triples import ZERO, added
from particles.types import Array, Value

HYDRODYNAMICS = ("analytic", "resolved", "none")


def mobility_model(
    shape: Shape, hydrodynamics: str, arrays: Mapping[str, Array] | None = None
) -> MobilityModel:
    """The named model of `shape`; rebuilt from an earlier model's `arrays()` if those are given."""
    if hydrodynamics not in HYDRODYNAMICS:
        raise InputError(f"hydrodynamics must be one of {HYDRODYNAMICS}, not {hydrodynamics!r}")
    if hydrodynamics == "resolved":
        from particles.resolved import resolved_model

        return resolved_model(shape, arrays)
    bulk = BulkFriction(*map(float, arrays["bulk_friction"])) if arrays else shape.bulk_friction()
    return AnalyticModel(bulk) if hydrodynamics == "analytic" else BulkModel(bulk)


def lab_mobility(model: MobilityModel, height: Array, axis: Array) -> Array:
    """Mobility × viscosity, (..., 6, 6), at heights (...) and unit axes (..., 3)."""
    frame, batch = _frame(height, axis)
    local = model.local(height, frame.c, frame.s)
    columns = []
    for normals in np.eye(3).tolist():
        v0, v2, w1 = local.plane.response(ZERO, normals)
        v1, w2, w0 = local.cross.response(ZERO, normals)
        columns.append(_stack((*frame.to_lab(v0, 0.0, v2), *frame.to_lab(0.0, w1, 0.0)), batch))
        columns.append(_stack((*frame.to_lab(0.0, v1, 0.0), *frame.to_lab(w0, 0.0, w2)), batch))
    factor = np.stack(columns, axis=-1)
    return factor @ np.swapaxes(factor, -1, -2)


def lab_divergence(model: MobilityModel, height: Array, axis: Array) -> Array:
    """𝓛·μ × viscosity, (..., 6), at heights (...) and unit axes (..., 3)."""
    frame, batch = _frame(height, axis)
    local = model.local(height, frame.c, frame.s)
    velocity, load = local.divergence(frame, spin=True)
    v0, v2, w1 = added(velocity, local.plane.response(load))
    return _stack((*frame.to_lab(v0, 0.0, v2), *frame.to_lab(0.0, w1, 0.0)), batch)


def mobility(
    particle: Shape,
    height: ArrayLike,
    orientation: ArrayLike,
    viscosity: float = 1e-3,
    hydrodynamics: str = "analytic",
) -> Array:
    """The lab-frame mobility μ, shape (..., 6, 6), with (V, Ω) = μ (F, T) about the centre, in SI.

    `height` (...) is the centre's, in m, and broadcasts against `orientation` (..., 3), which
    is normalised for you. `viscosity` is in Pa s.
    """
    height, axis = _checked_state(particle, height, orientation, viscosity)
    return _finite(lab_mobility, mobility_model(particle, hydrodynamics), height, axis) / viscosity


def mobility_divergence(
    particle: Shape,
    height: ArrayLike,
    orientation: ArrayLike,
    viscosity: float = 1e-3,
    hydrodynamics: str = "analytic",
) -> Array:
    """(𝓛·μ)_i = Σ_j 𝓛_j μ_ij with 𝓛 = (∇, u × ∂/∂u), shape (..., 6), in SI.

    Times kT it is the thermal drift of (V, Ω). The arguments are those of `mobility`.
    """
    height, axis = _checked_state(particle, height, orientation, viscosity)
    return (
        _finite(lab_divergence, mobility_model(particle, hydrodynamics), height, axis) / viscosity
    )


def unit_axes(orientation: ArrayLike) -> Array:
    """`orientation` (..., 3), normalised."""
    axis = np.asarray(orientation, dtype=float)
    if axis.shape[-1:] != (3,):
        raise InputError(f"orientation must have shape (..., 3), not {axis.shape}")
    norm = np.linalg.norm(axis, axis=-1, keepdims=True)
    if not np.all(np.isfinite(norm) & (norm > 0)):
        raise InputError("orientation must be finite and not zero")
    return axis / norm


def _checked_state(
    particle: Shape, height: ArrayLike, orientation: ArrayLike, viscosity: float
) -> tuple[Array, Array]:
    if not isinstance(particle, Shape):
        raise InputError(f"particle must be a shape, such as bd.Spheroid(...), not {particle!r}")
    if not (isinstance(viscosity, numbers.Real) and 0 < float(viscosity) < np.inf):
        raise InputError(f"viscosity must be a positive number, in Pa s, not {viscosity!r}")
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
    overlapping = heights < contact * (1 - 1e-12)
    if overlapping.any():
        raise InputError(
            f"height {heights[overlapping][0]:.6g} m puts the particle inside the wall: at that "
            f"orientation it touches at {contact[overlapping][0]:.6g} m"
        )
    return heights, axis


def _finite(quantity: Callable[..., Array], *arguments: Any) -> Array:
    with np.errstate(invalid="ignore"):
        result = quantity(*arguments)
    if not np.isfinite(result).all():
        raise InputError(
            "the wall correction makes this particle's friction negative at that height"
        )
    return result


def _frame(height: Array, axis: Array) -> tuple[Frame, tuple[int, ...]]:
    frame = Frame.of((axis[..., 0], axis[..., 1], axis[..., 2]))
    return frame, np.broadcast_shapes(np.shape(height), axis.shape[:-1])


def _stack(components: tuple[Value, ...], batch: tuple[int, ...]) -> Array:
    return np.stack([np.broadcast_to(component, batch) for component in components], axis=-1)
