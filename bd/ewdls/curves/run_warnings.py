"""What about a stored run can spoil its correlation function."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bd.errors import InputError, NoEquilibriumError
from bd.ewdls.curves.lit_layer import lit_equilibrium
from bd.ewdls.curves.model_warnings import light_with_warnings
from bd.ewdls.optics.setting import Optics
from bd.ewdls.optics.values import unit_warnings
from bd.physics.equilibrium import Equilibrium
from bd.physics.system import System
from bd.physics.validity import completed
from bd.tracks.selection import Tracks
from bd.trajectory import Trajectory
from particles.types import Array

_LEAST_FIRST_G1 = 0.8
_MOST_FIRST_TURN = 1.0  # rad
_TESTED_PARTICLES = 20_000
_FALSE_ALARMS = 1e-4  # of each test of the start


def run_warnings(
    trajectory: Trajectory, tracks: Tracks, settings: Sequence[Optics]
) -> list[list[str]]:
    """For each setting, the warnings of the run, of the frames that are used, and of the light."""
    system, burn_in = trajectory.system, tracks.frames.start * tracks.interval
    of_run = [*completed(trajectory.warnings, system, burn_in), *tracks.warnings]
    try:
        of_light = light_with_warnings(system, settings, layer_of=_rough_layer)[1]
        # The light has judged the analytic model where it matters here.
        of_run = [text for text in of_run if "near the wall that the analytic" not in text]
    except InputError:  # no layer can be told, as with no heat, or a force that files do not keep
        of_light = [unit_warnings(optics) for optics in settings]
    of_run += _start_warnings(trajectory, tracks)
    return [of_run + own for own in of_light]


def _rough_layer(system: System, kappa: float) -> Equilibrium:
    """The lit layer at rest or, for a driven sample, that of the energy alone."""
    try:
        return lit_equilibrium(system, kappa)
    except NoEquilibriumError:
        if not system.kT:
            raise
        return Equilibrium(replace(system.landscape, region=system.region, kappa=kappa))


def interval_warnings(interval: float, first_g1: complex) -> list[str]:
    if abs(first_g1) < _LEAST_FIRST_G1:
        loss = f"fallen to {abs(first_g1):.2f} at the first lag, so the initial decay is lost"
    elif (turn := abs(np.angle(first_g1))) > _MOST_FIRST_TURN:
        loss = f"turned by {turn:.1f} rad or more at the first lag, so the Doppler beat is lost"
    else:
        return []
    return [
        f"the frame interval, {interval:.3g} s, is too long for these optics: g1 has {loss}. "
        "Lower run.save_every"
    ]


def _start_warnings(trajectory: Trajectory, tracks: Tracks) -> list[str]:
    """Whether the first frame that is used is out of equilibrium, or out of the steady state."""
    start, stride = trajectory.spec.start, -(-len(tracks.particles) // _TESTED_PARTICLES)
    if start is None:
        return []
    first, last = (
        _frame(tracks.select(frames, slice(None, None, stride)))
        for frames in (slice(1), slice(-1, None))
    )
    evidence: str | None = "every particle starts at the same height"
    if tracks.frames.start or len(start.positions) > 1:
        evidence = _drift(first, last) or _departure_from_boltzmann(trajectory, first, stride)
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


def _departure_from_boltzmann(
    trajectory: Trajectory, frame: dict[str, Array], stride: int
) -> str | None:
    from scipy.special import kolmogorov

    if trajectory.spec.flow is not None:
        return None  # a driven run may still be steady
    particles, ranks = np.arange(0, trajectory.particles, stride), np.empty(len(frame["height"]))
    try:
        for size in trajectory.classes:
            own = (size.particles.start <= particles) & (particles < size.particles.stop)
            ranks[own] = size.system.equilibrium().height_cdf(frame["height"][own])
    except InputError:
        return None
    ranks.sort()
    distance = np.abs(ranks - (np.arange(len(ranks)) + 0.5) / len(ranks)).max()
    # A finite time step moves the distribution by a little, which many particles would reveal.
    if distance > 0.02 and kolmogorov(distance * np.sqrt(len(ranks))) < _FALSE_ALARMS:
        return "the heights are not Boltzmann's"
    return None
