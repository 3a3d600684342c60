"""Where the models of the light and of the hydrodynamics fall short in the lit layer."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bd.errors import InputError, PhysicsWarning
from bd.ewdls.curves.light import LayerOf, Light, light_of
from bd.ewdls.curves.lit_layer import lit_equilibrium
from bd.ewdls.optics.exact import backscattering
from bd.ewdls.optics.setting import Optics
from bd.ewdls.optics.values import unit_warnings
from bd.physics.system import System
from bd.physics.validity import hydrodynamics_advice
from particles.types import Array

# The relative changes that draw a warning.
_REFLECTION, _ANALYTIC, _FLOW, _SOLVER, _SIZES = 0.02, 0.05, 0.1, 0.005, 0.002
_RETURNED = 0.025  # of the field at the particle
_CLOSE = 0.05  # of a metal's light, that comes from near the glass

Found = tuple[np.ndarray, str]  # the settings to which a message applies


def light_with_warnings(
    system: System,
    settings: Sequence[Optics],
    dynamics: bool = True,
    layer_of: LayerOf = lit_equilibrium,
) -> tuple[Light, list[list[str]]]:
    """`light_of`, and each setting's warnings. One message serves all the settings of a kind."""
    twins = {index: twin for index, o in enumerate(settings) if (twin := _with_reflection(o))}
    both = light_of(system, [*settings, *twins.values()], layer_of=layer_of)
    light = both.first(len(settings))
    change = np.zeros(len(settings))
    change[list(twins)] = both.rate[len(settings) :] / light.rate[list(twins)] - 1
    found = [
        *_reflection(change),
        *(_hydrodynamics(system, light) if dynamics else []),
        *_rescattering(system, settings, light),
        *_convergence(light),
    ]
    return light, [
        unit_warnings(optics)
        + _polarisation(optics)
        + [text for where, text in found if where[index]]
        for index, optics in enumerate(settings)
    ]


def _with_reflection(optics: Optics) -> Optics | None:
    """The setting that the warning advises, if the reflection was left unsaid."""
    if optics.geometry is None or optics.reflection is not None:
        return None
    with warnings.catch_warnings(action="ignore", category=PhysicsWarning):
        try:
            # At grazing the two waves cancel, but Γ has a limit.
            least = 1e-4 * optics.geometry.vacuum
            return replace(optics, reflection=True, q_normal=max(optics.q_normal, least))
        except InputError:
            return None


def _span(changes: Array, sign: str = "+", digits: int = 3) -> str:
    ends = (float(f"{100 * end:.{digits}g}") for end in (changes.min(), changes.max()))
    return " to ".join(dict.fromkeys(f"{round(end, 1):{sign}g} %" for end in ends))


def _reflection(change: Array) -> list[Found]:
    if not (where := np.abs(change) > _REFLECTION).any():
        return []
    text = (
        f"the light that the glass reflects is left out, and would change Γ by "
        f"{_span(change[where])}: give reflection=True (--reflection) to include it, or "
        "reflection=False (--no-reflection) to do without"
    )
    return [(where, text)]


def _hydrodynamics(system: System, light: Light) -> list[Found]:
    net, error = light.rate_error
    found = []
    if (where := error > _ANALYTIC).any():
        size = f"off by roughly {_span(error[where], '', 1)}"
        if np.all(np.abs(net[where]) == error[where]) and np.ptp(np.sign(net[where])) == 0:
            way = "high" if net[where][0] > 0 else "low"
            size = f"roughly {_span(error[where], '', 1)} too {way}"
        found.append((where, f"the analytic mobility makes Γ {size}"))
    if (where := light.omissions.flow > _FLOW).any():
        size = _span(light.omissions.flow[where], "", 1)
        found.append((where, f"the analytic velocity in the flow is off by roughly {size}"))
    return [
        (where, f"the lit layer is so near the wall that {text}: {hydrodynamics_advice(system)}")
        for where, text in found
    ]


def _rescattering(system: System, settings: Sequence[Optics], light: Light) -> list[Found]:
    """The particle as a dipole, lit again by its image in the glass."""
    returned, is_metal = np.zeros(len(settings)), np.zeros(len(settings), bool)
    for index, optics in enumerate(settings):
        if optics.particle_index is not None and (geometry := optics.geometry):
            k = geometry.vacuum * geometry.liquid_index
            contrast = geometry.glass_index / geometry.liquid_index
            near = (contrast**2 - 1) / (contrast**2 + 1) * light.omissions.near_field[index] / k**2
            far = (contrast - 1) / (contrast + 1) * light.omissions.far_field[index]
            returned[index] = backscattering(system.shape, optics) * math.hypot(2 * near, far)
            is_metal[index] = optics.particle_index.imag > optics.particle_index.real
    where = (returned > _RETURNED) | (is_metal & (light.omissions.close > _CLOSE))
    if not where.any():
        return []
    text = (
        "light that is scattered to and fro between the particle and the glass is left out, and "
        f"may matter here: {_span(light.omissions.close[where], '', 2)} of the light comes from "
        f"within a radius of the glass, which returns on average {_span(returned[where], '', 1)} "
        "of the field to the particle, and more at contact. Take Γ and the intensity as "
        "approximate, unless a repulsion keeps the particles further off"
    )
    return [(where, text)]


def _convergence(light: Light) -> list[Found]:
    found = []
    if (where := light.solver_error > _SOLVER).any():
        text = (
            f"the exact amplitude is uncertain by {_span(light.solver_error[where], '', 1)}. The "
            "solver converges slowly at a metal's edges and contacts, which a rounded shape "
            "avoids, and in directions that get almost no light"
        )
        found.append((where, text))
    if (where := light.size_error > _SIZES).any():
        text = (
            "the particles' resonances are so sharp that the sum over the sizes is uncertain by "
            f"{_span(light.size_error[where], '', 1)}: an imaginary part of particle_index "
            "broadens them"
        )
        found.append((where, text))
    return found


def _polarisation(optics: Optics) -> list[str]:
    """The user's own vectors may not be those of any light."""
    if optics.particle_index is None or optics.geometry is None:
        return []
    given, beam = np.array(optics.fields[0]), optics.geometry.incident
    if min(abs(given @ k) / np.linalg.norm(k) for k in (beam, beam.real)) < 0.02:
        return []
    return [
        "the incident polarisation is not transverse to its beam, so its part along the beam is "
        "replaced. The vectors have x along q∥, not along the beam; S and P need no vectors"
    ]
