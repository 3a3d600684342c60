"""A free particle in a flow."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import bd
from particles.analytic_error import analytic_flow_error
from particles.flow import Flow
from particles.mobility import lab_flow_velocity, mobility_model
from tests.particles import exact
from tests.particles.solved import row_errors

vectors = st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda v: np.linalg.norm(v) > 0.1)
SHAPES = [bd.Spheroid(1.5e-6, 3e-7), bd.Spheroid(8e-7, 2e-6), bd.Cylinder(6e-7, 6e-7)]
each_shape = pytest.mark.parametrize("shape", SHAPES, ids=["rod", "disc", "cylinder"])


def resolved(shape, height, axis, **flow):
    return bd.flow_velocity(shape, height, axis, hydrodynamics="resolved", **flow)


@given(st.floats(0.1, 10), vectors, st.floats(0, 7), st.sampled_from(["analytic", "none"]))
def test_in_bulk_it_follows_the_fluid_and_turns_as_jeffery_says(p, axis, azimuth, model):
    shape, width, z = bd.Spheroid(p * 1e-7, 1e-7), 4e-5, 1.1e-5
    u, way = axis / np.linalg.norm(axis), np.array([np.cos(azimuth), np.sin(azimuth), 0])
    found = bd.flow_velocity(shape, z, axis, -3.0, 7e-5, 2 * way, model, width)
    gradient = (-3 + 4 * 7e-5 * (width - 2 * z) / width**2) * np.outer(way, [0, 0, 1])
    strain, spin = (gradient + gradient.T) / 2, (gradient - gradient.T) / 2
    turning = spin[[2, 0, 1], [1, 2, 0]] + (p * p - 1) / (p * p + 1) * np.cross(u, strain @ u)
    speed = -3 * z + 4 * 7e-5 * z * (width - z) / width**2
    assert found[:3] == pytest.approx(speed * way, abs=1e-17)
    assert found[3:] == pytest.approx(turning, abs=1e-12)


@pytest.mark.slow
def test_a_sphere_follows_goldman_cox_and_brenner():
    radius, rate, (heights, speeds, rotations) = 3.5e-7, 12.0, exact.FREE_SPHERE_IN_SHEAR
    found = resolved(
        bd.Sphere(2 * radius), heights * radius, [1, 2, -2], shear_rate=rate, direction=(0, 1, 0)
    )
    np.testing.assert_allclose(found[:, 1] / (rate * radius * heights), speeds, rtol=1.5e-3)
    np.testing.assert_allclose(found[:, 3] / (-rate / 2), rotations, rtol=1.5e-3)
    assert np.abs(found[:, [0, 2]]).max() < 1e-4 * rate * radius
    assert np.abs(found[:, 4:]).max() < 1e-4 * rate


@pytest.mark.slow
def test_far_off_a_sphere_lags_by_five_sixteenths_of_the_cube():
    heights = np.array([6.0, 12.0, 25.0])
    lag = 1 - resolved(bd.Sphere(2), heights, [0, 0, 1], shear_rate=1)[:, 0] / heights
    np.testing.assert_allclose(lag, 5 / 16 / heights**3, rtol=0.06)


@pytest.mark.slow
def test_a_rod_matches_the_reference_rows():
    shape = bd.Spheroid(5.0, 1.0)
    model = mobility_model(shape, "resolved", flow=True)
    errors = [row_errors(model, shape, row) for row in exact.boundary_rows()[shape, None, None]]
    assert np.max(errors) < 1e-3


@pytest.mark.slow
@each_shape
@given(axis=vectors, angle=st.floats(0, 7))
def test_it_has_the_symmetries_of_the_body_and_the_wall(shape, axis, angle):
    height = shape.contact_height(axis[2] / np.linalg.norm(axis)) + 0.2 * shape.thickness
    turn = Rotation.from_rotvec([0, 0, angle]).as_matrix()
    found = resolved(shape, height, axis, shear_rate=5)
    reversed_ = resolved(shape, height, np.negative(axis), shear_rate=5)
    turned = resolved(shape, height, turn @ axis, shear_rate=5, direction=turn[:, 0])
    assert exact.velocity_error(reversed_, found, shape.size) < 1e-9
    assert exact.velocity_error(turned @ np.kron(np.eye(2), turn), found, shape.size) < 1e-7


@pytest.mark.slow
@each_shape
def test_at_contact_the_flow_neither_opens_nor_closes_the_gap(shape):
    c = np.array([-0.9, -0.4, 0.2, 0.5, 0.8])
    s = np.sqrt(1 - c * c)
    contact, lever = shape.contact(c, s)

    def gap_rate(gap):
        axis = np.stack([s, 0 * c, c], axis=-1)
        found = resolved(shape, contact + gap * shape.thickness, axis, shear_rate=1)
        return np.abs(found[:, 2] - lever * found[:, 4]).max()

    assert gap_rate(0.0) < 0.01 * gap_rate(0.3)


@pytest.mark.slow
@each_shape
def test_the_quick_estimate_finds_where_the_bulk_velocity_is_off_by_a_tenth(shape):
    c = np.linspace(0, 1, 11)
    height = shape.contact_height(c) + np.geomspace(0.02, 10, 30)[:, None] * shape.thickness
    state = shape, height, np.stack([np.sqrt(1 - c * c), 0 * c, c], axis=-1)
    errors = [
        exact.velocity_error(
            bd.flow_velocity(*state, 1, 0, way, "none"),
            resolved(*state, shear_rate=1, direction=way),
            shape.size,
        )
        for way in np.eye(3)[:2]
    ]
    error, estimate = np.max(errors, axis=0), analytic_flow_error(shape, height, c)
    assert error[estimate < 0.1].max() < 0.3
    assert error[estimate > 0.1].min() > 0.03


@pytest.mark.slow
def test_the_flows_columns_are_kept_only_by_a_model_that_uses_them():
    shape, state = SHAPES[0], (Flow(3.0), np.array(8e-7), np.array([0.6, 0, 0.8]))
    assert "table_flows" not in mobility_model(shape, "resolved").arrays()
    model = mobility_model(shape, "resolved", flow=True)
    rebuilt = mobility_model(shape, "resolved", model.arrays(), flow=True)
    assert np.array_equal(lab_flow_velocity(rebuilt, *state), lab_flow_velocity(model, *state))


@pytest.mark.parametrize(
    ("function", "keys"),
    [(bd.mobility, {}), (bd.mobility_divergence, {}), (bd.flow_velocity, {"shear_rate": 2})],
)
def test_the_analytic_model_warns_once_where_it_is_far_off(function, keys):
    sphere, needle = bd.Sphere(3e-6), bd.Spheroid(3e-6, 3e-8)
    with pytest.warns(bd.PhysicsWarning, match='use hydrodynamics="resolved"') as caught:
        function(sphere, [1.6e-6, 1.7e-6, 1e-4], [0, 0, 1], **keys)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(bd.PhysicsWarning, match="no better model"):
        function(needle, 1.6e-8, [1, 0, 0], **keys)
    with warnings.catch_warnings(action="error"):
        function(sphere, 1e-5, [0, 0, 1], **keys)
        function(sphere, 1.6e-6, [0, 0, 1], hydrodynamics="none", **keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"centre_speed": 1e-5}, "needs a separation"),
        ({"shear_rate": "10 /s"}, "shear_rate must be"),
        ({"shear_rate": np.nan}, "shear_rate must be"),
        ({"direction": (0, 0, 0)}, "along the wall"),
        ({"direction": (1, 0, 1)}, "along the wall"),
        ({"direction": (1, 0)}, "three numbers"),
        ({"separation": 2.2e-6}, "inside the upper wall"),
    ],
)
def test_a_flow_with_no_meaning_is_refused(keys, words):
    with pytest.raises(bd.InputError, match=words):
        bd.flow_velocity(bd.Sphere(1e-6), 2e-6, [0, 0, 1], **keys)
