"""The one source of warnings about a sample, for every function that returns its physics."""

import math
import re
from collections.abc import Sequence

import numpy as np

from bd.errors import InputError
from bd.physics.sample import Sample
from bd.physics.visits import burn_in_time, run_duration, visited_states
from particles.analytic_error import analytic_error, analytic_flow_error
from particles.resolved import refusal
from particles.resolved.model import ResolvedModel
from particles.shapes import Spherocylinder

_TOLERATED_ERROR = 0.1  # of the analytic model
_MUCH_OF_THE_TIME = 0.2
_MEASUREMENT = 600.0  # s: how long a sample with no [run] is taken to be watched
_FEW_CROSSINGS = 0.01
_AT_REST = "the run starts from the equilibrium at rest"
_TALLEST_CELL = 2e-3  # m


def sample_warnings(sample: Sample, kappa: float | None = None) -> list[str]:
    """What may make results for this sample wrong.

    With `kappa`, it is for light that picks out a layer of the steady sample: the start does not
    matter then, and the caller judges the analytic model in that layer.
    """
    found = [message for force in sample.forces for message in force.warnings(sample.setting)]
    for check in [_well, _sizes, _table] + [_analytic, _flow_start] * (kappa is None):
        try:
            found += check(sample)
        except InputError:  # a force that files do not keep, or what the caller will refuse anyway
            continue
    return found


def completed(kept: Sequence[str], sample: Sample, burn_in: float = 0.0) -> list[str]:
    """The warnings `kept` with a run, and the sample's own of any other kind.

    A store holds only those that were known when it was made. A `burn_in` (s) that is long
    enough silences the warning that asks for one.
    """
    kinds = {_kind(message) for message in kept}
    found = [*kept, *(text for text in sample_warnings(sample) if _kind(text) not in kinds)]
    asking = [text for text in found if text.startswith(_AT_REST)]
    followed = asking and burn_in >= 0.9 * burn_in_time(sample)
    return [text for text in found if not (followed and text in asking)]


def _kind(message: str) -> str:
    return re.sub(r"[\d.e+-]", "", message)[:50]


def hydrodynamics_advice(sample: Sample) -> str:
    """What to do where the analytic model is far off."""
    if refusal(sample.shape, sample.walls.separation) is None:
        return 'set wall.hydrodynamics = "resolved"'
    return (
        "no exact model covers this particle in this cell, so take the dynamics near the wall as "
        "a rough estimate"
    )


def basin_note(sample: Sample) -> str | None:
    """Which side of a barrier the sample is on, if it is taken to stay there."""
    region, barrier = sample.region, sample.barrier
    if barrier is None or not region.margin:
        return None
    where = f"at a gap of {barrier.gap * 1e9:.2g} nm"
    if region.well:
        return f"the well inside a barrier of {barrier.climbs[1]:.3g} kT {where}"
    return f"outside a barrier of {barrier.height:.3g} kT {where}; the well behind it stays empty"


def _well(sample: Sample) -> list[str]:
    barrier, region = sample.barrier, sample.region
    if barrier is None or not region.margin:
        return _binding(sample) + (_open_barrier(sample) if barrier else [])
    inwards = region.well is None
    rate, duration = _crossing_rate(sample, inwards), run_duration(sample) or _MEASUREMENT
    found = [] if inwards else _binding(sample)
    if rate * duration * sample.spec.run.particles < _FEW_CROSSINGS:
        return found
    height = barrier.height if inwards else barrier.climbs[1]
    return [
        *found,
        f"the barrier of {height:.3g} kT before the well at the wall may be crossed: a particle "
        f"{'enters' if inwards else 'leaves'} the well at a rate of about {rate:.1g} /s, or with "
        f"a chance of {-math.expm1(-rate * duration):.1g} in {duration:.3g} s. The start, the time "
        "step and the theory are for particles that do not: keep the run short, or raise the "
        "barrier, as with less salt",
    ]


