import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import bd
from tests.particles import paper
from tests.systems import OBLATE, ROD, VISCOSITY

pytestmark = pytest.mark.filterwarnings("ignore:the analytic mobility")
FAR_ROWS = [
    row
    for row in json.loads(Path(__file__).with_name("wall_friction.json").read_text())
    if row["particle"]["shape"] == "spheroid" and row["gap"] > 2
]
BLOCKS = {"tt": np.s_[:3, :3], "tr": np.s_[:3, 3:], "rr": np.s_[3:, 3:]}
POLES = [(0, 0, 1.0), (0, 0, -1.0)]

shapes = st.floats(-2.3, 6.9).map(lambda log_p: bd.Spheroid(7e-7 * np.exp(log_p), 7e-7))
axes = st.tuples(st.floats(0, np.pi), st.floats(0, 2 * np.pi)).map(
    lambda a: np.array([np.sin(a[0]) * np.cos(a[1]), np.sin(a[0]) * np.sin(a[1]), np.cos(a[0])])
)
gaps = st.floats(0, 5)


def state(shape, axis, gap):
    return shape.contact_height(axis[2]) + gap**3 * shape.thickness, axis


def scaled(matrix, like):
    """`matrix` in units in which the diagonal of `like` is 1."""
    scale = np.sqrt(np.diag(like))
    return matrix / np.outer(scale, scale)


@pytest.mark.parametrize("row", FAR_ROWS, ids=range(len(FAR_ROWS)))
@pytest.mark.parametrize("block", BLOCKS)
def test_each_block_of_the_correction_matches_the_stokes_solution(row, block):
    shape = bd.Spheroid(row["particle"]["length"], row["particle"]["diameter"])
    mobility = partial(bd.mobility, shape, row["height"], row["orientation"], 1.0)
    bulk = np.linalg.inv(mobility("none"))
    ours = (np.linalg.inv(mobility()) - bulk)[BLOCKS[block]]
    exact = (row["friction"] - bulk)[BLOCKS[block]]
    # What is left out is one order in size/H higher for the coupling, and two for the rest.
    nearness = shape.size / (2 * row["height"])
    assert (
        np.abs(ours - exact).max() < nearness ** (1 if block == "tr" else 2) * np.abs(exact).max()
    )


def test_a_sphere_has_the_classical_coefficients():
    radius, height = 3.7e-7, 3.7e-4
    sphere = bd.Sphere(2 * radius)
    bulk = 1 / (np.pi * VISCOSITY * np.repeat([6 * radius, 8 * radius**3], 3))
    slowing = 1 - np.diag(bd.mobility(sphere, height, [0.3, -0.2, 0.6], VISCOSITY)) / bulk
    orders = (radius / height) ** np.repeat([1, 3], 3)
    assert slowing / orders == pytest.approx([9 / 16, 9 / 16, 9 / 8, 5 / 16, 5 / 16, 1 / 8], 1e-5)


@given(shapes, axes, gaps)
def test_it_equals_the_inverse_of_the_printed_friction(shape, axis, gap):
    height, _ = state(shape, axis, gap)
    mobility = bd.mobility(shape, height, axis, VISCOSITY)
    friction = paper.friction(shape.bulk_friction(), height, axis, VISCOSITY)
    unit = np.sqrt(np.diag(mobility))
    assert mobility @ friction * unit / unit[:, None] == pytest.approx(np.eye(6), abs=1e-8)


@given(shapes, axes, gaps, st.floats(0, 7))
def test_symmetry_definiteness_and_covariance(shape, axis, gap, angle):
    height, _ = state(shape, axis, gap)
    height *= 1 + 1e-9
    mobility = bd.mobility(shape, height, axis)
    same = pytest.approx(scaled(mobility, mobility), abs=1e-9)
    assert scaled(mobility.T, mobility) == same
    assert np.linalg.eigvalsh(scaled(mobility, mobility)).min() > 0
    assert scaled(bd.mobility(shape, height, -axis), mobility) == same
    turn = Rotation.from_rotvec([0, 0, angle]).as_matrix()
    both = np.kron(np.eye(2), turn)
    assert scaled(both.T @ bd.mobility(shape, height, turn @ axis) @ both, mobility) == same


@pytest.mark.parametrize("shape", [ROD, OBLATE, bd.Sphere(9e-7)], ids=["rod", "oblate", "sphere"])
@pytest.mark.parametrize(
    "axis",
    [(0.3, 0.5, -0.6), (-1, 0.4, 0), (0.1, -0.05, 1), (1e-7, 0, 1), (0, -3e-9, -1), *POLES],
    ids=str,
)
def test_the_divergence_matches_finite_differences(shape, axis):
    axis = np.array(axis) / np.linalg.norm(axis)
    height = 1.2 * shape.contact_height(axis[2])
    expected = paper.divergence(partial(bd.mobility, shape, viscosity=VISCOSITY), height, axis)
    unit = np.repeat([1, 1 / shape.size], 3) / (VISCOSITY * shape.size**2)
    found = bd.mobility_divergence(shape, height, axis, VISCOSITY)
    assert found / unit == pytest.approx(expected / unit, abs=2e-8)


@pytest.mark.parametrize("pole", POLES)
def test_the_poles_are_ordinary_points(pole):
    mobility = bd.mobility(ROD, 8e-7, pole)
    nearby = bd.mobility(ROD, 8e-7, np.add(pole, [1e-9, -2e-9, 0]))
    assert scaled(nearby, mobility) == pytest.approx(scaled(mobility, mobility), abs=1e-7)


def test_arguments_broadcast():
    heights, directions = np.array([[7e-7], [2e-6]]), np.array([[1, 0, 0], [1, 2, 3], [0, 0, 2.0]])
    for function, tail in ((bd.mobility, (6, 6)), (bd.mobility_divergence, (6,))):
        for model in ("analytic", "none"):
            batch = function(ROD, heights, directions, hydrodynamics=model)
            assert batch.shape == (2, 3, *tail)
            assert np.allclose(batch[1, 1], function(ROD, 2e-6, [1, 2, 3], hydrodynamics=model))


def test_own_coefficients_give_the_same_mobility():
    own = bd.CustomParticle(bd.Cylinder(ROD.length, ROD.diameter), ROD.bulk_friction())
    assert np.array_equal(bd.mobility(own, 9e-7, [1, 2, 3]), bd.mobility(ROD, 9e-7, [1, 2, 3]))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"height": 1e-7}, "inside the wall"),
        ({"height": np.nan}, "NaN"),
        ({"height": "1 um"}, "height"),
        ({"orientation": [0, 0, 0]}, "orientation"),
        ({"orientation": [1, 0]}, "orientation"),
        ({"viscosity": -1e-3}, "viscosity"),
        ({"hydrodynamics": "exact"}, "hydrodynamics"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    with pytest.raises(bd.InputError, match=words):
        bd.mobility(ROD, **({"height": 1e-6, "orientation": [1, 0, 0]} | changes))
