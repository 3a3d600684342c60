"""Where a run's particles will be, and how soon: rough estimates that serve warnings."""

import numpy as np

from bd.physics.sample import Sample
from particles.types import Array

_PATHS = 2000
_RELAXATIONS = 3  # of the slowest mode, which leave 5 % of it
_WEAK_FLOW = 0.1  # the rate at which a flow aligns, over D_r


def run_duration(sample: Sample) -> float | None:
    """In s, if the run file fixes it."""
    run = sample.spec.run
    return run.steps * run.time_step if run.steps and run.time_step else run.duration


def visited_states(sample: Sample) -> tuple[Array, Array, Array]:
    """Heights (m), cos θ and shares of the time, each (n,).

    With a [start], free particles drift and spread from it, and those that get down to the
    equilibrium layer join it.
    """
    start = sample.spec.start
    if start is None:
        nodes = sample.visited_layer().nodes(np.inf)
        c = np.broadcast_to(nodes.cos, nodes.height.shape)
        return nodes.height.ravel(), c.ravel(), nodes.weight.sum(axis=2).ravel()
    random = np.random.default_rng(0)
    rows = random.integers(2**31, size=_PATHS)
    position, axis = (given[rows % len(given)] for given in (start.positions, start.orientations))
    steps = sample.spec.run.steps or 1000
    duration = run_duration(sample) or (1e-3 * steps / _diffusion(sample)[1] if sample.kT else 0.0)
    time = duration * random.random(_PATHS)
    nudge = np.array([0, 0, 1e-3 * sample.shape.thickness])
    pull = (sample.energy(position, axis) - sample.energy(position + nudge, axis)) / nudge[2]
    mobility = 1 / (sample.viscosity * sample.shape.bulk_friction().translation_perpendicular)
    spread = np.sqrt(2 * sample.kT * mobility * time) * random.normal(size=_PATHS)
    height, c = position[:, 2] + mobility * np.minimum(pull, 0) * time + spread, axis[:, 2]
    if sample.kT:
        drawn, turned = sample.visited_layer().draw(0, 0, _PATHS)
        # A force that pushes up at the start has a layer of its own above it.
        joined = (height < drawn[:, 2]) if sample.is_held else (height < sample.shape.size / 2)
        joined &= np.abs(height - position[:, 2]) > 0.1 * np.abs(drawn[:, 2] - position[:, 2])
        height, c = np.where(joined, drawn[:, 2], height), np.where(joined, turned[:, 2], c)
    lowest, highest = sample.walls.height_range(sample.shape, c, np.sqrt(np.maximum(1 - c * c, 0)))
    return np.clip(height, lowest, highest), c, np.full(_PATHS, 1 / _PATHS)


def burn_in_time(sample: Sample) -> float:
    """The time, in s, in which the equilibrium at rest becomes the flow's steady state.

    It is zero if the two are the same: for a sphere, or in a flow too weak to align the particle,
    with no trap along the wall.
    """
    if sample.flow is None or not sample.is_held:
        return 0.0
    normal, rotation = _diffusion(sample)
    times = [well[1] ** 2 / normal for well in sample.equilibrium().lateral if well]
    bretherton = abs(sample.shape.bulk_friction().bretherton)
    if bretherton * sample.greatest_shear_rate >= _WEAK_FLOW * rotation:
        height, _, weight = visited_states(sample)
        variance = float(weight @ (height - weight @ height) ** 2)
        # The slowest mode of an exponential layer takes 4 Var/D.
        times += [(1.2 if sample.region.is_bounded else 4) * variance / normal, 1 / (6 * rotation)]
    return float(f"{_RELAXATIONS * 2 * max(times, default=0.0):.2g}")  # the wall halves the rates


def _diffusion(sample: Sample) -> tuple[float, float]:
    """The bulk's D⊥, in m²/s, and D_r, in 1/s."""
    friction, scale = sample.shape.bulk_friction(), sample.kT / sample.viscosity
    return scale / friction.translation_perpendicular, scale / friction.rotation_perpendicular
