"""What equilibrium predicts for the correlations, by quadrature and with no trajectory."""

from typing import Any

import numpy as np
import xarray as xr

from bd.analysis.orientation import P2_SHARES, harmonics
from bd.errors import NoEquilibriumError
from bd.tracks.inputs import opened
from bd.trajectory import Trajectory
from particles.types import Array

# The factor between each displacement moment and (its diffusion coefficient × lag).
_SLOPES = {
    "parallel": 4,
    "normal": 2,
    "along": 2,
    "across": 4,
    "coupling_parallel": 2,
    "coupling_normal": 2,
}
_MAX_ANGLE = 0.8  # rad; the integrands are smooth


def equilibrium_theory(trajectory: Any, result: xr.Dataset) -> xr.Dataset:
    """Curves to compare with a `result` of `msd` or `orientation_correlation`, under its names.

    A displacement gets its short-time limit, from the Boltzmann average of kT μ, and
    `normal_plateau` is 2 Var z. An orientational correlation gets the single exponential with the
    exact initial value, initial slope and final value, which is exact in the bulk.

    Where equilibrium says nothing of the result there are no variables; the attribute `note` says
    why.
    """
    trajectory = opened(trajectory)
    equilibrium, note = equilibrium_of(trajectory)
    if equilibrium is not None and "start_heights" in result.attrs:
        equilibrium, note = None, "No theory is drawn for a restricted range of starting heights."
    curves = {}
    if equilibrium is not None:
        nodes, lag = equilibrium.nodes(_MAX_ANGLE), result.lag.values
        model = _relaxations if "p1" in result else _short_time_lines
        curves = model(trajectory.system, nodes, lag)
    variables = {
        name: ("lag", curve, {"units": result[name.removesuffix("_plateau")].units})
        for name, curve in curves.items()
        if name.removesuffix("_plateau") in result
    }
    return xr.Dataset(variables, {"lag": result.lag.variable}, {"note": note})


def equilibrium_of(source: Any) -> tuple[Any, str]:
    """A trajectory's Boltzmann distribution, or None, and what a reader should be told of it."""
    if not isinstance(source, Trajectory):
        return None, ""
    try:
        equilibrium = source.system.equilibrium()
    except NoEquilibriumError as error:
        return None, f"No equilibrium theory is drawn ({error})."
    if source.spec.start is not None:
        return equilibrium, "The run did not start in equilibrium: theory holds after a burn-in."
    return equilibrium, ""


def local_diffusion(system: Any, height: Array, axis: Array) -> dict[str, Array]:
    """The short-time coefficients, parts of kT μ in SI, at heights (...) and unit axes (..., 3)."""
    tensor = _diffusion_tensor(system, height, axis)
    axis = np.broadcast_to(axis, (*tensor.shape[:-2], 3))
    translation, rotation = tensor[..., :3, :3], tensor[..., 3:, 3:]
    along = _between(axis, translation, axis)
    x, y, normal = np.eye(3)
    # Only the part of a rotation that is across the axis shows.
    turn_x, turn_y = (e - (axis @ e)[..., None] * axis for e in (x, y))
    coupling = tensor[..., :3, 3:]
    return {
        "parallel": (translation[..., 0, 0] + translation[..., 1, 1]) / 2,
        "normal": translation[..., 2, 2],
        "along": along,
        "across": (np.einsum("...ii", translation) - along) / 2,
        "rotation": (np.einsum("...ii", rotation) - _between(axis, rotation, axis)) / 2,
        "coupling_parallel": _between(x, coupling, turn_y) - _between(y, coupling, turn_x),
        "coupling_normal": 2 * axis[..., 2] * _between(normal, coupling, np.cross(axis, normal)),
    }


def _diffusion_tensor(system: Any, height: Array, axis: Array) -> Array:
    # Rounding to float32 can put a stored particle just inside the wall.
    height = np.maximum(height, system.shape.contact_height(axis[..., 2]))
    return system.kT * system.mobility(height, axis)


def _between(left: Array, matrix: Array, right: Array) -> Array:
    return np.einsum("...i,...ij,...j->...", left, matrix, right)


def _short_time_lines(system: Any, nodes: Any, lag: Array) -> dict[str, Array]:
    weight = nodes.weight.sum(axis=-1)  # none of these depends on the azimuth
    local = local_diffusion(system, nodes.height, nodes.orientation[:, 0])
    lines = {name: slope * np.sum(weight * local[name]) * lag for name, slope in _SLOPES.items()}
    variance = np.sum(weight * (nodes.height - np.sum(weight * nodes.height)) ** 2)
    return lines | {"normal_plateau": np.full_like(lag, 2 * variance)}


def _relaxations(system: Any, nodes: Any, lag: Array) -> dict[str, Array]:
    """⟨f(0) f(t)⟩ falls from ⟨f²⟩ to ⟨f⟩², at first with the slope ⟨𝓛f · kT μ · 𝓛f⟩."""
    # Each sum over the functions f is the same at every azimuth, unlike their means.
    axis, weight = nodes.orientation[:, 0], nodes.weight.sum(axis=-1)
    rotation = _diffusion_tensor(system, nodes.height, axis)[..., 3:, 3:]
    turns = np.cross(np.eye(3), axis[:, None]).T  # (component, rotation axis, node)
    # The functions are quadratic, so a central difference of any size is exact.
    ahead, behind = (dict(harmonics(axis.T[:, None] + sign * turns)) for sign in (1, -1))
    curves, axis_weight = {}, nodes.weight.sum(axis=0)
    for name, functions in harmonics(np.moveaxis(nodes.orientation, -1, 0)):
        first = sum(np.sum(axis_weight * f**2) for f in functions)
        last = sum(np.sum(axis_weight * f) ** 2 for f in functions)
        gradients = (np.array(ahead[name]) - behind[name]).transpose(0, 2, 1) / 2
        slope = sum(np.sum(weight * _between(g, rotation, g)) for g in gradients)
        curves[name] = last + (first - last) * np.exp(-slope * lag / max(first - last, 1e-15))
    curves["p2"] = np.sum([share * curves[name] for name, share in P2_SHARES.items()], axis=0)
    return curves
