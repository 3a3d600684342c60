"""What about a run can spoil its correlation function."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bd.errors import InputError
from bd.ewdls.curves.light import Light
from bd.ewdls.curves.model_warnings import light_with_warnings
from bd.ewdls.optics.setting import Optics
from bd.tracks.selection import Tracks
from particles.types import Array

if TYPE_CHECKING:
    from bd.physics.system import System

_CEILING_TOLERANCE = 0.005  # in g1
_LEAST_FIRST_G1 = 0.8
_TESTED_PARTICLES = 20_000
_FALSE_ALARMS = 1e-4  # of each test of the start


def scattering_warnings(system: "System", settings: Sequence[Optics]) -> list[list[str]]:
    """For each setting, all that its predicted Γ or curve is to be warned of."""
    return judged_light(system, settings)[1]


def judged_light(
    system: "System", settings: Sequence[Optics], dynamics: bool = True
) -> tuple[Light, list[list[str]]]:
    """The sample's light, and `scattering_warnings`; without `dynamics`, none about the mobility."""
    light, of_models = light_with_warnings(system, settings, dynamics)
    of_sample = system.warnings(settings[0].kappa)
    return light, [
        of_sample + own + ceiling_warnings(system, optics, np.zeros(0))
        for optics, own in zip(settings, of_models, strict=True)
    ]


def by_setting(caveats: Sequence[Sequence[str]]) -> list[str]:
    """Each distinct warning once, led by the settings that it concerns unless that is all."""
    concerned: dict[str, list[int]] = {}
    for index, own in enumerate(caveats):
        for caveat in dict.fromkeys(own):
            concerned.setdefault(caveat, []).append(index)
    return [
        caveat if len(which) == len(caveats) else f"setting {_listed(which)}: {caveat}"
        for caveat, which in concerned.items()
    ]


def _listed(indices: list[int]) -> str:
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    return ", ".join(
        f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs
    )


def ceiling_warnings(system: "System", optics: Optics, lags: Array) -> list[str]:
    """Whether the ceiling is lit, or sends particles back into the light within these lags."""
    if system.ceiling is None or optics.kappa == 0 or system.kT == 0:
        return []
    axes = np.eye(3)
    contact = system.shape.contact_height(axes[:, 2])
    lit = np.minimum(contact + optics.intensity_depth, system.ceiling)
    room = system.ceiling - contact.min()

    def least_energy(height: Array) -> float:
        return float(system.energy(height[:, None] * axes[2], axes).min() / system.kT)

    # Gravity may keep the particles away from the ceiling.
    reached = np.exp(min(least_energy(lit) - least_energy(np.full(3, system.ceiling)), 0.0))
    advice = "raise it, or leave it out and use `predict`, unless the cell really is this thin"
    if reached * np.exp(-optics.kappa * room) > _CEILING_TOLERANCE:
        return [
            f"the ceiling cuts off the lit layer, being only {optics.kappa * room:.2g} intensity "
            f"depths above it: {advice}"
        ]

    # What the ceiling adds to g1 in free diffusion, from the nearest images of the lit layer.
    normal = system.kT * system.mobility(system.ceiling, axes)[:, 2, 2].mean()
    parallel = system.kT * system.mobility(lit, axes)[:, 0, 0].mean()
    lags = lags[lags > 0]
    spread = np.sqrt(normal * lags)
    echo = np.exp(-((room / spread) ** 2)) + np.exp(
        -((room / spread) ** 2) / 4 - optics.kappa * room / 2
    )
    echo *= np.minimum(2 / (np.sqrt(np.pi) * spread), 2 / room)
    echo *= optics.kappa / (optics.q_normal**2 + optics.kappa**2 / 4)
    spoilt = reached * echo * np.exp(-parallel * optics.q_parallel**2 * lags) > _CEILING_TOLERANCE
    if not spoilt.any():
        return []
    return [
        f"the ceiling sends particles back into the light, which raises g1 by more than "
        f"{_CEILING_TOLERANCE} from a lag of about {lags[spoilt][0]:.2g} s: {advice}"
    ]


def interval_warnings(interval: float, first_g1: float) -> list[str]:
    if not first_g1 < _LEAST_FIRST_G1:
        return []
    return [
        f"the frame interval, {interval:.3g} s, is too long for these optics: g1 has fallen to "
        f"{first_g1:.2f} at the first lag, so the initial decay is lost. Lower run.save_every"
    ]


def start_warnings(system: "System", tracks: Tracks) -> list[str]:
    """Whether the first frame that is used is out of equilibrium, or out of the steady state."""
    start = system.spec.start
    if start is None:
        return []
    first, last = (
        _frame(tracks.select(frames, slice(_TESTED_PARTICLES)))
        for frames in (slice(1), slice(-1, None))
    )
    evidence: str | None = "every particle starts at the same height"
    if tracks.frames.start or len(start.positions) > 1:
        evidence = _drift(first, last) or _departure_from_boltzmann(system, first)
    if not evidence:
        return []
    return [
        f"the start is out of equilibrium ({evidence}), so g1 is not that of a steady sample: "
        "discard a longer burn_in, or leave out [start] to draw from the Boltzmann distribution"
    ]


def _frame(tracks: Tracks) -> dict[str, Array]:
    x, y, c = tracks.raw("orientation")[0].T.astype(float)
    height = tracks.raw("position")[0, :, 2].astype(float)
    return {"height": height, "inclination": c * c, "azimuth": x * x - y * y, "diagonal": x * y}


def _drift(first: dict[str, Array], last: dict[str, Array]) -> str | None:
    from scipy.special import stdtr

    for name in first:
        change = last[name] - first[name]
        if len(change) > 1 and change.any():
            score = abs(change.mean()) * np.sqrt(len(change)) / max(change.std(ddof=1), 1e-300)
            if 2 * stdtr(len(change) - 1, -score) < _FALSE_ALARMS:
                return f"the {name.replace('diagonal', 'azimuth')} drifts during the run"
    return None


def _departure_from_boltzmann(system: "System", frame: dict[str, Array]) -> str | None:
    from scipy.special import kolmogorov

    try:
        equilibrium = system.equilibrium()
    except InputError:
        return None  # a driven run may still be steady
    ranks = np.sort(equilibrium.height_cdf(frame["height"]))
    distance = np.abs(ranks - (np.arange(len(ranks)) + 0.5) / len(ranks)).max()
    # A finite time step moves the distribution by a little, which many particles would reveal.
    if distance > 0.02 and kolmogorov(distance * np.sqrt(len(ranks))) < _FALSE_ALARMS:
        return "the heights are not Boltzmann's"
    return None
