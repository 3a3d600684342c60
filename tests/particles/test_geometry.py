from dataclasses import dataclass

import numpy as np
import pytest
from scipy.integrate import quad

import bd
from particles.meridian import Line
from particles.mobility import mobility_model
from particles.shapes import Shape
from tests.systems import DISC, OBLATE, ROD, STRAIGHT_ROD


@pytest.mark.parametrize(
    "shape", [ROD, OBLATE, STRAIGHT_ROD, DISC, bd.BeadRod(3, 2e-7), bd.Sphere(3e-7)], ids=repr
)
def test_contact_is_at_the_lowest_point_of_the_outline(shape):
    x, r = np.concatenate([p.point(np.linspace(0, 1, 20001)) for p in shape.meridian()], axis=1)
    tilt = np.linspace(0.05, 3.1, 12)
    c, s = np.cos(tilt), np.sin(tilt)
    depth = np.outer(c, x) + np.outer(s, r)
    lowest = depth.argmax(axis=1)
    height, slope = shape.contact(c, s)
    assert height / depth.max(axis=1) == pytest.approx(1, abs=1e-6)
    assert (slope - (c * r[lowest] - s * x[lowest])) / shape.size == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    "p", [0.01, 0.4, 0.89, 0.9, 1 - 1e-5, 1 - 1e-13, 1, 1 + 1e-9, 1.001, 1.15, 1.16, 7, 300]
)
def test_spheroid_friction_matches_the_ellipsoid_integrals(p):
    a, b = 1.7 * p, 1.7

    def integral(weight):
        def integrand(log_t):
            t = np.exp(log_t)
            return t * weight(t) / (np.sqrt(a * a + t) * (b * b + t))

        return quad(integrand, -60, 90, epsabs=0, epsrel=1e-13, points=np.arange(-20, 30, 5))[0]

    chi = integral(lambda t: 1)
    along, across = integral(lambda t: 1 / (a * a + t)), integral(lambda t: 1 / (b * b + t))
    tumble = 16 * np.pi / 3 * (a * a + b * b) / (a * a * along + b * b * across)
    expected = (
        16 * np.pi / (chi + a * a * along),
        16 * np.pi / (chi + b * b * across),
        16 * np.pi / 3 / across,
        tumble,
    )
    shape = bd.Spheroid(2 * a, 2 * b)
    found = shape.bulk_friction()
    assert found[:4] == pytest.approx(expected, rel=1e-11)
    ratio = shape.aspect_ratio
    bretherton = (ratio - 1) * (ratio + 1) / (ratio**2 + 1)
    assert found.stresslet_rotation == pytest.approx(tumble * bretherton, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: bd.Spheroid(-1e-6, 1e-7), "length"),
        (lambda: bd.Sphere(np.nan), "diameter"),
        (lambda: bd.Spherocylinder(1e-7, 1e-6), "tip to tip"),
        (lambda: bd.BeadRod(2.5, 1e-7), "beads"),
        (lambda: bd.CustomParticle(ROD, (1e-6, -1e-6, 1e-18, 1e-18, 0)), "translation_perp"),
    ],
)
def test_impossible_shapes_are_refused(build, words):
    with pytest.raises(bd.InputError, match=words):
        build()


@dataclass(frozen=True)
class Cone(Shape):
    name = "cone"
    length: float
    diameter: float

    def meridian(self):
        tip, rim = (-self.length / 2, 0.0), (self.length / 2, self.diameter / 2)
        return Line(tip, rim), Line(rim, (rim[0], 0.0))

    def contact(self, c, s):  # symmetric, so that only the outline gives it away
        return bd.Cylinder(self.length, self.diameter).contact(c, s)


class Lopsided(bd.Spheroid):
    def contact(self, c, s):
        height, lever = super().contact(c, s)
        return height + 0.1 * self.length * c, lever - 0.1 * self.length * s


@pytest.mark.parametrize("shape", [Cone(2e-6, 1e-6), Lopsided(2e-6, 1e-6)], ids=str)
@pytest.mark.parametrize("model", ["analytic", "resolved", "none"])
def test_a_shape_whose_ends_differ_is_refused(shape, model):
    for particle in (shape, bd.CustomParticle(shape, (1.0, 1.0, 1.0, 1.0, 0.0))):
        with pytest.raises(bd.InputError, match="fore-aft symmetric"):
            mobility_model(particle, model)


def test_a_profile_of_a_million_points_is_refused():
    with pytest.raises(bd.InputError, match="up to 100,000 points"):
        bd.Profile(np.arange(1e6), np.ones(1_000_000))
