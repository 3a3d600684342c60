"""The user's own potential: what can be traced, what is refused, and what a store keeps."""

import functools
import json
import math
import pickle
import random
from math import exp

import numpy as np
import pytest
from scipy import special

from bd.errors import InputError
from bd.forces import Potential
from bd.forces.base import Pose, Setting
from bd.physics.system import System
from bd.runfile import load_spec
from tests.bd.forces.common import KT, ROD, TEMPERATURE

FIELD = np.array([0.6, 0.0, 0.8])


def with_numpy(position, orientation):
    distance = np.linalg.norm(position - [0, 0, 1e-6])
    twist = np.cross(orientation, FIELD)
    return KT * (np.sum(np.exp(-position / 2e-6)) + (twist @ twist) * np.tanh(distance / 1e-6))


def screened(z):
    return exp(-z / 3e-7)


def with_math(position, orientation):
    x, y, z = position
    angle = math.acos(orientation[2]) + math.atan2(y, x)
    return KT * (screened(z) + math.cos(angle) * math.log(1 + math.hypot(x, y, z) / 1e-6, 2))


def with_branches(position, orientation):
    import math as inner

    position -= 1e-6
    if position[2] < 0 and abs(orientation[2]) > 0.3:
        return KT * inner.sqrt(-position[2] / 1e-6)
    return 0 if position[0] > -5e-7 else KT * max(orientation[0], orientation[1])


def scaled(scale, position, orientation):
    return scale * math.sin(position[0] / 1e-6)


class Well:
    depth = 2.5 * KT

    def __call__(self, position, orientation):
        return -self.depth * math.exp(-position[2] / 1e-6)


def spec_with(potential):
    return {
        "particle": ROD,
        "fluid": {"viscosity": 0.9e-3, "temperature": TEMPERATURE},
        "forces": {"potential": potential},
        "start": {"height": 1e-6, "orientation": [1, 0, 0]},
        "run": {"time_step": 1e-5},
    }


@pytest.mark.parametrize(
    "function",
    [with_numpy, with_math, with_branches, functools.partial(scaled, KT), Well(), lambda r, u: 0],
)
def test_a_batch_agrees_with_plain_calls(function):
    generator = np.random.default_rng(3)
    position, axis = generator.uniform(0.1e-6, 2e-6, (60, 3)), generator.normal(size=(60, 3))
    axis /= np.linalg.norm(axis, axis=1, keepdims=True)
    expected = [function(r.copy(), u) for r, u in zip(position, axis, strict=True)]
    actual = Potential(function).energy(Pose.of(ROD, position, axis), Setting(ROD, KT))
    np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=0)


def endless(position, orientation):
    z = position[2]
    while z > 1e-9:
        z = z / 2
    return z


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda r, u: float(r[2]), "plain float"),
        (lambda r, u: special.erf(r[2]), "erf"),
        (lambda r, u: np.interp(r[2], [0, 1], [0, 1]), "cannot be compiled"),
        (lambda r, u: KT * u, "not one number"),
        (lambda r, u: None, "NoneType"),
        (lambda r: r[2], "position, orientation"),
        (lambda r, u: KT * random.random() * u[2], "no random numbers"),
        (endless, "loop"),
        ("os.getcwd()", "never executes code"),
        ({"function": "lambda r, u: 0"}, "never executes code"),
    ],
)
def test_what_cannot_be_compiled_is_refused(function, cause):
    with pytest.raises(InputError, match=rf"(?s)forces\.potential: .*{cause}"):
        load_spec(spec_with(function))


def test_it_keeps_the_numbers_it_was_made_with_and_pickles_with_them():
    depth = KT
    first = Potential(lambda r, u: depth * u[2] ** 2)
    depth = 2 * KT
    assert first != Potential(lambda r, u: depth * u[2] ** 2)
    assert first == Potential(lambda r, u: KT * u[2] ** 2)
    spec = load_spec(spec_with(first)).replace({"run.seed": 4})
    system = System(pickle.loads(pickle.dumps(spec)))
    assert system.energy([0, 0, 1e-6], FIELD) / KT == pytest.approx(0.64)


def test_a_stored_potential_is_recognised_but_does_not_run():
    spec = load_spec(spec_with(Potential(with_math)))
    stored = load_spec(json.loads(json.dumps(spec.to_dict())))
    assert stored == spec
    system = System(stored)
    with pytest.raises(InputError, match="with_math"):
        system.advance(*system.start(0, 1), [1])


def test_an_energy_in_units_of_kT_is_reported():
    setting = Setting(ROD, KT)
    assert "joules" in Potential(lambda r, u: 3 * u[2] ** 2).warnings(setting)[0]
    assert Potential(with_numpy).warnings(setting) == []


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda r, u: 1e-14 * r[2] - (2 * KT if r[2] < 1.3e-6 else 0), "jumps by 2 kT"),
        (lambda r, u: math.inf if r[2] > 4e-6 else 0, "jumps by inf kT"),
        (lambda r, u: KT * (u[0] > 0.2), "jumps by 1 kT"),
        (lambda r, u: 1e-6 * (r[2] - 2e-6) ** 2 if r[2] > 2e-6 else 0, None),
        (lambda r, u: KT * (8e-7 / r[2]) ** 12 + 1e-13 * abs(r[0]), None),
    ],
)
def test_a_jump_is_reported_but_a_kink_or_a_steep_slope_is_not(function, message):
    found = Potential(function).warnings(Setting(ROD, KT))
    assert message in found[0] if message else found == []
