import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bd
from bd.physics.size_classes import class_rule
from bd.runfile import Polydispersity

ROD = bd.Spheroid(length=1.3e-6, diameter=2.6e-7)
spreads = st.floats(0.01, 0.6)


def factors_of(particles, shape=ROD, **spread):
    counts, factors = class_rule(Polydispersity(**spread), shape, particles)
    assert counts.sum() == particles
    assert counts.min() > 0
    assert len(counts) <= 12
    return np.repeat(factors, counts, axis=0)


@given(st.integers(4, 20_000), spreads, spreads | st.none())
def test_the_means_and_variances_are_those_asked_for(particles, first, second):
    keys = {"size": first} if second is None else {"length": first, "diameter": second}
    factors = factors_of(particles, **keys)
    np.testing.assert_allclose(factors.mean(axis=0), 1, rtol=1e-12)
    np.testing.assert_allclose(factors.std(axis=0), [first, second or first], rtol=1e-9)
    if second is None:
        np.testing.assert_array_equal(*factors.T)
    elif particles > 200:
        assert abs(np.corrcoef(factors.T)[0, 1]) < 0.03


@pytest.mark.parametrize(("spread", "tolerance"), [(0.1, 5e-4), (0.2, 5e-3)])
def test_the_tail_that_light_sees_is_log_normal(spread, tolerance):
    size = factors_of(1000, size=spread)[:, 0]
    exact = (1 + spread**2) ** -5  # ⟨a⁵⟩/⟨a⁶⟩, to which the first cumulant is proportional
    assert np.mean(size**5) / np.mean(size**6) == pytest.approx(exact, rel=tolerance)


def test_a_measured_list_keeps_its_moments_its_correlation_and_its_two_peaks():
    random = np.random.default_rng(3)
    length = np.repeat([1e-6, 2e-6], [210, 90]) * random.lognormal(0, 0.04, 300)
    diameter = 2.6e-7 * (length / 1.3e-6) ** 0.3 * random.lognormal(0, 0.06, 300)
    found = factors_of(1000, lengths=length, diameters=diameter) * [1.3e-6, 2.6e-7]
    measured = np.c_[length, diameter]
    np.testing.assert_allclose(found.mean(axis=0), measured.mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(found.std(axis=0), measured.std(axis=0), rtol=1e-9)
    assert np.corrcoef(found.T)[0, 1] == pytest.approx(np.corrcoef(measured.T)[0, 1], abs=0.08)
    assert not np.any((found[:, 0] > 1.2e-6) & (found[:, 0] < 1.7e-6))


def test_a_mixture_of_two_sizes_has_just_those():
    found = factors_of(100, bd.Sphere(2e-6), diameters=[1e-6, 3e-6, 1e-6, 1e-6])
    np.testing.assert_array_equal(found[:, 0], np.repeat([1e-6 / 2e-6, 3e-6 / 2e-6], [75, 25]))


def test_no_spread_is_one_class():
    np.testing.assert_array_equal(factors_of(30, size=0), np.ones((30, 2)))
