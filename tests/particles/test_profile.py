"""The user's own outline."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from particles.errors import InputError
from particles.shapes import BeadRod, Cylinder, Profile, Spheroid

ANGLES = np.linspace(0, np.pi, 121)
EVEN = np.linspace(-1, 1, 201)
TWINS = {
    "prolate": (Profile(-2e-6 * np.cos(ANGLES), 4e-7 * np.sin(ANGLES)), Spheroid(4e-6, 8e-7)),
    "oblate": (Profile(7 - 0.3 * np.cos(ANGLES), 1.1 * np.sin(ANGLES)), Spheroid(0.6, 2.2)),
    "cylinder": (Profile([0, 1.7], [0.2, 0.2]), Cylinder(1.7, 0.4)),
    "dumbbell": (Profile(EVEN, np.sqrt(np.abs(EVEN) * (1 - np.abs(EVEN)))), BeadRod(2, 1)),
}


@pytest.mark.parametrize(("profile", "twin"), TWINS.values(), ids=TWINS)
def test_a_sampled_outline_behaves_as_the_shape_itself(profile, twin):
    np.testing.assert_allclose(profile.bulk_friction(), twin.bulk_friction(), rtol=1e-3)
    c = np.linspace(-1, 1, 301)
    np.testing.assert_allclose(profile.contact_height(c), twin.contact_height(c), rtol=3e-3)
    assert profile.volume == pytest.approx(twin.volume, rel=1e-3, abs=0)
    q = (5 + 1j) / twin.length, (3 / twin.diameter) ** 2
    assert profile.form_amplitude(*q) == pytest.approx(twin.form_amplitude(*q), abs=1e-3)


@given(radii=st.lists(st.floats(0.05, 2), min_size=1, max_size=8), rounded=st.booleans())
def test_contact_is_at_the_lowest_point(radii, rounded):
    r = np.array([*radii, *radii[::-1]])
    x = np.linspace(-3, 3, len(r))
    if rounded:  # enough corners for the look-up
        x, r = -3 * np.cos(ANGLES), radii[0] * np.sin(ANGLES) ** 0.7
        r[-1] = 0
    angle = np.linspace(0, np.pi, 500)
    c, s = np.cos(angle), np.sin(angle)
    depths = np.outer(c, x) + np.outer(s, r)
    lowest = depths.argmax(axis=1)
    height, slope = Profile(x, r).contact(c, s)
    np.testing.assert_allclose(height, depths.max(axis=1), atol=1e-5)
    np.testing.assert_allclose(slope[1:-1], (r[lowest] * c - x[lowest] * s)[1:-1], atol=0.1)


def test_steps_in_the_radius_are_solved():
    spool = Profile([-1, -0.6, -0.6, 0.6, 0.6, 1], [0.5, 0.5, 0.2, 0.2, 0.5, 0.5])
    nested = [shape.bulk_friction()[:4] for shape in (Cylinder(2, 0.4), spool, Cylinder(2, 1))]
    assert (np.diff(nested, axis=0) > 0).all()


def test_equal_profiles_are_equal_whatever_held_their_numbers():
    assert {Profile(np.array([0, 1, 2]), [0, 0.3, 0])} == {Profile((0.0, 1.0, 2.0), (0, 0.3, 0))}


@pytest.mark.parametrize(
    ("x", "r", "words"),
    [
        ([0, 1, 2], [0, 1], "one r for each x"),
        ([], [], "increase"),
        ([2, 1, 0], [0, 1, 0], "increase"),
        ([0, 1, 2], [0, -1, 0], "negative"),
        ([0, 1, 2], [0, np.nan, 0], "finite"),
        ([0, 1, 2], ["0", "1", "0"], "list of lengths"),
        (1.0, 1.0, "list of lengths"),
        ([0, 0.8, 2], [0, 1, 0], "symmetric"),
        ([0, 1, 2], [1, 0.8, 0], "symmetric"),
        ([0, 1, 2, 3], [1, 0, 0, 1], "one piece"),
        ([0, 1, 1, 1, 2], [1, 1, 2, 1, 1], "doubles back"),
    ],
)
def test_impossible_profiles_are_refused(x, r, words):
    with pytest.raises(InputError, match=words):
        Profile(x, r)