def _open_barrier(sample: Sample) -> list[str]:
    barrier = sample.barrier
    assert barrier is not None
    if barrier.shuts_in and barrier.shuts_out:
        return [
            f"[start] has particles on both sides of a barrier of {barrier.height:.3g} kT, which "
            "they do not cross, so Boltzmann's distribution does not describe them: run each side "
            "alone"
        ]
    if barrier.well_share < _FEW_CROSSINGS:
        return []
    return [
        f"the barrier of {barrier.height:.2g} kT before the well at the wall is crossed at a rate "
        f"of about {_crossing_rate(sample, True):.1g} /s. The equilibrium includes that well, "
        f"with {100 * barrier.well_share:.0f} % of the particles; a younger sample has fewer there"
    ]


def _crossing_rate(sample: Sample, inwards: bool) -> float:
    assert sample.barrier is not None
    if sample.barrier.log_resistances[not inwards] > 50:  # not worth a resolved table
        return 0.0
    return sample.barrier.crossing_rate(
        sample.landscape, lambda *state: sample.kT * sample.mobility(*state), inwards
    )


def _binding(sample: Sample) -> list[str]:
    """Whether the sample sits in a contact well whose depth no measurement fixes."""
    if sample.spec.forces.van_der_waals is None or not sample.kT:
        return []
    shape = sample.shape
    broadside = np.array(np.pi / 2 if shape.length > shape.diameter else 0.0)
    gap = np.array([0.0, min(shape.thickness, sample.landscape.top / 2)])
    height = shape.contact_height(np.cos(broadside)) + gap
    touching, apart = sample.landscape.energy_at(height, broadside, np.zeros(1))
    if apart - touching < 10:
        return []
    return [
        f"forces.van_der_waals binds the particle at contact by {apart - touching:.3g} kT, a "
        "figure set by the cutoff: if the particles are not meant to stick, add a repulsion or "
        "give a larger cutoff"
    ]


def _sizes(sample: Sample) -> list[str]:
    spread, shape, found = sample.spec.polydispersity, sample.shape, []
    if spread is None:
        return []
    if isinstance(shape, Spherocylinder):
        if spread.is_measured:
            short = np.mean(np.divide(*spread.measured_factors(shape).T) * shape.aspect_ratio < 1)
        else:
            scatter = np.linalg.norm(spread.log_deviations(shape) @ [1, -1]) + 1e-300
            short = math.erfc(math.log(shape.aspect_ratio) / scatter / math.sqrt(2)) / 2
        if short > 0.005 and spread.size is None:
            found.append(
                f"polydispersity: {short:.1%} of these spherocylinders would be shorter than they "
                "are thick, and are made spheres. A spheroid may have any proportions"
            )
    if not sample.region.is_bounded and sample.is_held:
        height = sample.equilibrium().mean_height
        if height > _TALLEST_CELL:
            found.append(
                f"polydispersity: the sizes are taken to have settled, over a height of "
                f"{height:.2g} m, which enriches the wall in large ones. If the cell is lower, "
                "give its height as wall.ceiling"
            )
    return found


def _table(sample: Sample) -> list[str]:
    model = sample.model if sample.hydrodynamics == "resolved" else None
    return model.warnings() if isinstance(model, ResolvedModel) else []


def _analytic(sample: Sample) -> list[str]:
    if sample.hydrodynamics != "analytic":
        return []
    height, c, weight = visited_states(sample)
    state = sample.shape, height, c, sample.walls.separation
    errors = {"mobility": analytic_error(*state, sample.walls.viscosity_ratio)}
    if sample.flow is not None:
        errors["velocity in the flow"] = analytic_flow_error(*state)
    shares = {name: weight @ (error > _TOLERATED_ERROR) for name, error in errors.items()}
    if not (wrong := [name for name, share in shares.items() if share >= _MUCH_OF_THE_TIME]):
        return []
    effect = "" if sample.flow else ", though not the equilibrium distribution"
    return [
        f"the particles spend about {100 * max(shares.values()):.0f} % of the time so near the "
        f"wall that the analytic {' and '.join(wrong)} {'is' if len(wrong) == 1 else 'are'} off by "
        f"more than {100 * _TOLERATED_ERROR:.0f} %. That affects the dynamics{effect}: "
        + hydrodynamics_advice(sample)
    ]


def _flow_start(sample: Sample) -> list[str]:
    if sample.spec.start is not None or not (needed := burn_in_time(sample)):
        return []
    return [
        f"{_AT_REST}, which the flow then changes: for averages over the steady state, "
        f"discard a burn-in of about {needed:g} s"
    ]
