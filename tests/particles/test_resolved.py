"""The resolved model: its accuracy, its symmetries and its cache."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bd.physics.mobility import mobility, mobility_divergence
from particles.accuracy import mobility_error
from particles.analytic_error import analytic_error
from particles.errors import InputError, PhysicsWarning
from particles.mobility import lab_divergence, lab_mobility
from particles.resolved import model as model_module
from particles.resolved import resolved_model
from particles.resolved.entries import blocks
from particles.resolved.lubrication import film_friction
from particles.shapes import (
    BeadRod,
    CustomParticle,
    Cylinder,
    Profile,
    Sphere,
    Spherocylinder,
    Spheroid,
)
from particles.stokes.caching import cached
from particles.stokes.wall import WallSolver
from tests.particles import exact
from tests.particles.paper import divergence

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:the analytic mobility")]
SHAPES = {
    "sphere": Sphere(0.7),
    "oblate": Spheroid(0.8, 2.0),
    "prolate": Spheroid(1.5, 0.3),
    "spherocylinder": Spherocylinder(1.5, 0.3),
    "cylinder": Cylinder(0.6, 0.6),
    "double cone": Profile([0.0, 1.2, 2.4], [0.0, 0.3, 0.0]),
}
each_shape = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)


def tilted(c, azimuth=0.8):
    s = np.sqrt(1 - np.square(c))
    return np.stack([s * np.cos(azimuth), s * np.sin(azimuth), c + 0 * s], axis=-1)


def at_gap(shape, gap, c):
    """The lab-frame mobility, `gap` thicknesses from the wall."""
    height = shape.contact_height(c) + gap * shape.thickness
    return lab_mobility(resolved_model(shape), height, tilted(c))


def unit_sphere_friction(gap):
    return np.linalg.inv(lab_mobility(resolved_model(Sphere(2)), 1 + gap, tilted(0.37)))


@pytest.mark.parametrize("shape", [Spheroid(1.0, 0.1), Spheroid(1.0, 2.0)], ids=str)
def test_the_table_matches_the_reference_rows(shape):
    height, axis, friction = map(np.array, zip(*exact.reference_rows()[shape], strict=True))
    error = mobility_error(lab_mobility(resolved_model(shape), height, axis), friction)
    assert error.max() < 2e-3


@each_shape
def test_the_table_matches_finer_solves_between_its_nodes(shape):
    model, unit = resolved_model(shape), shape.thickness
    solver = WallSolver(shape.unit_meridian(), 0.1, most_refinement=1)
    scale = unit ** np.array([[0.5, 0.5, 1.5], [0.5, 1.5, 1.5]])
    states = [(0.1, 0.013), (0.1, 0.2425), (0.1, 0.9992), (0.17, 0.8), (0.6, 0.1), (7.0, 0.45)]
    for gap, c in states:
        height, s = shape.contact_height(c) + gap * unit, np.sqrt(1 - c * c)
        friction = solver.friction(height / unit, c, s, 1) * scale[:, None] * scale[..., None]
        assert mobility_error(blocks(model.local(height, c, s)), friction).max() < 5e-3
    assert 0 < model.error_estimate < 5e-3


def test_a_sphere_follows_brenner_and_jeffery_down_to_a_thousandth_of_its_radius():
    for gap in np.geomspace(1e-3, 300, 40):
        friction = unit_sphere_friction(gap)
        assert friction[2, 2] == pytest.approx(exact.brenner(gap), rel=5e-3)
        assert friction[5, 5] == pytest.approx(exact.jeffery(gap), rel=1e-3)


def test_a_sphere_reaches_the_lubrication_limits():
    friction = unit_sphere_friction(1e-3)[[0, 0, 4], [0, 4, 4]]
    np.testing.assert_allclose(friction, exact.sphere_lubrication(1e-3), rtol=5e-3)


@pytest.mark.parametrize(
    ("shape", "angle", "expected"),
    [
        (Sphere(1), 0.7, 1.5 * np.pi / 1e-5),
        (Spherocylinder(5, 1), np.pi / 2, 4 * 1.5 * np.pi / 1e-5**1.5),
        (Cylinder(1, 3), 0.0, 1.5 * np.pi * 1.5**4 / 1e-5**3),
        (BeadRod(3, 1), np.pi / 2, 3 * 1.5 * np.pi / 1e-5),
    ],
    ids=["point", "line", "face", "three points"],
)
def test_the_film_has_the_known_singularity_of_each_contact(shape, angle, expected):
    friction = film_friction(shape.unit_meridian(), angle, np.array([1e-5, 1e-6]))
    assert friction[0, 0, 2, 2] == pytest.approx(expected, rel=0.05)


def test_lubrication_carries_the_table_below_its_solves():
    shape, c, s = Spheroid(5, 1), 0.6, 0.8
    height = shape.contact_height(c) + 0.01
    friction = WallSolver(shape.unit_meridian(), 0.01).friction(height, c, s)
    assert mobility_error(blocks(resolved_model(shape).local(height, c, s)), friction).max() < 0.04


@each_shape
def test_the_mobility_of_the_gap_vanishes_at_contact(shape):
    c = np.concatenate([np.linspace(-1, 1, 201), np.geomspace(1e-6, 0.01, 30)])
    lever = shape.contact(c, np.sqrt(1 - c * c))[1] + 0 * c
    rate = np.stack([0 * c, 0 * c, 1 + 0 * c, lever * np.sin(0.8), -lever * np.cos(0.8), 0 * c], -1)
    touching, apart = (np.einsum("ni,nij,nj->n", rate, at_gap(shape, g, c), rate) for g in (0, 1))
    assert (touching / apart).max() < 3e-3


@each_shape
def test_the_factors_are_finite_and_regular_at_any_state(shape):
    gap = np.array([-0.01, 0, *np.geomspace(1e-8, 1e6, 200), np.inf])[:, None] * shape.thickness
    ends = np.geomspace(1e-12, 0.1, 100)
    angle = np.concatenate([[1e-30], ends, np.linspace(0.1, 3.1, 100), np.pi / 2 + ends])
    c, s = np.cos(angle), np.sin(angle)
    local = resolved_model(shape).local(shape.contact(c, s)[0] + gap, c, s)
    assert np.isfinite(local.slope).all()
    for rows in (local.plane.factor, local.cross.factor):
        factor = np.stack([np.stack(np.broadcast_arrays(*row), -1) for row in rows], -2)
        determinant = np.linalg.det(factor)
        assert (determinant * determinant[-1] > 0).all()  # a change of sign would pass zero


@each_shape
@given(gap=st.floats(-3, 1.5), c=st.floats(0.01, 0.99), side=st.sampled_from([-1, 1]))
def test_the_drift_is_the_derivative_of_the_mobility(shape, gap, c, side):
    model, axis = resolved_model(shape), tilted(side * c)
    height = shape.contact_height(c) + 10**gap * shape.thickness
    expected = divergence(partial(lab_mobility, model), height, axis, step=1e-7)
    np.testing.assert_allclose(lab_divergence(model, height, axis), expected, rtol=1e-4, atol=1e-6)


@each_shape
@pytest.mark.parametrize("gap", [1e-3, 0.1, 2.0])
def test_the_mobility_is_continuous_lying_flat_and_axisymmetric_upright(shape, gap):
    model = resolved_model(shape)

    def near(c, *axes):
        height = shape.contact_height(c) + gap * shape.thickness
        return lab_mobility(model, height, np.array(axes))

    above, below = near(0.0, (0.6, 0.8, 1e-14), (0.6, 0.8, -1e-14))
    assert mobility_error(above, np.linalg.inv(below)) < 1e-6
    upright, *others = near(1.0, (0, 0, 1), (0, 1e-13, 1), (-1e-13, 1e-13, -1))
    assert mobility_error(np.array(others), np.linalg.inv(upright)).max() < 1e-6


@each_shape
def test_the_drift_is_regular_at_the_pole(shape):
    model, height = resolved_model(shape), shape.length / 2 + 0.2 * shape.thickness
    axes = np.array([(0, 0, 1), (1e-9, 0, 1), (0, 1e-7, -1), (1e-5, 1e-5, 1)])
    drift, upright = lab_divergence(model, height, axes), lab_mobility(model, height, axes[0])
    sideways = drift - np.eye(6)[2] * drift[0, 2]
    # A flat end puts a kink in the gap. Its share of the drift, μ · radius / gap, cancels only
    # as well as the spline's slope is known.
    scale = np.sqrt(np.diag(upright) * upright[4, 4]) * shape.diameter / (0.4 * shape.thickness)
    assert np.abs(sideways / scale).max() < (1e-2 if isinstance(shape, Cylinder) else 1e-4)


@each_shape
def test_the_table_joins_the_analytic_model(shape):
    state = shape, shape.size * np.array([[20], [300], [1e6]]), tilted(np.array([0.1, -0.4, 0.9]))
    resolved, analytic = (mobility(*state, 1, model) for model in ("resolved", "analytic"))
    assert mobility_error(analytic, np.linalg.inv(resolved)).max() < 1e-4
    normal = np.array([resolved, analytic])[..., 2, 2]
    np.testing.assert_allclose(*(normal[:, :2] - normal[:, 2:]), rtol=3e-3)  # the 1/H term
    drifts = [mobility_divergence(*state, 1, model)[..., :3] for model in ("resolved", "analytic")]
    np.testing.assert_allclose(*drifts, atol=3e-4 * normal.max() / shape.size)


@each_shape
def test_the_quick_estimate_finds_where_the_analytic_model_is_off_by_a_tenth(shape):
    c, gap = np.linspace(-1, 1, 21), np.geomspace(0.01, 30, 60)[:, None]
    height = shape.contact_height(c) + gap * shape.thickness
    friction = np.linalg.inv(at_gap(shape, gap, c))
    error = mobility_error(mobility(shape, height, tilted(c), 1.0), friction)
    estimate = analytic_error(shape, height, c)
    assert error[estimate < 0.1].max() < 0.3
    assert error[estimate > 0.1].min() > 0.035


def test_all_sizes_share_one_table_and_its_arrays_rebuild_the_model():
    small, large = Spherocylinder(5 * 1.3e-7, 1.3e-7), SHAPES["spherocylinder"]
    model = resolved_model(small)
    assert np.array_equal(model.arrays()["table"], resolved_model(large).arrays()["table"])
    scale = np.repeat((small.length / large.length) ** np.array([0.5, 1.5]), 3)
    scaled = at_gap(small, 0.05, 0.3) * np.outer(scale, scale)
    np.testing.assert_allclose(scaled, at_gap(large, 0.05, 0.3), rtol=1e-7, atol=1e-12)
    state = small.length, tilted(0.3)
    rebuilt = resolved_model(small, model.arrays())
    assert np.array_equal(lab_mobility(rebuilt, *state), lab_mobility(model, *state))


def test_a_table_that_misses_one_percent_says_so(monkeypatch):
    arrays = resolved_model(Sphere(1)).arrays() | {"table_error": np.array([0.023])}
    monkeypatch.setattr(model_module, "table_arrays", lambda *_: arrays)
    with pytest.warns(PhysicsWarning, match=r"2\.3%"):
        resolved_model(Sphere(1))


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (Spheroid(51, 1), r"0\.1 to 50"),
        (Cylinder(1, 11), r"0\.1 to 50"),
        (BeadRod(40, 1), "30 beads"),
        (CustomParticle(Sphere(1), Sphere(1).bulk_friction()), "custom"),
    ],
)
def test_what_cannot_be_resolved_is_refused(shape, words):
    with pytest.raises(InputError, match=words):
        resolved_model(shape)


def test_rivals_compute_once_and_a_damaged_file_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("BD_CACHE_DIR", str(tmp_path))
    calls = []

    def compute():
        calls.append(1)
        return {"table": np.sort(np.sin(np.arange(300_000.0)))}

    with ThreadPoolExecutor(4) as pool:
        tables = [found["table"] for found in pool.map(cached, ["one"] * 4, [compute] * 4)]
    assert len(calls) == 1
    (tmp_path / "one").write_bytes((tmp_path / "one").read_bytes()[:-9])
    assert (np.array(tables) == cached("one", compute)["table"]).all()
    assert len(calls) == 2


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BD_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert cached("one", lambda: {"table": np.array([2.5])})["table"] == 2.5
