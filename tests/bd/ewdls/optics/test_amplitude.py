import numpy as np
import pytest
from scipy.special import jv

import bd
from bd.ewdls import Optics, amplitude
from bd.ewdls.optics.form_table import FormTable
from bd.ewdls.optics.scatterer import Scatterer
from particles.scattering import disc_amplitude

# Each shape with its radius as a function of x, and the x at which that is not smooth, in µm.
BODIES = [
    (bd.Sphere(diameter=4e-7), lambda x: np.sqrt(0.04 - x * x), [-0.2, 0.2]),
    (bd.Spheroid(length=1e-6, diameter=2e-7), lambda x: np.sqrt(0.01 - x * x / 25), [-0.5, 0.5]),
    (bd.Spheroid(length=2e-7, diameter=8e-7), lambda x: np.sqrt(0.16 - 16 * x * x), [-0.1, 0.1]),
    (bd.Cylinder(length=9e-7, diameter=3e-7), lambda x: 0.15 + 0 * x, [-0.45, 0.45]),
    (bd.Cylinder(length=1e-7, diameter=7e-7), lambda x: 0.35 + 0 * x, [-0.05, 0.05]),
    (
        bd.Spherocylinder(length=1e-6, diameter=4e-7),
        lambda x: np.sqrt(0.04 - np.maximum(np.abs(x) - 0.3, 0) ** 2),
        [-0.5, -0.3, 0.3, 0.5],
    ),
    (
        bd.BeadRod(beads=3, diameter=3e-7),
        lambda x: np.sqrt(0.0225 - (x - 0.3 * np.rint(x / 0.3)) ** 2),
        [-0.45, -0.15, 0.15, 0.45],
    ),
]
AXIS = np.array([0.48, -0.6, 0.64])
CENTRE = np.array([3e-7, -2e-7, 6e-7])


def mean_over_volume(radius, breaks, function):
    """Of function(points), over the body with the axis AXIS and its centre at CENTRE."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    nodes, widths = (nodes + 1) / 2, np.diff(breaks)[:, None]
    x, dx = (np.array(breaks[:-1])[:, None] + widths * nodes).ravel(), (widths * weights).ravel()
    r = radius(x)[:, None] * nodes
    volume = (dx * radius(x))[:, None] * r * weights
    first = np.cross(AXIS, [1, 0, 0]) / np.hypot(*AXIS[1:])
    angle = np.linspace(0, 2 * np.pi, 40, endpoint=False)[:, None]
    ring = np.cos(angle) * first + np.sin(angle) * np.cross(AXIS, first)
    points = CENTRE + 1e-6 * (x[:, None, None, None] * AXIS + r[..., None, None] * ring)
    return np.sum(volume * function(points).mean(axis=-1)) / volume.sum()


@pytest.mark.parametrize(("shape", "radius", "breaks"), BODIES)
def test_amplitude_is_the_volume_integral(shape, radius, breaks):
    optics = Optics(1.7e7, 6e6, 9e6, azimuth=0.4)
    q = [1.7e7 * np.cos(0.4), 1.7e7 * np.sin(0.4), 6e6]
    expected = mean_over_volume(radius, breaks, lambda p: np.exp(1j * p @ q - 4.5e6 * p[..., 2]))
    assert amplitude(shape, optics, CENTRE, 3 * AXIS) == pytest.approx(expected, rel=1e-7)


def test_amplitude_is_the_conjugate_of_the_field_of_the_induced_dipoles():
    shape, radius, breaks = BODIES[1]
    k, up, turn = 2 * np.pi / 5e-7, 0.4, 1.1
    along = 1.7 * np.sin(1.0)
    incident = k * np.array([along, 0, 1j * np.sqrt(along**2 - 1.33**2)])
    out = np.array([np.cos(up) * np.cos(turn), np.cos(up) * np.sin(turn), np.sin(up)])
    q = 1.33 * k * out - incident.real
    geometry = {
        "incidence": 1.0,
        "elevation": up,
        "in_plane": turn,
        "azimuth": np.arctan2(q[1], q[0]),
    }
    optics = Optics.from_angles(
        wavelength=5e-7,
        glass_index=1.7,
        liquid_index=1.33,
        polarisation="PS",
        polarisability_ratio=2.5,
        **geometry,
    )
    p_wave = np.array([-incident[2], 0, incident[0]]) / np.linalg.norm(incident)
    dipole = [-np.sin(turn), np.cos(turn), 0] @ (np.eye(3) + 1.5 * np.outer(AXIS, AXIS)) @ p_wave
    wave = mean_over_volume(radius, breaks, lambda p: np.exp(1j * p @ (incident - 1.33 * k * out)))
    assert amplitude(shape, optics, CENTRE, AXIS) == pytest.approx(np.conj(dipole * wave), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape",
    [
        bd.Cylinder(length=8e-6, diameter=1e-7),
        bd.Cylinder(length=1e-7, diameter=6e-6),
        bd.Spheroid(length=2e-8, diameter=1e-8),
    ],
)
def test_table_matches_the_formula_for_long_wide_and_tiny_bodies(shape):
    wave_vector = Optics(2.5e7, 1e7, 8e6).wave_vector
    axes = np.random.default_rng(0).normal(size=(2000, 3))
    a = axes @ wave_vector / np.linalg.norm(axes, axis=1)
    exact = shape.form_amplitude(a, wave_vector @ wave_vector - a * a)
    np.testing.assert_allclose(FormTable(shape, wave_vector).value(a), exact, rtol=1e-6)


def test_gradient_matches_finite_differences():
    fields = ([0.2, 1, 0.5j], [1, -0.3, 0.7])
    optics = Optics(1.3e7, -4e6, 9e6, polarisation=fields, polarisability_ratio=2.5, azimuth=0.7)
    shape = BODIES[5][0]
    (wave,) = Scatterer(shape, optics).waves
    tilt, azimuth = np.arccos(AXIS[2:]), np.arctan2(AXIS[1:2], AXIS[:1])
    value, by_tilt, by_azimuth = wave.on_grid(tilt, azimuth)[:, 0, 0]
    level = np.r_[-np.sin(azimuth), np.cos(azimuth), 0]
    turning = by_tilt * level + by_azimuth * np.cross(AXIS, level)
    gradient = np.r_[1j * wave.wave_vector * value, turning] / shape.volume
    for index, step in enumerate(np.diag([1e-12] * 3 + [1e-5] * 3)):
        ahead, behind = (
            amplitude(shape, optics, sign * step[:3], AXIS + sign * np.cross(step[3:], AXIS))
            for sign in (1, -1)
        )
        expected = (ahead - behind) / (2 * step[index])
        assert gradient[index] == pytest.approx(expected, rel=1e-6)


def test_a_forgotten_unit_is_refused():
    with pytest.raises(bd.InputError, match="check the units"):
        amplitude(bd.Sphere(diameter=1e-3), Optics(1e7, 0, 1e7), CENTRE, AXIS)


@pytest.mark.parametrize("size", [0.01, 0.5, 2, 5, 7.9, 12])
def test_disc_amplitude_is_the_bessel_function(size):
    x = size * np.exp(1j * np.linspace(0, np.pi, 9))
    np.testing.assert_allclose(disc_amplitude(x * x), 2 * jv(1, x) / x, rtol=1e-12)
