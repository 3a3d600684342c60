"""One step, against the full six-dimensional formula in the lab frame."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import bd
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
    VISCOSITY,
    mean_and_error,
    rotational_diffusion,
    system_of,
)

AXIS = np.array([0.5, -0.4, 0.6]) / np.sqrt(0.77)
SHAPES = pytest.mark.parametrize("shape", [ROD, OBLATE], ids=["rod", "oblate"])
WEIGHT, DIRECTION, SCREENING = KT / 9e-7, np.array([2.0, -1.0, -2.0]) / 3, 2e-7
TORQUE = KT * np.array([0.3, 0.7, -0.4])
FORCES = {
    "gravity": {"weight": WEIGHT, "direction": DIRECTION.tolist()},
    "repulsion": {"strength_kT": 0.8, "screening_length": SCREENING},
    "propulsion": {"torque": TORQUE.tolist()},
}


def place(shape):
    return np.array([2e-7, -3e-7, 1.25 * shape.contact_height(AXIS[2])])


def expected_rates(shape):
    """The mean and the covariance of (ΔR, Δu), per unit time, from F, μ and 𝓛·μ."""
    height = place(shape)[2]
    contact = shape.contact_height(AXIS[2])
    push = 0.8 * KT / SCREENING * np.exp((contact - height) / SCREENING)
    lever = (shape.length**2 - shape.diameter**2) / 4 * AXIS[2] / contact
    normal = np.array([0, 0, 1.0])
    loads = [
        *(WEIGHT * DIRECTION + push * normal),
        *(TORQUE - push * lever * np.cross(AXIS, normal)),
    ]
    mobility = bd.mobility(shape, height, AXIS, VISCOSITY)
    velocity = mobility @ loads + KT * bd.mobility_divergence(shape, height, AXIS, VISCOSITY)

    # A turn by Δφ moves u by Δφ × u + ½ Δφ × (Δφ × u).
    to_axis = np.eye(6)
    to_axis[3:, 3:] = np.cross(np.eye(3), AXIS).T
    turning = KT * mobility[3:, 3:]
    mean = to_axis @ velocity
    mean[3:] += turning @ AXIS - np.trace(turning) * AXIS
    return mean, 2 * KT * to_axis @ mobility @ to_axis.T, loads


def reduced(shape):
    return np.repeat([1 / shape.size, 1.0], 3)


def mean_rate_error(shape):
    """Of the step's own formula, averaged over its noise by a rule that is exact to third order."""
    time_step = 1e-8 / rotational_diffusion(shape)
    problem = system_of(shape, FORCES).problem(time_step)
    traced = [Expr.input(k) for k in range(11)]
    position, axis = euler_step(problem, traced[:3], traced[3:6], 0.0, traced[6:])
    points = np.sqrt(5 * noise_variance(problem)) * np.hstack([np.eye(5), -np.eye(5)])
    start = np.concatenate([place(shape), AXIS])
    moved = evaluate_all([*position, *axis], dict(zip(traced, [*start, *points], strict=True)))
    rate = (np.mean(moved, axis=1) - start) / time_step
    return np.abs((rate - expected_rates(shape)[0]) * reduced(shape)).max() * time_step / 1e-8


@SHAPES
def test_the_mean_of_a_step_is_that_of_a_true_rotation(shape):
    assert mean_rate_error(shape) < 1e-6


@pytest.mark.parametrize(
    "fault",
    [lambda divergence, *a, spin: divergence(*a, spin=True), lambda *a, spin: (ZERO, ZERO)],
    ids=["the spin's term kept", "no drift"],
)
def test_that_mean_catches_a_wrong_drift(fault, monkeypatch):
    mean, original = expected_rates(OBLATE), LocalMobility.divergence
    monkeypatch.setitem(globals(), "expected_rates", lambda shape: mean)
    monkeypatch.setattr(
        LocalMobility, "divergence", lambda *a, spin: fault(original, *a, spin=spin)
    )
    assert mean_rate_error(OBLATE) > 1e-3


@SHAPES
def test_the_compiled_step_has_the_right_mean_and_covariance(shape):
    count, time_step = 1_000_000, 1e-3 / rotational_diffusion(shape)
    start = np.tile(place(shape), (count, 1)), np.tile(AXIS, (count, 1))
    end = system_of(shape, FORCES).advance(*start, [1], time_step=time_step)
    change = np.hstack([end[0][0] - start[0], end[1][0] - start[1]])
    mean, covariance, _ = expected_rates(shape)

    found, error = mean_and_error(change)
    assert np.all(np.abs(found - mean * time_step) < 4 * error)
    assert np.abs(found / error).max() > 20  # so the forces are seen
    spread = np.sqrt(np.diag(covariance))
    excess = (np.cov(change.T) / time_step - covariance) / np.outer(spread, spread)
    # The step itself is exact only to the order of D_r Δt.
    assert np.abs(excess).max() < 4 * np.sqrt(2 / count) + 3e-3


@SHAPES
def test_the_loads_are_the_force_and_torque_of_the_energy(shape):
    problem = system_of(shape, FORCES).problem(1.0)
    found = lab_loads(problem, place(shape), AXIS)
    assert found == pytest.approx(expected_rates(shape)[2], rel=1e-12, abs=0)


@SHAPES
def test_at_zero_temperature_a_step_is_mobility_times_load(shape):
    forces = {"gravity": FORCES["gravity"], "propulsion": {"force": WEIGHT, "torque": 3 * KT}}
    time_step = 0.02 / rotational_diffusion(shape)
    position, axis = system_of(shape, forces, temperature=0).advance(
        place(shape)[None], AXIS[None], [1], time_step=time_step
    )
    loads = np.concatenate([WEIGHT * (DIRECTION + AXIS), 3 * KT * AXIS])
    move, turn = (bd.mobility(shape, place(shape)[2], AXIS, VISCOSITY) @ loads * time_step).reshape(
        2, 3
    )
    assert position[0, 0] - place(shape) == pytest.approx(move, rel=1e-9, abs=0)
    tumble = turn - (turn @ AXIS) * AXIS
    assert axis[0, 0] == pytest.approx(Rotation.from_rotvec(tumble).apply(AXIS), abs=1e-12)
