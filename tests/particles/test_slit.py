"""Two walls, in the analytic and the resolved model."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bd
from particles.accuracy import mobility_error
from particles.analytic_error import analytic_error
from particles.flow import Flow
from particles.mobility import (
    lab_divergence,
    lab_flow_velocity,
    lab_friction,
    lab_mobility,
    mobility_model,
)
from particles.resolved import refusal
from particles.resolved.axes import axes_for
from particles.stokes.remainder import SPACING, height_terms, remainder_table
from particles.stokes.wall import WallSolver
from tests.particles import exact, paper
from tests.particles.solved import random_states, row_errors, solved_row

# The rod is longer than its slit is wide; the disc only just turns over in its own.
SLITS = {"rod": (2.0, 1.0, 1.798), "disc": (1.0, 1.8, 1.83)}
SIZE = 3e-7
INVERSION = np.repeat([-1, 1], 3)


@pytest.fixture(params=SLITS.values(), ids=SLITS, scope="module")
def slit(request):
    """A shape, a separation and their resolved model, at a real size."""
    length, diameter, separation = SIZE * np.array(request.param)
    shape = bd.Spheroid(length, diameter)
    return shape, separation, mobility_model(shape, "resolved", separation=separation, flow=True)


def in_bulk_units(matrix, shape):
    unit = np.repeat([shape.size**0.5, shape.size**1.5], 3)
    return matrix * np.outer(unit, unit)


def test_the_greens_tensor_vanishes_on_both_walls():
    rows, h = np.array([4, 30, 70]), 0.23
    table = remainder_table(5.0)
    for z in (0.0, 1.0):
        terms = height_terms(np.array([z, h]))
        a, b, c, d, e = np.einsum("i,irkj,j->kr", terms[0], table[:, rows], terms[1])
        for k, x in enumerate(np.sinh((rows - 1) * SPACING)):
            remainder = [[a[k] + b[k] * x * x, 0, c[k] * x], [0, a[k], 0], [d[k] * x, 0, e[k]]]
            # On one wall its own images cancel the Stokeslet, which leaves the other wall's.
            flip = np.diag([1, 1, 1 if z else -1])
            images = flip @ exact.blake_images(x, 1.0, h if z else 1 - h) @ flip
            assert np.abs(remainder + images).max() < 1e-6  # of entries near 1


@pytest.mark.slow
@pytest.mark.parametrize("shape", {key[0]: 0 for key in exact.boundary_rows()}, ids=str)
def test_the_solver_matches_the_reference_rows_of_every_boundary(shape):
    for (other, separation, ratio), rows in exact.boundary_rows().items():
        if other == shape:
            solver = WallSolver(shape.unit_meridian(), 0.15, viscosity_ratio=ratio)
            for row in rows:
                solved = solved_row(solver, shape, row["height"], row["orientation"], separation)
                mobility = np.linalg.inv(solved["friction"])
                assert mobility_error(mobility, np.array(row["friction"])) < 1e-3
                for name in {"shear", "poiseuille"} & set(row):
                    error = exact.velocity_error(solved[name], np.array(row[name]), shape.size)
                    assert error.max() < 1e-4


@pytest.mark.slow
def test_the_solver_gives_faxens_series_midway():
    friction = WallSolver(bd.Sphere(1).unit_meridian(), 0.5).friction(4.0, 1.0, 0.0, 0, 8.0)
    x = 1 / 8
    series = 1 - 1.004 * x + 0.418 * x**3 + 0.21 * x**4 - 0.169 * x**5
    assert friction[1, 0, 0] * series == pytest.approx(3 * np.pi, rel=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("sizes", SLITS.values(), ids=SLITS)
def test_the_table_matches_the_reference_rows(sizes):
    shape, separation = bd.Spheroid(*sizes[:2]), sizes[2]
    model = mobility_model(shape, "resolved", separation=separation, flow=True)
    rows = exact.boundary_rows()[shape, separation, None]
    assert np.max([row_errors(model, shape, row) for row in rows]) < 2e-3
    assert 0 < model.error_estimate < 2e-3


@pytest.mark.slow
def test_the_table_matches_solves_anywhere_in_the_slit(slit):
    shape, separation, model = slit
    solver = WallSolver(shape.unit_meridian(), 0.1)
    for state in random_states(shape, separation, 8):
        assert max(row_errors(model, shape, solved_row(solver, shape, *state, separation))) < 2e-3


@pytest.mark.slow
def test_lubrication_carries_the_table_into_the_jam():
    shape, separation, gap_sum = bd.Spheroid(2.0, 1.0), 1.798, 0.06
    angle = shape.tilt_ranges(separation - gap_sum)[0][0]
    axis = np.array([np.sin(angle), 0, np.cos(angle)])
    solver = WallSolver(shape.unit_meridian(), gap_sum / 2)
    row = solved_row(solver, shape, separation / 2, axis, separation)
    model = mobility_model(shape, "resolved", separation=separation, flow=True)
    assert np.less(row_errors(model, shape, row), [0.03, 0.06]).all()


@pytest.mark.slow
@pytest.mark.parametrize("variance", [0.0, 1e-3 * SIZE**3])
def test_the_drift_is_the_derivative_of_the_mobility(slit, variance):
    shape, separation, model = slit
    model, unit = model.for_step(variance), np.repeat([SIZE**2, SIZE**3], 3)
    for height, axis in random_states(shape, separation, 12, least_gap=0.004):
        expected = paper.divergence(partial(lab_mobility, model), height, axis, step=1e-7)
        found = lab_divergence(model, height, axis)
        assert found * unit == pytest.approx(expected * unit, rel=1e-4, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("variance", [0.0, 1e-3 * SIZE**3])
def test_the_two_walls_are_alike(slit, variance):
    shape, separation, model = slit
    model, driven = model.for_step(variance), Flow(centre_speed=1e-5)
    for height, axis in random_states(shape, separation, 6, least_gap=1e-4):
        heights = np.array([height, separation - height])
        below, above = in_bulk_units(lab_mobility(model, heights, axis), shape)
        assert above == pytest.approx(below * np.outer(INVERSION, INVERSION), abs=1e-8)
        below, above = lab_flow_velocity(model, driven, heights, axis)
        assert exact.velocity_error(above, -INVERSION * below, shape.size) < 1e-6


@pytest.mark.slow
def test_a_gap_has_no_mobility_at_contact_unless_softened_for_a_step(slit):
    shape, separation, model = slit
    angle = np.linspace(*shape.tilt_ranges(separation)[0], 401)[1:-1]
    c, s = np.cos(angle), np.sin(angle)
    contact, lever = shape.contact(c, s)

    def of_gap(model, height, sign):
        normal = sign * c, sign * s, -lever
        return np.sum(np.multiply(normal, model.local(height, c, s).plane.response(normal)), axis=0)

    midway = of_gap(model, separation / 2, 1)
    for height, sign in ((contact, 1), (separation - contact, -1)):
        assert (of_gap(model, height, sign) / midway).max() < 3e-3
        assert (of_gap(model.for_step(SIZE**3), height, sign) / midway).min() > 0.02


@pytest.mark.slow
def test_a_step_sees_no_steep_drift_near_the_jam_and_the_jams_mobility_past_it():
    shape, separation = bd.Spheroid(2.0, 1.0), 1.798
    model = mobility_model(shape, "resolved", separation=separation)
    jam = shape.tilt_ranges(separation)[0][0]

    def local(model, angle, share):
        c, s = np.cos(angle), np.sin(angle)
        contact = shape.contact(c, s)[0]
        return model.local(contact + share * (separation - 2 * contact), c, s)

    shares = np.linspace(0, 1, 25)[:, None]
    near = local(model.for_step(1.0), jam + np.geomspace(1e-6, 1e-2, 40), shares)
    assert np.abs(near.slope).max() < 0.3
    assert near.plane.entry(2, 2).min() > 0.01  # it still tilts, and so gets out
    past = local(model, jam - np.array([1e-9, 1e-3, 0.1]), 0.5).plane.entry(2, 2)
    assert past == pytest.approx(past[0], rel=1e-4)


@pytest.mark.slow
def test_the_quick_estimate_finds_that_the_analytic_model_is_far_off(slit):
    shape, separation, model = slit
    analytic = mobility_model(shape, "analytic", separation=separation)
    for height, axis in random_states(shape, separation, 12):
        error = mobility_error(
            lab_mobility(analytic, height, axis), lab_friction(model, height, axis)
        )
        estimate = analytic_error(shape, height, axis[2], separation)
        assert 0.3 < min(estimate, 1) / min(error, 1) < 5  # warnings give no figure past 1


@given(st.floats(0.2, 8), st.floats(-1, 1), st.floats(0.05, 0.95))
def test_the_analytic_model_adds_the_two_walls_frictions(p, c, share):
    shape, axis = bd.Spheroid(0.6 * p, 0.6), np.array([0.6, -0.8, 0]) * np.sqrt(1 - c * c)
    axis[2], separation = c, 1.7 * shape.size
    height = shape.contact_height(c) + share * (separation - 2 * shape.contact_height(c))
    bulk, mirror = shape.bulk_friction(), np.diag([1, 1, -1, -1, -1, 1])
    expected = (
        paper.friction(bulk, height, axis, 1.0)
        + mirror @ paper.friction(bulk, separation - height, axis * (1, 1, -1), 1.0) @ mirror
        - paper.friction(bulk, 1e15, axis, 1.0)
    )
    model = mobility_model(shape, "analytic", separation=separation)
    assert mobility_error(lab_mobility(model, height, axis), expected) < 1e-8
    drift = paper.divergence(partial(lab_mobility, model), height, axis)
    assert lab_divergence(model, height, axis) == pytest.approx(drift, abs=1e-6)


def test_the_tilts_that_fit():
    cylinder, diagonal = bd.Cylinder(2.4, 1.0), 2.6
    upright, lying = np.arctan2(1, 2.4) + np.array([-1, 1]) * np.arccos(2.5 / diagonal)
    expected = [(0, upright), (lying, np.pi - lying), (np.pi - upright, np.pi)]
    np.testing.assert_allclose(cylinder.tilt_ranges(2.5), expected, atol=1e-9)
    assert cylinder.tilt_ranges(2.61) == [(0, np.pi)]
    assert cylinder.tilt_ranges(1.0) == []
    # The table spans them all, and has cells to spare at each jam.
    tilts = axes_for(cylinder.unit_meridian(), 2.5)[1].nodes()
    assert (tilts[0], tilts[-1]) == (np.pi / 2, 0)
    assert all(np.sum(np.abs(tilts - jam) < 0.01) > 10 for jam in (upright, lying))


@pytest.mark.parametrize("model", ["analytic", "resolved", "none"])
def test_a_particle_that_does_not_fit_is_refused(model):
    with pytest.raises(bd.InputError, match="does not fit"):
        bd.mobility(bd.Spheroid(2e-6, 1e-6), 5e-7, [1, 0, 0], 1e-3, model, separation=1e-6)


def test_the_reason_for_having_no_table_is_known_beforehand():
    rod = bd.Spheroid(2e-9, 1e-9)
    assert refusal(rod) is refusal(rod, 1e-3) is None
    assert "leave the separation out" in refusal(rod, 1.0)
