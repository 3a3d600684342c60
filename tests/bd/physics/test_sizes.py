import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bd
from bd.forces.double_layer import _log_surface_integral
from bd.physics.system import System
from tests.systems import KT, OBLATE, ROD, STRAIGHT_ROD, settling, spec_of

BALL = bd.Sphere(diameter=4e-7)


def sample(shape, forces=None, wall=None, **spread):
    return System(spec_of(shape, forces, wall=wall) | {"polydispersity": spread})


def mean(sizes, function):
    return sum(weight * function(size.shape) for weight, size in sizes)


@given(st.floats(0.01, 0.3), st.floats(0.01, 0.3), st.sampled_from([ROD, OBLATE]))
def test_the_means_and_spreads_are_those_asked_for(length, diameter, shape):
    sizes = sample(shape, length=length, diameter=diameter).sizes()
    assert mean(sizes, lambda _: 1) == pytest.approx(1)
    for key, spread in ("length", length), ("diameter", diameter):
        factors = np.array([getattr(size.shape, key) / getattr(shape, key) for _, size in sizes])
        weights = np.array([weight for weight, _ in sizes])
        assert weights @ factors == pytest.approx(1, rel=1e-4)
        assert np.sqrt(weights @ (factors - 1) ** 2) == pytest.approx(spread, rel=5e-3)


@pytest.mark.parametrize("q", [1e6, 2e7, 5e7])
@pytest.mark.parametrize("spread", [0.05, 0.15, 0.3])
def test_scattered_light_is_summed_through_its_fringes(spread, q):
    def light(diameter):
        x = q * diameter / 2
        return (np.sin(x) - x * np.cos(x)) ** 2 / diameter

    sigma = np.sqrt(np.log1p(spread**2))
    sizes = stats.lognorm(sigma, scale=BALL.diameter * np.exp(-(sigma**2) / 2))
    diameter = np.linspace(1e-9, 8 * BALL.diameter, 20_001)
    exact = np.trapezoid(light(diameter) * sizes.pdf(diameter), diameter)
    found = mean(sample(BALL, size=spread).sizes(2, q), lambda shape: light(shape.diameter))
    assert found / exact == pytest.approx(1, rel=2e-3)


def test_a_measured_list_is_summed_with_a_few_of_its_particles():
    random = np.random.default_rng(2)
    lengths = ROD.length * np.append(random.normal(0.9, 0.07, 300), random.normal(1.3, 0.05, 100))
    diameters = ROD.diameter * np.sqrt(lengths / ROD.length) * random.normal(1, 0.05, 400)
    sizes = sample(ROD, lengths=lengths, diameters=diameters).sizes(2, 5e6)

    def light(length, diameter):
        return (length * diameter**2 * np.sinc(5e6 * length / 8)) ** 2 / diameter

    assert len(sizes) < 60
    found = mean(sizes, lambda shape: light(shape.length, shape.diameter))
    assert found / light(lengths, diameters).mean() == pytest.approx(1, rel=2e-3)


def test_a_given_weight_scales_with_the_volume():
    size = sample(ROD, settling(3e-7), size=0.1).of_size(1.2, 0.9)
    assert size.spec.forces.gravity.weight * 3e-7 / KT == pytest.approx(1.2 * 0.9**2)


def test_held_sizes_are_counted_and_free_ones_have_a_concentration():
    kappa, factor = 6e6, 1.3
    held = sample(BALL, settling(3e-7), size=0.1).of_size(factor, factor)
    assert np.exp(held.log_density(kappa)) == pytest.approx(1 / (1 + kappa * 3e-7 / factor**3))
    free = sample(BALL, size=0.1).of_size(factor, factor)
    assert np.exp(free.log_density(kappa)) * kappa == pytest.approx(1)


@pytest.mark.parametrize(
    "shape",
    [
        bd.BeadRod(beads=3, diameter=2e-7),
        bd.Profile(x=[-3e-7, 0, 3e-7], r=[0, 1e-7, 0]),
        bd.CustomParticle(ROD, ROD.bulk_friction()),
    ],
    ids=lambda shape: shape.name,
)
@pytest.mark.slow
def test_every_shape_scales(shape):
    scaled = sample(shape, size=0.1).of_size(1.5, 1.5).shape
    ratios = np.divide(scaled.bulk_friction(), shape.bulk_friction())
    assert ratios == pytest.approx(1.5 ** np.array([1, 1, 3, 3, 3]))
    assert scaled.volume / shape.volume == pytest.approx(1.5**3)


@pytest.mark.parametrize(
    ("shape", "spread", "words"),
    [
        (ROD, {"size": 10}, "write 10 % as 0.1"),
        (ROD, {"size": 0.1, "length": 0.1}, "give size; or"),
        (ROD, {}, "give size; or"),
        (BALL, {"length": 0.1}, "cannot change its proportions"),
        (ROD, {"lengths": [1e-6, 2e-6], "diameters": [1e-7]}, "one entry for each"),
        (ROD, {"lengths": [1e-6, -2e-6]}, "positive lengths"),
        (ROD, {"size": 0.2, "wall": {"separation": 3.5e-7}}, "the largest particle"),
    ],
)
def test_a_spread_with_no_meaning_is_refused(shape, spread, words):
    with pytest.raises(bd.InputError, match=words):
        sample(shape, **spread)


def test_what_is_doubtful_about_a_spread_is_said():
    with pytest.warns(bd.PhysicsWarning, match="have a mean of"):
        sample(ROD, lengths=["2 um", "3 um"])
    stub = bd.Spherocylinder(length=5e-7, diameter=4e-7)
    assert "made spheres" in sample(stub, length=0.2).warnings(1e7)[0]
    assert sample(STRAIGHT_ROD, length=0.2).warnings(1e7) == []
    assert "wall.ceiling" in sample(BALL, settling(0.01), size=0.1).warnings(1e7)[0]
    assert sample(BALL, settling(0.01), {"ceiling": 1e-3}, size=0.1).warnings(1e7) == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")
@pytest.mark.parametrize("shape", [bd.Spheroid(2e-6, 1.5e-7), bd.Spheroid(2e-7, 1e-6)])
def test_the_first_cumulant_is_converged_in_the_sizes(shape, monkeypatch):
    optics = bd.ewdls.Optics(2.2e7, 1.1e7, 9e6)
    found = bd.ewdls.first_cumulant(sample(shape, settling(1.5e-7), size=0.15), optics)
    monkeypatch.setattr("bd.physics.sizes._node_count", lambda *_: 100)
    finer = bd.ewdls.first_cumulant(sample(shape, settling(1.5e-7), size=0.15), optics)
    assert found / finer == pytest.approx(1, rel=2e-3)


@pytest.mark.slow
def test_a_sum_over_many_sizes_builds_each_force_table_once():
    layer = {"particle_potential": -0.04, "wall_potential": -0.05, "salt_concentration": 1}
    forces = settling(4e-7) | {"double_layer": layer}
    rods = sample(ROD, forces, wall={"hydrodynamics": "none"}, length=0.2, diameter=0.1)
    _log_surface_integral.cache_clear()
    bd.ewdls.first_cumulant(rods, bd.ewdls.Optics(q_parallel=1e7, q_normal=5e6, kappa=1e7))
    tables = _log_surface_integral.cache_info()
    assert 16 < tables.misses == tables.currsize
