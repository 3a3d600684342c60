"""A flat fluid interface, in the analytic and the resolved model."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bd
from particles.accuracy import mobility_error
from particles.analytic_error import analytic_error
from particles.mobility import lab_divergence, lab_friction, lab_mobility, mobility_model
from particles.resolved.lubrication import film_friction
from particles.stokes.wall import WallSolver
from tests.particles import exact, paper
from tests.particles.solved import row_errors, solved_row

AXIS = np.array([0.48, 0.64, -0.6])
DISC = bd.Spheroid(1.0, 1.8)
spheroids = st.floats(-4.6, 6.9).map(lambda log_p: bd.Spheroid(0.7 * np.exp(log_p), 0.7))


def analytic(shape, ratio):
    return mobility_model(shape, "analytic", viscosity_ratio=ratio)


@pytest.mark.parametrize("ratio", [0, 0.4, 7])
def test_a_sphere_has_the_classical_coefficients(ratio):
    radius, height, viscosity = 3.7e-7, 3.7e-4, 2.3e-3
    mobility = bd.mobility(bd.Sphere(2 * radius), height, AXIS, viscosity, viscosity_ratio=ratio)
    bulk = 1 / (np.pi * viscosity * np.repeat([6 * radius, 8 * radius**3], 3))
    change = (np.diag(mobility) / bulk - 1) / (radius / height) ** np.repeat([1, 3], 3)
    along, normal = 3 / 16 * (2 - 3 * ratio), -3 / 8 * (2 + 3 * ratio)
    rolling, spinning = (1 - 5 * ratio) / 16, (1 - ratio) / 8
    expected = np.array([along, along, normal, rolling, rolling, spinning]) / (1 + ratio)
    assert change == pytest.approx(expected, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [bd.Spheroid(2.1, 0.7), bd.Spheroid(0.7, 2.1)], ids=str)
@pytest.mark.parametrize("ratio", [0, 1.5])
def test_the_analytic_error_falls_at_the_order_that_it_should(shape, ratio):
    solver = WallSolver(shape.unit_meridian(), 1.0, most_refinement=2, viscosity_ratio=ratio)

    def errors(height):
        heights = np.array([height, 1e9])
        solved = [solved_row(solver, shape, h, AXIS, None, 2)["friction"] for h in heights]
        wrong = np.subtract(*lab_friction(analytic(shape, ratio), heights, AXIS) - solved)
        return np.array(
            [np.abs(block).max() for block in (wrong[:3, :3], wrong[:3, 3:], wrong[3:, 3:])]
        )

    # The model has translation and coupling to 1/H², and rotation to 1/H³.
    orders = np.log2(errors(24.0) / errors(48.0))
    assert (orders > [2.8, 2.8, 3.8]).all()


@given(spheroids, st.floats(-1, 1), st.floats(0, 2), st.floats(0, 3))
def test_the_analytic_model_is_positive_down_to_contact_with_the_right_drift(shape, c, gap, ratio):
    model, axis = analytic(shape, ratio), np.array([0.0, np.sqrt(1 - c * c), c])
    height = shape.contact_height(c) + gap**3 * shape.thickness
    assert np.isfinite(lab_mobility(model, height, axis)).all()  # a factor is real only if so
    height += shape.size / 3
    expected = paper.divergence(partial(lab_mobility, model), height, axis)
    unit = np.repeat([shape.size**2, shape.size**3], 3)
    assert lab_divergence(model, height, axis) * unit == pytest.approx(expected * unit, abs=1e-6)


@pytest.mark.parametrize("shape", [bd.Spheroid(700, 0.7), bd.Spheroid(0.7, 70)], ids=str)
def test_a_thin_body_stays_positive_where_the_images_cancel(shape):
    c = np.linspace(0, 1, 2001)
    axes = np.stack([np.sqrt(1 - c * c), 0 * c, c], axis=-1)
    assert np.isfinite(lab_mobility(analytic(shape, 2 / 3), shape.contact_height(c), axes)).all()


def test_a_large_ratio_gives_the_wall_back():
    wall = lab_friction(analytic(DISC, None), 0.9, AXIS)
    assert mobility_error(lab_mobility(analytic(DISC, 1e7), 0.9, AXIS), wall) < 1e-6


@pytest.mark.slow
def test_a_sphere_follows_brenners_series_at_a_free_surface():
    radius, gaps = 2e-7, np.geomspace(1e-3, 300, 40)
    mobility = bd.mobility(
        bd.Sphere(2 * radius), radius * (1 + gaps), AXIS, 2e-3, "resolved", viscosity_ratio=0
    )
    friction = [2e-3 * radius * exact.brenner_interface(gap, 0) for gap in gaps]
    np.testing.assert_allclose(mobility[:, 2, 2] * friction, 1, rtol=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "ratio"), [(bd.Spheroid(1.0, 1.0), 0.0), (DISC, 3.0)], ids=str)
def test_the_table_matches_the_reference_rows_and_the_quick_estimate(shape, ratio):
    model = mobility_model(shape, "resolved", viscosity_ratio=ratio)
    for row in exact.boundary_rows()[shape, None, ratio]:
        assert row_errors(model, shape, row)[0] < 2e-3
    height = shape.contact_height(AXIS[2]) + np.geomspace(0.01, 30, 60)
    mobility = lab_mobility(analytic(shape, ratio), height, AXIS)
    error = mobility_error(mobility, lab_friction(model, height, AXIS))
    estimate = analytic_error(shape, height, AXIS[2], viscosity_ratio=ratio)
    assert error[estimate < 0.1].max() < 0.2
    assert error[estimate > 0.1].min() > 0.05


@pytest.mark.parametrize("ratio", [0, 30, 1000])
def test_the_film_slips_as_the_series_says(ratio):
    film = film_friction(bd.Sphere(1).unit_meridian(), 0.5, np.array([1e-4]), ratio)[0, 0, 2, 2]
    assert film == pytest.approx(exact.brenner_interface(2e-4, ratio) / 2, rel=0.06)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"viscosity_ratio": -1}, "0 or more"),
        ({"viscosity_ratio": np.inf}, "finite"),
        ({"viscosity_ratio": 1, "separation": 9.0}, "two no-slip walls"),
        ({"viscosity_ratio": 0, "flow": True}, "bears no shear"),
    ],
)
def test_a_boundary_with_no_meaning_is_refused(keys, words):
    with pytest.raises(bd.InputError, match=words):
        mobility_model(DISC, "analytic", **keys)
