"""One step, against the full six-dimensional formula in the lab frame."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bd.physics.system import System
from integrators.euler import euler_step, noise_variance
from integrators.forces import lab_loads
from integrators.trace import Expr
from integrators.trace.evaluate import evaluate_all
from particles.local_mobility import LocalMobility
from particles.triples import ZERO
from tests.systems import (
    KT,
    OBLATE,
    ROD,
    mean_and_error,
    rotational_diffusion,
    spec_of,
    system_of,
)

AXIS = np.array([0.5, -0.4, 0.6]) / np.sqrt(0.77)
SHAPES = pytest.mark.parametrize("shape", [ROD, OBLATE], ids=["rod", "oblate"])
WEIGHT, DIRECTION, SCREENING = KT / 9e-7, np.array([2.0, -1.0, -2.0]) / 3, 2e-7
TORQUE = KT * np.array([0.3, 0.7, -0.4])
FLOW = {"shear_rate": 7.0, "direction": [0.6, -0.8, 0.0]}
FORCES = {
    "gravity": {"weight": WEIGHT, "direction": DIRECTION.tolist()},
    "repulsion": {"strength_kT": 0.8, "screening_length": SCREENING},
    "propulsion": {"torque": TORQUE.tolist()},
}


def place(shape):
    return np.array([2e-7, -3e-7, 1.25 * shape.contact_height(AXIS[2])])


def divergence(system, height):
    """Σ_j 𝓛_j μ_ij, by central differences of the lab-frame matrix."""
    lift, angle = 1e-5 * height, 1e-5
    total = np.subtract(*system.mobility([height + lift, height - lift], AXIS))[:, 2] / (2 * lift)
    for k, turn in enumerate(angle * np.eye(3)):
        turned = system.mobility(height, Rotation.from_rotvec([turn, -turn]).apply(AXIS))
        total += np.subtract(*turned)[:, 3 + k] / (2 * angle)
    return total


def jeffery(shape, height):
    """(V, Ω) in `FLOW`, from the fluid's velocity gradient."""
    gradient = FLOW["shear_rate"] * np.outer(FLOW["direction"], [0, 0, 1])
    strain, vorticity = (gradient + gradient.T) / 2, np.cross([0, 0, 1], gradient[:, 2])
    bretherton = (shape.aspect_ratio**2 - 1) / (shape.aspect_ratio**2 + 1)
    return [*gradient[:, 2] * height, *vorticity / 2 + bretherton * np.cross(AXIS, strain @ AXIS)]


def expected_rates(system):
    """The mean and the covariance of (ΔR, Δu), per unit time, and the loads."""
    shape, normal = system.shape, np.array([0, 0, 1.0])
    height, contact = place(shape)[2], shape.contact_height(AXIS[2])
    lever = (shape.length**2 - shape.diameter**2) / 4 * AXIS[2] / contact
    below, above = (
        0.8 * KT / SCREENING * np.exp((contact - distance) / SCREENING)
        for distance in (height, (system.walls.separation or np.inf) - height)
    )
    loads = [
        *(WEIGHT * DIRECTION + (below - above) * normal),
        *(TORQUE - (below + above) * lever * np.cross(AXIS, normal)),
    ]
    mobility = system.mobility(height, AXIS)
    velocity = mobility @ loads + KT * divergence(system, height)
    if system.flow:
        velocity += jeffery(shape, height)

    # A turn by Δφ moves u by Δφ × u + ½ Δφ × (Δφ × u).
    to_axis = np.eye(6)
    to_axis[3:, 3:] = np.cross(np.eye(3), AXIS).T
    turning = KT * mobility[3:, 3:]
    mean = to_axis @ velocity
    mean[3:] += turning @ AXIS - np.trace(turning) * AXIS
    return mean, 2 * KT * to_axis @ mobility @ to_axis.T, loads


def reduced(shape):
    return np.repeat([1 / shape.size, 1.0], 3)


