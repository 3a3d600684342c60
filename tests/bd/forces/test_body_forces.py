"""The tabulated forces against closed forms, and against sums that share none of their code."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants, integrate, special

from bd.errors import InputError
from bd.forces import Depletion, DoubleLayer, VanDerWaals
from bd.forces.base import Setting
from particles.shapes import BeadRod, Cylinder, Sphere, Spherocylinder, Spheroid
from tests.bd.forces.common import BEADS, CAPSULE, DISC, KT, OBLATE, ROD, SHAPES, energy_at

TILTS = np.array([0.0, 0.004, 0.05, 0.4, 0.9, 1.3, 1.53, 1.568, np.pi / 2, 2.2])
HAMAKER = VanDerWaals(hamaker_constant=6e-21, cutoff="1.5 nm")
DEPLETION = Depletion(depletant_radius="40 nm", osmotic_pressure="1.3 Pa")


def layer(salt="0.2 mM", **keys):
    return DoubleLayer(
        particle_potential="-35 mV", wall_potential="-70 mV", salt_concentration=salt, **keys
    )


def textbook(force):
    """κ and ε Ψ_p Ψ_w."""
    charge, permittivity = force.valence * constants.e, force.relative_permittivity
    permittivity *= constants.epsilon_0
    ions = constants.Avogadro * force.salt_concentration
    gammas = np.tanh(charge * np.array([force.particle_potential, force.wall_potential]) / (4 * KT))
    kappa = np.sqrt(2 * ions * charge**2 / (permittivity * KT))
    return kappa, 16 * permittivity * (KT / charge) ** 2 * gammas.prod()


def hamaker_sphere(distance, a):
    far = distance + 2 * a
    return -HAMAKER.hamaker_constant / 6 * (a / distance + a / far + np.log(distance / far))


def cap_volume(depth, radius):
    depth = np.clip(depth, 0, 2 * radius)
    return np.pi * depth**2 * (radius - depth / 3)


def test_debye_length_of_a_millimolar_salt():
    assert layer("1 mM").debye_length(KT) == pytest.approx(9.61e-9, rel=1e-3)
    assert layer("1 mM", valence=2).debye_length(KT) == pytest.approx(4.81e-9, rel=1e-3)


@pytest.mark.parametrize("diameter", [20e-9, 0.3e-6, 9e-6])
@pytest.mark.parametrize("valence", [1, 2])
def test_double_layer_is_the_sphere_plate_law(diameter, valence):
    force = layer(valence=valence, relative_permittivity=65)
    kappa, strength = textbook(force)
    gap = np.array([0.0, 0.7, 3.0, 11.0])[:, None] / kappa
    expected = 2 * np.pi * diameter * strength * np.exp(-kappa * gap) + 0 * TILTS
    for ball in (Sphere(diameter), Spheroid(diameter, diameter)):
        np.testing.assert_allclose(energy_at(force, ball, gap, TILTS), expected, rtol=1e-4)


def test_double_layer_of_beads_is_a_sum_of_spheres():
    kappa, strength = textbook(layer())
    rises = np.abs(np.cos(TILTS))[:, None] * BEADS.diameter * np.arange(3)
    expected = 2 * np.pi * BEADS.diameter * strength * np.exp(-kappa * rises).sum(axis=1)
    np.testing.assert_allclose(energy_at(layer(), BEADS, 0.0, TILTS), expected, rtol=1e-4)


@pytest.mark.parametrize(("kappa_a", "error"), [(1, 0.04), (3, 0.007), (10, 0.001)])
def test_double_layer_against_the_exact_long_cylinder(kappa_a, error):
    kappa, strength = textbook(layer())
    a = kappa_a / kappa
    short, long = (energy_at(layer(), Cylinder(n * a, 2 * a), 0.0, np.pi / 2) for n in (20, 40))
    per_length = 2 * np.pi * strength / special.k0e(kappa_a)
    assert (long - short) / (20 * a * per_length) == pytest.approx(1, abs=error)


@pytest.mark.parametrize("shape", [Spheroid(12e-6, 3e-6), Spheroid(3e-6, 9e-6)])
@pytest.mark.slow
def test_thin_double_layer_is_derjaguin_for_a_tilted_spheroid(shape):
    force = layer("100 mM")  # Derjaguin's error, 1/(κ × the least radius of curvature), is 0.3 %
    height = shape.contact_height(np.cos(TILTS))
    mean_radius = shape.length * shape.diameter**2 / 8 / height**2  # 1/√(Gaussian curvature)
    expected = 4 * np.pi * mean_radius * textbook(force)[1]
    np.testing.assert_allclose(energy_at(force, shape, 0.0, TILTS), expected, rtol=4e-3)


def test_double_layer_on_a_face_is_the_plate_law():
    force, platelet = layer("10 mM"), Cylinder(length=0.2e-6, diameter=8e-6)
    kappa, strength = textbook(force)
    expected = 2 * kappa * strength * np.pi * platelet.diameter**2 / 4
    assert energy_at(force, platelet, 0.0) / expected == pytest.approx(1, abs=3e-3)


def test_a_flat_rod_is_repelled_more_than_an_upright_one():
    upright, flat = energy_at(layer(), CAPSULE, 30e-9, [0.0, np.pi / 2])
    assert flat > 5 * upright > 0


def test_van_der_waals_of_spheres_and_beads():
    gap = np.append(0, np.geomspace(1e-10, 1e-5, 30))[:, None]
    distance, a = gap + HAMAKER.cutoff, BEADS.diameter / 2
    actual = energy_at(HAMAKER, Sphere(2 * a), gap)
    np.testing.assert_allclose(actual, hamaker_sphere(distance, a), rtol=1e-5)
    expected = sum(hamaker_sphere(distance + 2 * a * k * abs(np.cos(TILTS)), a) for k in range(3))
    np.testing.assert_allclose(energy_at(HAMAKER, BEADS, gap, TILTS), expected, rtol=1e-4)


@pytest.mark.parametrize("shape", [ROD, OBLATE])
def test_van_der_waals_of_a_spheroid_is_that_of_a_stretched_sphere(shape):
    gap = np.append(0, np.geomspace(1e-10, 1e-5, 30))[:, None]
    height = shape.contact_height(np.cos(TILTS))
    stretch = shape.length * shape.diameter**2 / 8 / height**3
    expected = stretch * hamaker_sphere(gap + HAMAKER.cutoff, height)
    np.testing.assert_allclose(energy_at(HAMAKER, shape, gap, TILTS), expected, rtol=1e-4)


@pytest.mark.parametrize("retardation", [None, 19e-9])
@pytest.mark.parametrize("gap", [0.0, 25e-9, 0.4e-6])
def test_van_der_waals_of_a_disc_from_the_plate_law(retardation, gap):
    force = VanDerWaals(hamaker_constant=6e-21, cutoff=1.5e-9, retardation_length=retardation)
    radius, near = DISC.diameter / 2, gap + force.cutoff

    def plates(distance):
        return -6e-21 / (12 * np.pi * distance**2 * (1 + distance / (retardation or np.inf)))

    def rim(angle):
        return plates(near + radius * (1 - np.cos(angle))) * np.cos(angle) * radius * DISC.length

    face_on = np.pi * radius**2 * (plates(near) - plates(near + DISC.length))
    edge_on = 2 * integrate.quad(rim, 0, np.pi, epsabs=0, points=[0.1])[0]
    actual = energy_at(force, DISC, gap, [0.0, np.pi / 2])
    np.testing.assert_allclose(actual, [face_on, edge_on], rtol=1e-4)


def test_depletion_of_a_sphere():
    a, radius, gap = 0.35e-6, 40e-9, np.linspace(0, 100e-9, 77)
    force = Depletion(depletant_radius=radius, volume_fraction=0.03)
    pressure = 0.03 * KT / (4 / 3 * np.pi * radius**3)
    expected = -pressure * cap_volume(2 * radius - gap, a + radius)
    actual = energy_at(force, Sphere(2 * a), gap)
    np.testing.assert_allclose(actual, expected, atol=2e-4 * -expected[0], rtol=0)
    assert not actual[gap > 2 * radius].any()


def grown_radius(shape, x, margin):
    """The radius at x of the body grown by `margin`, from each shape's own geometry."""
    a, half = shape.diameter / 2, shape.length / 2
    if isinstance(shape, BeadRod):
        beyond = np.abs(x - 2 * a * np.clip(np.round(x / (2 * a)), -1, 1))
        return np.sqrt((a + margin) ** 2 - beyond**2)
    if isinstance(shape, Spherocylinder):
        return np.sqrt((a + margin) ** 2 - np.maximum(np.abs(x) - half + a, 0) ** 2)
    if isinstance(shape, Cylinder):
        return a + np.sqrt(margin**2 - np.maximum(np.abs(x) - half, 0) ** 2)
    c = np.cos(np.linspace(np.pi, 0, 20001))
    s, support = np.sqrt(1 - c * c), shape.contact_height(c)
    return np.interp(x, c * (half**2 / support + margin), s * (a**2 / support + margin))


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("margin", [15e-9, 120e-9])
def test_depletion_against_slices_of_the_grown_body(shape, margin):
    force = Depletion(depletant_radius=margin, osmotic_pressure=1.3)
    edges = np.linspace(-1, 1, 40001) * (shape.length / 2 + margin)
    x, dx = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    radius = grown_radius(shape, x, margin)
    gaps = margin * np.array([0.0, 0.37, 1.1, 1.8])
    for tilt in TILTS[1:]:
        centres = gaps[:, None] + shape.contact_height(np.cos(tilt)) + x * np.cos(tilt)
        cut = np.clip((centres - margin) / (radius * np.sin(tilt)), -1, 1)
        volume = np.sum(radius**2 * (np.arccos(cut) - cut * np.sqrt(1 - cut**2)), axis=1) * dx
        actual = energy_at(force, shape, gaps, tilt)
        np.testing.assert_allclose(actual, -1.3 * volume, atol=1e-3 * 1.3 * volume[0], rtol=0)


