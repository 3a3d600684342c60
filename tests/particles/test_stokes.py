"""The Stokes solver, against closed forms and an independent solver's numbers."""

import os
import subprocess
import sys

import numpy as np
import pytest

from bd.physics.mobility import mobility
from particles.accuracy import mobility_error
from particles.errors import InputError
from particles.shapes import BeadRod, Cylinder, Shape, Sphere, Spherocylinder, Spheroid
from particles.stokes.blake import LANES, image_kernel
from particles.stokes.wall import WallSolver
from tests.particles import exact
from tests.particles.solved import solved_row

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:the analytic mobility")]
ROWS = exact.reference_rows()


def lab_friction(solver, shape, height, axis):
    return solved_row(solver, shape, height, axis)["friction"]


@pytest.mark.parametrize("p", [0.01, 0.2, 0.7, 3.0, 20.0, 500.0])
def test_bulk_friction_of_a_spheroid_matches_the_closed_forms(p):
    shape = Spheroid(length=p * 3e-7, diameter=3e-7)
    np.testing.assert_allclose(Shape.bulk_friction(shape), shape.bulk_friction(), rtol=1e-4)


def test_bulk_friction_of_two_touching_spheres():
    # Each drags 0.645141 of a lone sphere along the axis, and spins against 3 ζ(3)/4 of one.
    friction, lone = BeadRod(2, 0.7).bulk_friction(), Sphere(0.7).bulk_friction()
    assert friction[0] / lone[0] == pytest.approx(2 * 0.645141, rel=1e-4)
    assert friction[2] / lone[2] == pytest.approx(1.5 * 1.2020569, rel=1e-4)


def test_a_thin_cylinder_has_the_friction_of_a_disc():
    a, tumble = 1.5, 32 / 3 * 1.5**3
    friction = Cylinder(length=2e-3 * a, diameter=2 * a).bulk_friction()
    np.testing.assert_allclose(friction, [16 * a, 32 / 3 * a, tumble, tumble, -tumble], rtol=0.01)


@pytest.mark.parametrize("p", [2, 5, 10, 20])
def test_cylinders_agree_with_the_published_fits_to_their_few_percent(p):
    friction = np.array(Cylinder(p, 1).bulk_friction())
    np.testing.assert_allclose(friction[[0, 1, 3]], exact.tirado(p), rtol=0.05)


def test_a_body_has_more_friction_than_any_that_it_encloses():
    nested = BeadRod(4, 0.3), Spherocylinder(1.2, 0.3), Cylinder(1.2, 0.3)
    assert (np.diff([shape.bulk_friction()[:4] for shape in nested], axis=0) > 0).all()


def test_bulk_friction_is_the_same_to_the_bit_on_any_number_of_threads(tmp_path):
    code = "from particles.shapes import BeadRod; print(BeadRod(12, 1e-7).bulk_friction())"

    def printed(threads):
        settings = {"OPENBLAS_NUM_THREADS": threads, "BD_CACHE_DIR": str(tmp_path / threads)}
        return subprocess.check_output([sys.executable, "-c", code], env=os.environ | settings)

    assert printed("1") == printed("2")


@pytest.mark.parametrize(
    ("shape", "words"), [(Cylinder(1e5, 1), "length / diameter"), (BeadRod(250, 1), "200 beads")]
)
def test_outlines_past_the_limits_are_refused(shape, words):
    with pytest.raises(InputError, match=words):
        shape.bulk_friction()


def test_the_images_cancel_the_flow_on_the_wall():
    rng = np.random.default_rng(4)
    source = np.vstack([rng.uniform(0.3, 2, (3, LANES)), np.eye(3).reshape(9, 1) + np.zeros(LANES)])
    target = np.array([[0.4, -0.7, 0.0, *np.eye(3).ravel()]])
    out = np.empty((1, 1, 18 * LANES))
    image_kernel(1.0)(target, source.reshape(1, -1), out)
    apart = target[0, :3, None] - source[:3]
    distance = np.linalg.norm(apart, axis=0)
    oseen = np.eye(3)[..., None] / distance + apart[:, None] * apart / distance**3
    np.testing.assert_allclose(out.reshape(2, 3, 3, LANES).mean(axis=0), -oseen, atol=1e-13)


@pytest.mark.parametrize("shape", ROWS, ids=str)
def test_the_solver_matches_every_reference_row(shape):
    solver = WallSolver(shape.unit_meridian(), 0.1)
    for height, axis, friction in ROWS[shape]:
        solved = lab_friction(solver, shape, height, axis)
        assert mobility_error(np.linalg.inv(solved), friction) < 2e-3


def test_a_flat_face_near_the_wall_approaches_the_squeeze_film():
    radius, gaps = 2.5, np.array([0.04, 0.02])
    solver = WallSolver(Cylinder(1, 5).unit_meridian(), 0.02, upright=True)
    solved = [solver.friction(0.5 + gap, 1.0, 0.0)[0, 0, 0] for gap in gaps]
    ratios = solved / (1.5 * np.pi * radius**4 / gaps**3)
    # The rim adds a share proportional to the gap.
    assert 2 * ratios[1] - ratios[0] == pytest.approx(1, abs=3e-3)


@pytest.fixture(scope="module")
def ten_beads():
    """For H/L: the analytic and exact mobilities of the paper's rod, in its frame and scales."""
    rod, axis = BeadRod(10, 0.1), np.array([0.75**0.5, 0, 0.5])
    solver = WallSolver(rod.unit_meridian(), 0.5)
    turn = np.kron(np.eye(2), [axis, [0, -1, 0], np.cross([0, 1, 0], axis)])
    scale = np.repeat(rod.bulk_friction()[1:4:2], 3) ** 0.5

    def both(height):
        solved = np.linalg.inv(lab_friction(solver, rod, height, axis))
        lab = np.array([mobility(rod, height, axis, 1.0), solved])
        return turn @ lab @ turn.T * np.outer(scale, scale)

    return both


def test_the_papers_translation_is_accurate_down_to_four_tenths_of_the_length(ten_beads):
    def error(height):
        analytic, solved = ten_beads(height)
        return np.abs(np.diag(analytic) / np.diag(solved) - 1)[:3].max()

    assert error(1.0) < error(0.5) < error(0.4) < 0.025
    assert error(0.33) > 0.05


def test_the_papers_coupling_at_half_the_length_is_accurate_only_on_the_bulk_scale(ten_beads):
    analytic, solved = ten_beads(0.5)[:, :3, 3:]
    assert np.abs(analytic - solved).max() < 0.03
    assert 0.5 < analytic[2, 1] / solved[2, 1] < 0.6


def test_the_papers_coupling_at_four_tenths_of_the_length_is_twice_its_five_percent(ten_beads):
    analytic, solved = np.abs(ten_beads(0.4)[:, :3, 3:]).max(axis=(1, 2))
    assert 0.05 < analytic < solved
    rod = BeadRod(10, 0.1)
    friction = next(friction for height, _, friction in ROWS[rod] if height == 0.4)
    scale = np.sqrt(np.prod(rod.bulk_friction()[1:4:2]))
    # The norm of the block needs no frame, so the reference row can confirm the size directly.
    independent = np.linalg.norm(np.linalg.inv(friction)[:3, 3:]) * scale
    assert np.linalg.norm(ten_beads(0.4)[1, :3, 3:]) == pytest.approx(independent, rel=2e-3)
    assert solved == pytest.approx(0.1, abs=0.005)
