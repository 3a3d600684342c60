"""The components of the wall mobility against height, in the analytic and resolved models."""

import warnings

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bd.errors import InputError, PhysicsWarning
from bd.physics.mobility import mobility
from particles.accuracy import mobility_error
from particles.frame import Frame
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


def mobility_curves(
    particle: Shape, height: ArrayLike, cos_theta: float, viscosity: float = 1e-3
) -> xr.Dataset:
    """The mobility over the centre's `height` (m) at one inclination, in SI.

    Each of `COMPONENTS`, and the lab-frame `parallel` (the mean of xx and yy) and `normal` (zz),
    appears as `analytic_<name>` and `resolved_<name>`. Its attribute `bulk` is its value far from
    the wall, or the geometric mean of two such if that is zero. `analytic_error` is the worst
    relative error in any direction. A particle with no resolved model gets a warning instead.
    """
    if not -1 <= cos_theta <= 1:
        raise InputError(f"cos θ must be between -1 and 1, not {cos_theta}")
    heights = np.atleast_1d(np.asarray(height, dtype=float))
    axis = (float(np.sqrt(1 - cos_theta**2)), 0.0, cos_theta)
    lab = {"analytic": mobility(particle, heights, axis, viscosity, "analytic")}
    try:
        lab["resolved"] = mobility(particle, heights, axis, viscosity, "resolved")
    except InputError as error:
        warnings.warn(f"only the analytic model is shown: {error}", PhysicsWarning, stacklevel=2)

    frame = Frame.of(axis)
    bulk = mobility(particle, particle.size, axis, viscosity, "none")
    scales = _components(bulk, frame)
    scales["tt_02"] = np.sqrt(scales["tt_00"] * scales["tt_22"])
    scales["rr_02"] = np.sqrt(scales["rr_00"] * scales["rr_22"])
    scales |= dict.fromkeys(COMPONENTS[8:], np.sqrt(scales["tt_22"] * scales["rr_22"]))
    curves = xr.Dataset(
        coords={
            "height": ("height", heights, {"units": "m"}),
            "gap": ("height", heights - particle.contact_height(cos_theta), {"units": "m"}),
            "cos_theta": cos_theta,
        },
        attrs={"length": particle.length, "shape": particle.name},
    )
    for model, matrices in lab.items():
        for name, values in _components(matrices, frame).items():
            attributes = {"units": _UNITS.get(name[:2], _UNITS["tt"]), "bulk": float(scales[name])}
            curves[f"{model}_{name}"] = ("height", values, attributes)
    if "resolved" in lab:
        unit = np.outer(*[np.diag(bulk) ** -0.5] * 2)  # SI entries span 12 decades
        exact = np.linalg.inv(lab["resolved"] * unit).astype(float)
        error_of_analytic = mobility_error(lab["analytic"] * unit, exact)
        curves["analytic_error"] = ("height", error_of_analytic, {"units": "1"})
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