@pytest.mark.parametrize("force", [layer(), HAMAKER, DEPLETION], ids=lambda f: type(f).__name__)
@pytest.mark.parametrize(("shape", "kink"), [(CAPSULE, np.pi / 2), (BEADS, np.pi / 2), (DISC, 0.0)])
def test_the_torque_does_not_jump_where_the_gap_has_its_kink(force, shape, kink):
    gap, step = 20e-9, 1e-7
    fall = (
        shape.contact_height(np.cos(kink))
        - shape.contact(np.cos(kink + step), np.sin(kink + step))[0]
    )
    level, tilted = energy_at(force, shape, [gap, gap + fall], [kink, kink + step])
    at_fixed_gap = level - energy_at(force, shape, gap + fall, kink)
    assert abs(tilted - level) < 0.01 * abs(at_fixed_gap)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.sampled_from([layer(), HAMAKER, DEPLETION]),
    st.sampled_from(list(SHAPES.values())),
    st.floats(0, 1e3) | st.floats(0, 1e-7),
    st.floats(0, np.pi),
)
def test_energies_are_finite_and_fore_aft_symmetric(force, shape, gap, tilt):
    energy, mirrored = energy_at(force, shape, gap, [tilt, np.pi - tilt]) / KT
    assert np.isfinite(energy)
    assert energy == pytest.approx(mirrored, rel=1e-8, abs=1e-12)


def test_warnings_outside_the_ranges_of_validity():
    setting = Setting(ROD, KT)
    assert layer().warnings(setting) == []
    assert "Debye length" in layer("1 uM").warnings(setting)[0]
    assert "ionic strength" in layer("0.3 M").warnings(setting)[0]
    assert Depletion(depletant_radius=4e-8, volume_fraction=0.1).warnings(setting) == []
    assert len(Depletion(depletant_radius=4e-7, volume_fraction=0.3).warnings(setting)) == 2


def test_a_range_out_of_all_proportion_is_refused():
    with pytest.raises(InputError, match="cutoff"):
        VanDerWaals(hamaker_constant=1e-20, cutoff=0.2).check(Setting(ROD, KT))
