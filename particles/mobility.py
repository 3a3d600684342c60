"""The choice of hydrodynamic model, and its mobility in the lab frame."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from particles.analytic import AnalyticModel, BulkModel, InterfaceModel, SlitModel
from particles.bulk import BulkFriction
from particles.errors import InputError, is_number
from particles.flow import Flow
from particles.frame import Frame
from particles.local_mobility import MobilityModel
from particles.shapes import Shape
from particles.triples import ZERO, added
from particles.types import Array, Value

HYDRODYNAMICS = ("analytic", "resolved", "none")


def mobility_model(
    shape: Shape,
    hydrodynamics: str,
    arrays: Mapping[str, Array] | None = None,
    *,
    separation: float | None = None,
    viscosity_ratio: float | None = None,
    flow: bool = False,
) -> MobilityModel:
    """The named model of `shape`; rebuilt from an earlier model's `arrays()` if those are given.

    The boundary is one no-slip wall, or two that are `separation` (m) apart, or a fluid interface
    of that `viscosity_ratio`. Only a model made with `flow` need know its `flow_velocity`.
    """
    if hydrodynamics not in HYDRODYNAMICS:
        raise InputError(f"hydrodynamics must be one of {HYDRODYNAMICS}, not {hydrodynamics!r}")
    shape.require_symmetry()
    check_boundary(shape, separation, viscosity_ratio, flow)
    if hydrodynamics == "resolved":
        from particles.resolved import resolved_model

        return resolved_model(
            shape, arrays, separation=separation, viscosity_ratio=viscosity_ratio, flow=flow
        )
    bulk = BulkFriction(*map(float, arrays["bulk_friction"])) if arrays else shape.bulk_friction()
    if hydrodynamics == "none":
        return BulkModel(bulk, separation)
    if viscosity_ratio is not None:
        return InterfaceModel(bulk, viscosity_ratio=viscosity_ratio)
    return AnalyticModel(bulk) if separation is None else SlitModel(bulk, separation)


def check_boundary(
    shape: Shape, separation: float | None, viscosity_ratio: float | None, flow: bool = False
) -> None:
    """Refuse a boundary that has no meaning, or no room for `shape`."""
    if viscosity_ratio is not None:
        if not (is_number(viscosity_ratio) and viscosity_ratio >= 0):
            raise InputError(
                f"viscosity_ratio must be a finite number, 0 or more, not {viscosity_ratio!r}"
            )
        if separation is not None:
            raise InputError(
                "separation and viscosity_ratio cannot be combined: a slit has two no-slip walls"
            )
        if flow and viscosity_ratio == 0:
            raise InputError("a free surface (viscosity_ratio = 0) bears no shear, so has no flow")
    if separation is not None:
        if not (is_number(separation) and separation > 0):
            raise InputError(f"separation must be a positive length in metres, not {separation!r}")
        if not shape.tilt_ranges(separation):
            raise InputError(
                f"this {shape.name} does not fit between walls {separation:.4g} m apart, at any "
                f"inclination: it is {shape.thickness:.4g} m thick"
            )


def lab_mobility(model: MobilityModel, height: Array, axis: Array) -> Array:
    """Mobility × viscosity, (..., 6, 6), at heights (...) and unit axes (..., 3)."""
    factor = _lab_factor(model, height, axis)
    return factor @ np.swapaxes(factor, -1, -2)


def lab_friction(model: MobilityModel, height: Array, axis: Array) -> Array:
    """Friction / viscosity, the inverse of `lab_mobility`."""
    factor = _lab_factor(model, height, axis)
    scale = np.linalg.norm(factor, axis=-1, keepdims=True)  # in SI the rows span six decades
    root = np.linalg.inv(factor / scale) / np.swapaxes(scale, -1, -2)
    return np.swapaxes(root, -1, -2) @ root


def lab_flow_velocity(model: MobilityModel, flow: Flow, height: Array, axis: Array) -> Array:
    """(V, Ω) of the free particle in `flow`, (..., 6), at heights (...) and unit axes (..., 3)."""
    frame, batch = _frame(height, axis)
    velocity, rotation = model.flow_velocity(flow, height, frame)
    return _stack((*frame.to_lab(*velocity), *frame.to_lab(*rotation)), batch)


def lab_divergence(model: MobilityModel, height: Array, axis: Array) -> Array:
    """𝓛·μ × viscosity, (..., 6), at heights (...) and unit axes (..., 3)."""
    frame, batch = _frame(height, axis)
    local = model.local(height, frame.c, frame.s)
    velocity, load = local.divergence(frame, spin=True)
    v0, v2, w1 = added(velocity, local.plane.response(load))
    return _stack((*frame.to_lab(v0, 0.0, v2), *frame.to_lab(0.0, w1, 0.0)), batch)


def unit_axes(orientation: ArrayLike) -> Array:
    """`orientation` (..., 3), normalised."""
    axis = np.asarray(orientation, dtype=float)
    if axis.shape[-1:] != (3,):
        raise InputError(f"orientation must have shape (..., 3), not {axis.shape}")
    norm = np.linalg.norm(axis, axis=-1, keepdims=True)
    if not np.all(np.isfinite(norm) & (norm > 0)):
        raise InputError("orientation must be finite and not zero")
    return axis / norm


def _lab_factor(model: MobilityModel, height: Array, axis: Array) -> Array:
    """W of μ = W Wᵀ."""
    frame, batch = _frame(height, axis)
    local = model.local(height, frame.c, frame.s)
    columns = []
    for normals in np.eye(3).tolist():
        v0, v2, w1 = local.plane.response(ZERO, normals)
        v1, w2, w0 = local.cross.response(ZERO, normals)
        columns.append(_stack((*frame.to_lab(v0, 0.0, v2), *frame.to_lab(0.0, w1, 0.0)), batch))
        columns.append(_stack((*frame.to_lab(0.0, v1, 0.0), *frame.to_lab(w0, 0.0, w2)), batch))
    return np.stack(columns, axis=-1)


def _frame(height: Array, axis: Array) -> tuple[Frame, tuple[int, ...]]:
    frame = Frame.of((axis[..., 0], axis[..., 1], axis[..., 2]))
    return frame, np.broadcast_shapes(np.shape(height), axis.shape[:-1])


def _stack(components: tuple[Value, ...], batch: tuple[int, ...]) -> Array:
    return np.stack([np.broadcast_to(component, batch) for component in components], axis=-1)
