"""Runs in a flow, against Jeffery, Taylor and quadrature."""

import numpy as np
import pytest

import bd
from bd.physics.system import System
from tests.systems import KT, OBLATE, ROD, VISCOSITY, mean_and_error, settling, spec_of

SPHERE, NONE = bd.Sphere(7e-7), {"hydrodynamics": "none"}
HEADING = np.array([0.6, -0.8, 0.0])


def flowing(flow, *arguments, **options):
    flow = flow | {"direction": HEADING.tolist()}
    return System(spec_of(*arguments, **options) | {"flow": flow})


@pytest.mark.parametrize("shape", [ROD, OBLATE], ids=["rod", "oblate"])
def test_a_spheroid_follows_jefferys_orbit(shape):
    rate, p, across = 7.0, shape.aspect_ratio, np.cross([0, 0, 1], HEADING)
    first = 0.8 * np.array([0, 0, 1]) + 0.6 * across
    start = {"height": 4e-6, "orientation": first.tolist()}
    system = flowing({"shear_rate": rate}, shape, None, 0, NONE, start)
    period = 2 * np.pi * (p + 1 / p) / rate
    steps = np.rint(np.linspace(0, 2, 17)[1:] * period / system.time_step).astype(int)
    position, axis = system.advance(*system.start(0, 1), steps)

    phase = 2 * np.pi * steps[:, None] * system.time_step / period
    exact = 0.8 * (p * np.sin(phase) * HEADING + np.cos(phase) * [0, 0, 1]) + 0.6 * across
    assert np.abs(axis[:, 0] - exact / np.linalg.norm(exact, axis=1)[:, None]).max() < 4e-3
    travel = rate * 4e-6 * steps[-1] * system.time_step * HEADING
    assert position[-1, 0] == pytest.approx(travel + np.array([0, 0, 4e-6]), rel=1e-9, abs=0)


def test_a_rolling_sphere_keeps_its_axis_on_a_cone_at_a_coarse_step():
    start = {"height": 4e-6, "orientation": [0, 1, 1]}
    system = flowing({"shear_rate": 7.0}, SPHERE, None, 0, NONE, start)
    _, axis = system.advance(*system.start(0, 1), [0, 200_000], time_step=0.01 / 7)
    before, after = axis[:, 0] @ np.cross([0, 0, 1], HEADING)
    assert after == pytest.approx(before, rel=1e-4)


@pytest.mark.slow
def test_taylor_dispersion_in_a_slit():
    separation, speed = 1.9e-6, 6e-5
    system = flowing({"centre_speed": speed}, SPHERE, wall=NONE | {"separation": separation})
    diffusion, width = KT / (3 * np.pi * VISCOSITY * SPHERE.diameter), separation - SPHERE.diameter
    # The centre samples a parabola whose mean lies this far above its ends.
    mean_excess = 2 / 3 * speed * (width / separation) ** 2
    taylor = mean_excess**2 * width**2 / (210 * diffusion)
    assert taylor > 3 * diffusion

    steps = int(width**2 / diffusion / 10 / system.time_step) * np.array([1, 6])
    start = system.start(0, 4096)
    moved = system.advance(*start, steps)[0] - start[0]
    interval = np.diff(steps)[0] * system.time_step
    for direction, exact in (
        (HEADING, diffusion + taylor),
        (np.cross([0, 0, 1], HEADING), diffusion),
    ):
        along = moved @ direction
        squares = (along - along.mean(axis=1, keepdims=True)) ** 2
        found, error = mean_and_error((squares[1] - squares[0]) / (2 * interval))
        assert abs(found - exact) < 4 * error < 0.12 * exact


@pytest.mark.slow
def test_a_heavy_sphere_lags_behind_the_flow_as_quadrature_says():
    rate, height, radius = 30.0, 6e-8, SPHERE.diameter / 2
    wall = {"hydrodynamics": "resolved"}
    system = flowing({"shear_rate": rate}, SPHERE, settling(height), wall=wall)
    gap = (np.arange(4000) + 0.5) / 200 * height
    speeds = system.flow_velocity(radius + gap, [0, 0, 1])[:, :3] @ HEADING
    exact = np.average(speeds, weights=np.exp(-gap / height))
    assert exact < 0.8 * rate * (radius + height)

    start, steps = system.start(0, 1024), int(1 / system.time_step)
    (end,), _ = system.advance(*start, [steps])
    found, error = mean_and_error((end - start[0]) @ HEADING / (steps * system.time_step))
    assert abs(found - exact) < 4 * error < 0.03 * exact