def mean_rate_error(system, length=1.0):
    """Of the step's own formula, averaged over its noise by a rule that is exact to third order."""
    shape = system.shape
    time_step = 1e-8 / rotational_diffusion(shape)
    problem = system.problem(time_step / length)
    traced = [Expr.input(k) for k in range(11)]
    position, axis = euler_step(problem, traced[:3], traced[3:6], 0.0, traced[6:], length)
    points = np.sqrt(5 * length * noise_variance(problem)) * np.hstack([np.eye(5), -np.eye(5)])
    start = np.concatenate([place(shape), AXIS])
    moved = evaluate_all([*position, *axis], dict(zip(traced, [*start, *points], strict=True)))
    rate = (np.mean(moved, axis=1) - start) / time_step
    return np.abs((rate - expected_rates(system)[0]) * reduced(shape)).max() * time_step / 1e-8


@SHAPES
@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"wall": {"separation": 1.4e-6}},
        {"wall": {"viscosity_ratio": 0.3}},
        {"flow": FLOW},
        pytest.param({"wall": {"hydrodynamics": "resolved"}}, marks=pytest.mark.slow),
    ],
    ids=["wall", "slit", "interface", "flow", "resolved"],
)
def test_the_mean_of_a_step_is_that_of_a_true_rotation(shape, tables):
    system = System(spec_of(shape, FORCES) | tables)
    assert mean_rate_error(system) < 1e-6
    assert mean_rate_error(system, length=7.0) < 1e-6


@pytest.mark.parametrize(
    "fault",
    [lambda divergence, *a, spin: divergence(*a, spin=True), lambda *a, spin: (ZERO, ZERO)],
    ids=["the spin's term kept", "no drift"],
)
def test_that_mean_catches_a_wrong_drift(fault, monkeypatch):
    original = LocalMobility.divergence
    monkeypatch.setattr(
        LocalMobility, "divergence", lambda *a, spin: fault(original, *a, spin=spin)
    )
    assert mean_rate_error(system_of(OBLATE, FORCES)) > 1e-3


@pytest.mark.slow
@SHAPES
def test_the_compiled_step_has_the_right_mean_and_covariance(shape):
    count, time_step = 1_000_000, 1e-3 / rotational_diffusion(shape)
    start = np.tile(place(shape), (count, 1)), np.tile(AXIS, (count, 1))
    end = system_of(shape, FORCES).advance(*start, [1], time_step=time_step)
    change = np.hstack([end[0][0] - start[0], end[1][0] - start[1]])
    mean, covariance, _ = expected_rates(system_of(shape, FORCES))

    found, error = mean_and_error(change)
    assert np.all(np.abs(found - mean * time_step) < 4 * error)
    assert np.abs(found / error).max() > 20  # so the forces are seen
    spread = np.sqrt(np.diag(covariance))
    excess = (np.cov(change.T) / time_step - covariance) / np.outer(spread, spread)
    # The step itself is exact only to the order of D_r Δt.
    assert np.abs(excess).max() < 4 * np.sqrt(2 / count) + 3e-3


@SHAPES
def test_the_loads_are_the_force_and_torque_of_the_energy(shape):
    system = system_of(shape, FORCES)
    found = lab_loads(system.problem(1.0), place(shape), AXIS)
    assert found == pytest.approx(expected_rates(system)[2], rel=1e-12, abs=0)


@SHAPES
def test_at_zero_temperature_a_step_is_mobility_times_load(shape):
    forces = {"gravity": FORCES["gravity"], "propulsion": {"force": WEIGHT, "torque": 3 * KT}}
    time_step = 0.02 / rotational_diffusion(shape)
    system = system_of(shape, forces, temperature=0)
    position, axis = system.advance(place(shape)[None], AXIS[None], [1], time_step=time_step)
    loads = np.concatenate([WEIGHT * (DIRECTION + AXIS), 3 * KT * AXIS])
    move, turn = (system.mobility(place(shape)[2], AXIS) @ loads * time_step).reshape(2, 3)
    assert position[0, 0] - place(shape) == pytest.approx(move, rel=1e-9, abs=0)
    tumble = turn - (turn @ AXIS) * AXIS
    assert axis[0, 0] == pytest.approx(Rotation.from_rotvec(tumble).apply(AXIS), abs=1e-12)
