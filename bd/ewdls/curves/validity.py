"""All that a predicted correlation function or first cumulant is to be warned of."""

from collections.abc import Sequence

import numpy as np

from bd.errors import attributed
from bd.ewdls.curves.light import Light
from bd.ewdls.curves.model_warnings import light_with_warnings
from bd.ewdls.optics.setting import Optics
from bd.physics.system import System
from particles.types import Array

_CEILING_TOLERANCE = 0.005  # in g1


def scattering_warnings(system: System, settings: Sequence[Optics]) -> list[list[str]]:
    """For each setting, all that its predicted Γ or curve is to be warned of."""
    return judged_light(system, settings)[1]


def judged_light(
    system: System, settings: Sequence[Optics], dynamics: bool = True
) -> tuple[Light, list[list[str]]]:
    """The sample's light, and `scattering_warnings`, which need `dynamics` to judge μ."""
    light, of_models = light_with_warnings(system, settings, dynamics)
    of_sample = system.warnings(settings[0].kappa)
    return light, [
        of_sample + own + ceiling_warnings(system, optics, np.zeros(0))
        for optics, own in zip(settings, of_models, strict=True)
    ]


def by_setting(caveats: Sequence[Sequence[str]]) -> list[str]:
    """Each distinct warning once, led by the settings that it concerns unless that is all."""
    return attributed(caveats, lambda which: f"setting {_listed(which)}")


def _listed(indices: list[int]) -> str:
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    return ", ".join(
        f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs
    )


def ceiling_warnings(system: System, optics: Optics, lags: Array) -> list[str]:
    """Whether the ceiling is lit, or sends particles back into the light within these lags."""
    if system.ceiling is None or optics.kappa == 0 or system.kT == 0:
        return []
    axes = np.eye(3)
    contact = system.shape.contact_height(axes[:, 2])
    lit = np.minimum(contact + optics.intensity_depth, system.ceiling)
    headroom = system.ceiling - contact.min()

    def least_energy(height: Array) -> float:
        return float(system.energy(height[:, None] * axes[2], axes).min() / system.kT)

    # Gravity may keep the particles away from the ceiling.
    reached = np.exp(min(least_energy(lit) - least_energy(np.full(3, system.ceiling)), 0.0))
    advice = "raise it, or leave it out and use `predict`, unless the cell really is this thin"
    if reached * np.exp(-optics.kappa * headroom) > _CEILING_TOLERANCE:
        return [
            f"the ceiling cuts off the lit layer, being only {optics.kappa * headroom:.2g} "
            f"intensity depths above it: {advice}"
        ]

    # What the ceiling adds to g1 in free diffusion, from the nearest images of the lit layer.
    normal = system.kT * system.mobility(system.ceiling, axes)[:, 2, 2].mean()
    parallel = system.kT * system.mobility(lit, axes)[:, 0, 0].mean()
    lags = lags[lags > 0]
    spread = np.sqrt(normal * lags)
    echo = np.exp(-((headroom / spread) ** 2)) + np.exp(
        -((headroom / spread) ** 2) / 4 - optics.kappa * headroom / 2
    )
    echo *= np.minimum(2 / (np.sqrt(np.pi) * spread), 2 / headroom)
    echo *= optics.kappa / (optics.q_normal**2 + optics.kappa**2 / 4)
    spoilt = reached * echo * np.exp(-parallel * optics.q_parallel**2 * lags) > _CEILING_TOLERANCE
    if not spoilt.any():
        return []
    return [
        f"the ceiling sends particles back into the light, which raises g1 by more than "
        f"{_CEILING_TOLERANCE} from a lag of about {lags[spoilt][0]:.2g} s: {advice}"
    ]
