"""What a run file predicts for the correlations, with no trajectory."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bd.analysis.orientation import P2_SHARES
from bd.analysis.subject import settling_note
from bd.errors import NoEquilibriumError, warn_of
from bd.tracks.inputs import opened
from bd.trajectory import Trajectory
from particles.types import Array

if TYPE_CHECKING:
    from bd.physics.system import System

Sizes = Sequence[tuple[float, "System"]]

# The factor between each displacement moment and (its diffusion coefficient × lag).
_SLOPES = {"parallel": 4, "along": 2, "across": 4, "coupling_parallel": 2, "coupling_normal": 2}
# Each correlation is Re ⟨f*(0) f(t)⟩, summed over its functions f = g(cos θ, sin θ) exp(imφ).
# An entry has g, m, and whether f changes sign with the axis.
_Harmonic = tuple[Callable[[Array, Array], Any], int, bool]
_HARMONICS: dict[str, list[_Harmonic]] = {
    "p1": [(lambda c, s: c, 0, True), (lambda c, s: s, 1, True)],
    "p2_m0": [(lambda c, s: np.sqrt(5 / 4) * (3 * c * c - 1), 0, False)],
    "p2_m1": [(lambda c, s: np.sqrt(15 / 2) * c * s, 1, False)],
    "p2_m2": [(lambda c, s: np.sqrt(15 / 8) * s * s, 2, False)],
}
_MAX_ANGLE = 0.8  # rad; the integrands are smooth
# Of the solver's estimate, which is several times the error. A flow costs far more to refine.
_TOLERANCE, _IN_A_FLOW, _NOTICEABLE = 1e-3, 5e-3, 0.01
_EXACT, _SHORT_TIME = "exact theory", "short-time theory"


def equilibrium_theory(trajectory: Any, result: xr.Dataset, spec: Any = None) -> xr.Dataset:
    """Curves to compare with a `result` of `msd` or `orientation_correlation`, under its names.

    The orientational correlations and `normal` = ⟨Δz²⟩ are exact, to about 0.001, from the
    Smoluchowski equation; `normal_plateau` is 2 Var z. The other displacements get their
    short-time limits, from the average of kT μ. Each variable's `long_name` says which it is.
    All are averaged over the sizes, and in a flow they are those of the steady state.

    trajectory: what was analysed: a trajectory, a store's path or measured tracks.
    spec: the run file whose theory is wanted. Measured tracks need one.

    Where there is no theory there are no variables, and the attribute `note` says why.

    >>> spec = {"particle": bd.Sphere(diameter=1e-6), "forces": {"gravity": {"weight": 1e-14}}}
    >>> spec["fluid"] = {"viscosity": "1 mPa s", "temperature": "300 K"}
    >>> spec["wall"] = {"hydrodynamics": "none"}
    >>> heights = np.linspace(1e-6, 2e-6, 4)[:, None]
    >>> theory = bd.analysis.equilibrium_theory(heights, bd.analysis.msd(heights, 0.1), spec)
    >>> (1e12 * theory.normal.values).round(3).tolist()  # µm², at 0, 0.1, 0.2 and 0.3 s
    [0.0, 0.06, 0.101, 0.134]
    """
    from bd.physics.smoluchowski import OutOfReach
    from bd.physics.validity import completed

    system, sizes, note = _sample(trajectory, spec)
    lag, curves = result.lag.values.astype(float), {}
    messages: list[str] = []
    try:
        if system is None:
            pass
        elif "start_heights" in result.attrs:
            note = "No theory is drawn for a restricted range of starting heights."
        elif result.lag.attrs.get("units") != "s":
            note = "No theory is drawn, since the lags count frames: give the time between them."
        else:
            system.equilibrium()
            is_msd = not any(name in result for name in (*_HARMONICS, "p2"))
            curves = (_displacements if is_msd else _relaxations)(sizes, result, lag, messages)
            # A burn-in and a time step concern the run, and not its theory.
            messages += completed([], system, burn_in=np.inf)
    except NoEquilibriumError as error:
        note = f"No equilibrium theory is drawn ({error})."
    except OutOfReach as error:
        note = f"No theory is drawn, since the solver cannot afford it: {error}."
    variables = {
        name: ("lag", curve, {"units": result[measured].units, "long_name": label})
        for name, (curve, label) in curves.items()
        if (measured := name.removesuffix("_plateau")) in result
    }
    attrs = {"note": note, "warnings": warn_of(messages)}
    return xr.Dataset(variables, {"lag": result.lag.variable}, attrs)


def _sample(source: Any, spec: Any) -> tuple["System | None", Sizes, str]:
    """The system, the share and the system of each size, and what a reader should be told."""
    from bd.physics.system import System

    if spec is not None:
        system = spec if isinstance(spec, System) else System(spec)
        return system, system.sizes(), ""
    source = opened(source)
    if not isinstance(source, Trajectory):
        return None, [], "No theory is drawn for measured tracks unless a run file is given (spec)."
    sizes = [(len(own) / source.particles, system) for own, system in source.classes]
    return source.system, sizes, settling_note(source.system)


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


def _displacements(
    sizes: Sizes, result: xr.Dataset, lag: Array, messages: list[str]
) -> dict[str, tuple[Array, str]]:
    from bd.physics.smoluchowski import Observable, Term, steady_ratio

    means, terms = dict.fromkeys(_SLOPES, 0.0), []
    total = sum(share for share, _ in sizes)
    for share, system in sizes:
        layer = system.equilibrium()
        nodes = layer.nodes(_MAX_ANGLE)
        weight = nodes.weight
        if system.flow:
            x, y, _ = nodes.orientation[0].T
            ratio = steady_ratio(system, layer)
            weight = weight * ratio(nodes.height, np.arccos(nodes.cos), np.arctan2(y, x))
        weight = weight.sum(axis=-1) / weight.sum()  # none of these depends on the azimuth
        local = local_diffusion(system, nodes.height, nodes.orientation[:, 0])
        for name in means:
            means[name] += share / total * np.sum(weight * local[name])
        mean = np.sum(weight * nodes.height)
        offset = Observable(lambda height, *_, mean=mean: height - mean)  # type: ignore[misc]
        terms.append(Term(system, layer, offset, share / total))

    curves = {name: (_SLOPES[name] * mean * lag, _SHORT_TIME) for name, mean in means.items()}
    if sizes[0][1].flow:
        # These moments include the drift, and shear soon spreads the particles along the flow.
        line = 2 * means["parallel"] * lag, _SHORT_TIME
        curves = {"across_flow": line, "along_flow": line}
    if "normal" in result:
        found = _solved(terms, lag, messages, relative=True)
        curves["normal"] = 2 * found.initial * found.spectrum.fall(lag).real, _EXACT
        curves["normal_plateau"] = np.full_like(lag, 2 * found.initial), _EXACT
    return curves


def _relaxations(
    sizes: Sizes, result: xr.Dataset, lag: Array, messages: list[str]
) -> dict[str, tuple[Array, str]]:
    from bd.physics.smoluchowski import Observable, Term

    in_plane, total = result.attrs.get("in_plane"), sum(share for share, _ in sizes)

    def observable(function: Callable[[Array, Array], Any], order: int, odd: bool) -> Observable:
        def values(height: Array, tilt: Array, azimuth: Array) -> np.ndarray:
            # An angle in the plane is read as an axis that lies flat.
            c, s = (0 * tilt, 1 + 0 * tilt) if in_plane else (np.cos(tilt), np.sin(tilt))
            return function(c, s)[:, None] * np.exp(1j * order * azimuth)

        return Observable(values, odd=odd)

    curves = {}
    for name, harmonics in _HARMONICS.items():
        curves[name] = np.zeros_like(lag)
        if in_plane:
            curves[name] += sum(g(np.zeros(()), np.ones(())) ** 2 for g, m, _ in harmonics if not m)
            harmonics = [
                (g, m, odd) for g, m, odd in harmonics if m and g(np.zeros(()), np.ones(()))
            ]
        terms = [
            Term(system, system.equilibrium(), observable(*harmonic), share / total)
            for share, system in sizes
            for harmonic in harmonics
        ]
        if terms and (name in result or name in P2_SHARES):
            found = _solved(terms, lag, messages)
            curves[name] += found.initial * found.spectrum.at(lag).real
    curves["p2"] = np.sum([share * curves[name] for name, share in P2_SHARES.items()], axis=0)
    return {name: (curve, _EXACT) for name, curve in curves.items()}


def _solved(terms: Any, lag: Array, messages: list[str], relative: bool = False) -> Any:
    from bd.physics.smoluchowski import correlate

    later = lag[lag > 0] if lag.any() else np.ones(1)
    probes = np.geomspace(later.min(), later.max(), 40)
    tolerance = _IN_A_FLOW if terms[0].system.flow else _TOLERANCE
    found = correlate(terms, probes, tolerance, relative=relative)
    error = np.max(found.error / (np.abs(found.spectrum.fall(probes)) if relative else 1))
    if error > _NOTICEABLE:
        messages.append(
            f"a theory curve is uncertain by {error:.0%}: a finer solution costs too much"
        )
    return found
