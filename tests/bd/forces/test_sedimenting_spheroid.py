"""The shipped example, against scipy's solution of the same equations."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import constants, integrate

import bd

SCRIPT = Path(__file__).parents[3] / "runs" / "glancing_and_reversing.py"


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(SCRIPT))


@pytest.fixture(scope="module")
def trajectory(example):
    return bd.simulate(example["run_file"](), threads=1)


@pytest.mark.parametrize("particle", [0, 1])
def test_it_follows_scipy(example, trajectory, particle):
    rod = example["ROD"]
    weight = 1000 * constants.g * np.pi / 6 * rod.length * rod.diameter**2

    def rates(_, state):
        motion = bd.mobility(rod, state[2] * rod.length, state[3:], viscosity=1e-3)[:, 0] * weight
        return [*motion[:3] / rod.length, *np.cross(motion[3:], state[3:])]

    time = trajectory.time[:]
    states = np.hstack(
        [trajectory.position[:, particle] / rod.length, trajectory.orientation[:, particle]]
    )
    exact = integrate.solve_ivp(rates, (0, time[-1]), states[0], t_eval=time, rtol=1e-9, atol=1e-10)
    np.testing.assert_allclose(states, exact.y.T, rtol=0, atol=3e-4)


def test_one_glances_and_the_other_reverses(example, trajectory):
    height, (ux, _, uz) = trajectory.position[:][..., 2], trajectory.orientation[:].T
    assert np.all(height.min(axis=0) < 0.7 * np.minimum(height[0], height[-1]))
    assert ux[0].min() > 0 and uz[0, 0] < 0 < uz[0, -1]  # through parallel to the wall
    assert uz[1].max() < 0 and ux[1, -1] < 0 < ux[1, 0]  # through the wall's normal
    assert [panel.get_title() for panel in example["draw"](trajectory).axes] == [
        "glancing",
        "reversing",
    ]
