"""The components of the wall mobility against height, in the analytic and resolved models."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bd.errors import InputError, warn_of
from bd.physics.mobility import checked_state, far_off
from particles.accuracy import mobility_error
from particles.analytic_error import analytic_error
from particles.flow import Flow
from particles.frame import Frame
from particles.local_mobility import MobilityModel
from particles.mobility import lab_friction, lab_mobility, mobility_model
from particles.resolved import ResolvedModel, refusal
from particles.shapes import Shape
from particles.types import Array

# Blocks of μ: translation or rotation, by force or torque. The digits are the axes e0 = u,
# e1 = n × u / sin θ and e2 = e0 × e1; every other entry is zero or follows by symmetry.
COMPONENTS = (
    *("tt_00", "tt_11", "tt_22", "tt_02"),
    *("rr_00", "rr_11", "rr_22", "rr_02"),
    *("tr_01", "tr_10", "tr_12", "tr_21"),
)
_UNITS = {"tt": "m/(N s)", "tr": "1/(N s)", "rr": "1/(N m s)"}

# The free particle's motion: three for a flow along its tilt, then three for a flow along e1.
FLOW_COMPONENTS = {
    "forward": "m/s",
    "rising": "m/s",
    "tumbling": "1/s",
    "sideways": "m/s",
    "swinging": "1/s",
    "spinning": "1/s",
}


def mobility_curves(
    particle: Shape,
    height: ArrayLike,
    cos_theta: float,
    viscosity: float = 1e-3,
    separation: float | None = None,
    viscosity_ratio: float | None = None,
    flow: Flow | None = None,
) -> xr.Dataset:
    """The mobility over the centre's `height` (m) at one inclination, in SI.

    Each of `COMPONENTS`, and the lab-frame `parallel` (the mean of xx and yy) and `normal` (zz),
    appears as `analytic_<name>` and `resolved_<name>`. Its attribute `bulk` is its value far from
    the wall, or the geometric mean of two such if that is zero. A `flow` adds `FLOW_COMPONENTS`.
    `analytic_error` is the worst relative error of the mobility in any direction. A particle with
    no resolved model gets a warning instead.
    """
    if not -1 <= cos_theta <= 1:
        raise InputError(f"cos θ must be between -1 and 1, not {cos_theta}")
    tilted = (float(np.sqrt(1 - cos_theta**2)), 0.0, cos_theta)
    heights, axis = checked_state(particle, np.atleast_1d(height), tilted, separation)
    reason = refusal(particle, separation)
    models = {
        name: mobility_model(
            particle,
            name,
            separation=separation,
            viscosity_ratio=viscosity_ratio,
            flow=flow is not None,
        )
        for name in (["analytic"] if reason else ["analytic", "resolved"])
    }

    frame = Frame.of(tilted)
    bulk = lab_mobility(mobility_model(particle, "none"), np.array(particle.size), axis)
    scales = _components(bulk / viscosity, frame)
    scales["tt_02"] = np.sqrt(scales["tt_00"] * scales["tt_22"])
    scales["rr_02"] = np.sqrt(scales["rr_00"] * scales["rr_22"])
    scales |= dict.fromkeys(COMPONENTS[8:], np.sqrt(scales["tt_22"] * scales["rr_22"]))
    curves = xr.Dataset(
        coords={
            "height": ("height", heights, {"units": "m"}),
            "gap": ("height", heights - particle.contact_height(cos_theta), {"units": "m"}),
            "cos_theta": cos_theta,
        },
        attrs={
            "length": particle.length,
            "shape": particle.name,
            "boundary": _boundary(separation, viscosity_ratio),
        },
    )
    lab = {name: lab_mobility(model, heights, axis) for name, model in models.items()}
    for label, model in models.items():
        for name, values in _components(lab[label] / viscosity, frame).items():
            attributes = {"units": _UNITS.get(name[:2], _UNITS["tt"]), "bulk": float(scales[name])}
            curves[f"{label}_{name}"] = ("height", values, attributes)
        for name, values in (_in_flow(model, flow, heights, frame) if flow else {}).items():
            curves[f"{label}_{name}"] = ("height", values, {"units": FLOW_COMPONENTS[name]})

    if isinstance(resolved := models.get("resolved"), ResolvedModel):
        unit = np.outer(*[np.diag(bulk) ** -0.5] * 2)  # SI entries span 12 decades
        error = mobility_error(lab["analytic"] * unit, lab_friction(resolved, heights, axis) / unit)
        curves["analytic_error"] = ("height", error, {"units": "1"})
        curves.attrs["warnings"] = resolved.warnings()  # which its making has issued
    else:
        error = analytic_error(particle, heights, cos_theta, separation, viscosity_ratio)
        inexact = far_off("mobility", error, particle, separation)
        curves.attrs["warnings"] = warn_of(
            [f"only the analytic model is shown: {reason}", *inexact]
        )
    return curves


def over_bulk(curves: xr.Dataset, name: str) -> Array:
    """A variable of `mobility_curves`, divided by its bulk scale."""
    return curves[name].values / curves[name].attrs["bulk"]


def _components(lab: Array, frame: Frame) -> dict[str, Array]:
    axes = np.kron(np.eye(2), [frame.to_lab(*unit) for unit in np.eye(3)])
    local = axes @ lab @ axes.T
    found = {"parallel": (lab[..., 0, 0] + lab[..., 1, 1]) / 2, "normal": lab[..., 2, 2]}
    for name in COMPONENTS:
        row, column = (3 * (name[k] == "r") + int(name[3 + k]) for k in (0, 1))
        found[name] = local[..., row, column]
    return found


def _in_flow(model: MobilityModel, flow: Flow, heights: Array, frame: Frame) -> dict[str, Array]:
    """For an axis that is tilted towards x."""
    along, across = (replace(flow, direction=way) for way in ((1, 0, 0), (0, 1, 0)))
    velocity, (_, tumbling, _) = model.flow_velocity(along, heights, frame)
    forward, _, rising = frame.to_lab(*velocity)
    rising = np.where(np.abs(rising) < 1e-14 * np.abs(forward), 0.0, rising)  # only rounding
    (_, sideways, _), (spinning, _, swinging) = model.flow_velocity(across, heights, frame)
    values = np.broadcast_arrays(forward, rising, tumbling, sideways, swinging, spinning)
    return dict(zip(FLOW_COMPONENTS, values, strict=True))


def _boundary(separation: float | None, viscosity_ratio: float | None) -> str:
    if separation is not None:
        return f"in a slit of {separation * 1e6:.4g} µm"
    if viscosity_ratio is not None:
        return f"at an interface of viscosity ratio {viscosity_ratio:.4g}"
    return "at a wall"
