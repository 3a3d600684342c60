import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import zeta

import bd
from particles.light import t_matrix as solver
from particles.light.far_field import Beam, far_fields
from particles.light.harmonics import plane_wave, regular_waves
from particles.light.t_matrix import t_matrix

K = 2 * np.pi * 1.33 / 532e-9
GOLD, SILVER = (0.54 + 2.23j) / 1.33, (0.05 + 3.43j) / 1.33
AXES = np.array([[0.48, -0.6, 0.64], [0, 0, 1], [1, 0, 0], [0.6, 0, -0.8]])
X, Y, Z = np.eye(3)
EDGED = [
    bd.Cylinder(length=4e-7, diameter=1.5e-7),
    bd.Cylinder(length=8e-8, diameter=3e-7),
    bd.BeadRod(beads=2, diameter=2e-7),
    bd.Profile(
        x=np.array([-4, -2, -1, -1, 1, 1, 2, 4]) * 5e-8, r=np.array([0, 9, 9, 4, 4, 9, 9, 0]) * 1e-8
    ),
]


def far_field(shape, index, incident, outgoing, axes=AXES):
    """Each beam is (direction, vector)."""
    first, second = (Beam(K * np.array(k), np.array(e)) for k, e in (incident, outgoing))
    return far_fields(shape, index, first, [second])[0][0].value(axes)


def evanescent(along, turn=0.0):
    """A P wave."""
    level, up = np.array([np.cos(turn), np.sin(turn), 0]), 1j * np.sqrt(along**2 - 1)
    return along * level + up * Z, along * Z - up * level


@given(st.floats(1, 1.4), st.floats(-3, 3))
def test_spherical_waves_sum_to_an_evanescent_wave(along, turn):
    direction, field = evanescent(along, turn)
    waves = regular_waves(np.array([-0.7]), np.array([1.1]), 16, 16)[:, 0]
    # At azimuth 0, the waves −m are the mirror images of the waves m.
    mirror = (-1.0) ** np.arange(17)[:, None, None] * np.outer([-1, 1, -1], [1, -1])
    waves = np.concatenate([(waves * mirror[..., None])[:0:-1], waves])
    total = np.einsum("mcan,man->c", waves, plane_wave(direction, field, 16))
    np.testing.assert_allclose(total, field * np.exp(1j * direction @ [1.1, 0, -0.7]), atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("diameter", "index"), [(1e-8, SILVER), (2e-7, GOLD), (4e-7, 1.2), (8e-7, 2.5 / 1.33)]
)
def test_mie_series(diameter, index):
    miepython = pytest.importorskip("miepython")
    almost = bd.Spheroid(length=diameter * (1 + 1e-9), diameter=diameter)  # for the surface solver
    for angle in 0.3, 2.0:
        out = np.array([np.sin(angle), 0, np.cos(angle)])
        size = K * diameter / 2
        amplitudes = miepython.S1_S2(np.conj(index), size, np.cos(angle), norm="wiscombe")
        for expected, first, second in zip(amplitudes, (Y, X), (Y, np.cross(Y, out)), strict=True):
            for shape in bd.Sphere(diameter=diameter), almost:
                found = far_field(shape, index, (Z, first), (out, second))
                np.testing.assert_allclose(abs(found), abs(expected[0]) / K, rtol=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("shape", EDGED)
def test_optical_theorem(shape):
    index, axis = 2.5 / 1.33, AXES[:1]
    extinction = 4 * np.pi / K * far_field(shape, index, (Z, X), (Z, X), axis)[0].imag
    cos, weights = np.polynomial.legendre.leggauss(7)
    turns = np.arange(12) * np.pi / 6
    outgoing = []
    for c in cos:
        for turn in turns:
            across = np.array([-np.sin(turn), np.cos(turn), 0])
            out = np.sqrt(1 - c * c) * np.cross(across, Z) + c * Z
            outgoing += [Beam(K * out, across), Beam(K * out, np.cross(across, out))]
    fields = far_fields(shape, index, Beam(K * Z, X), outgoing)[0]
    power = np.reshape([abs(field.value(axis)) ** 2 for field in fields], (7, -1)).sum(axis=1)
    assert weights @ power * np.pi / 6 == pytest.approx(extinction, rel=5e-4, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "index"), [(EDGED[0], GOLD), (EDGED[2], 2.5 / 1.33)])
def test_reciprocity_with_an_evanescent_wave(shape, index):
    (first, field), out, analyser = evanescent(1.2, 0.4), np.array([0, 0.8, 0.6]), X
    forth = far_field(shape, index, (first, field), (out, analyser))
    back = far_field(shape, index, (-out, analyser), (-first, field))
    np.testing.assert_allclose(forth, back, rtol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [*EDGED, bd.Spherocylinder(length=2e-6, diameter=1e-7)])
def test_weak_contrast_gives_the_form_amplitude(shape):
    (direction, field), out, analyser = (
        evanescent(1.25),
        np.array([0.6, 0.64, 0.48]),
        [0, -0.6, 0.8],
    )
    q = K * (direction - out)
    form = shape.form_amplitude(AXES @ q, q @ q - (AXES @ q) ** 2)
    expected = K**2 / (4 * np.pi) * 2e-6 * shape.volume * (field @ analyser) * form
    found = far_field(shape, 1 + 1e-6, (direction, field), (out, analyser))
    np.testing.assert_allclose(found, expected, rtol=1e-3)


@pytest.mark.parametrize("ratio", [0.2, 3, 20])
@pytest.mark.parametrize("index", [2.5 / 1.33, SILVER])
def test_a_small_spheroid_is_a_dipole(ratio, index):
    shape = bd.Spheroid(length=5e-10 * min(ratio, 1), diameter=5e-10 / max(ratio, 1))
    e = np.sqrt(1 - 1 / ratio**2 + 0j)
    along = ((1 - e * e) / e**2 * (np.arctanh(e) / e - 1)).real
    depolarisation = np.array([along, (1 - along) / 2])
    expected = K**2 / (4 * np.pi) * shape.volume / (depolarisation + 1 / (index**2 - 1))
    found = far_field(shape, index, (Z, X), (Y, X), np.array([X, Z]))
    np.testing.assert_allclose(found, expected, rtol=5e-4)


def test_touching_conductors_across_their_axis():
    """Two spheres of radius a have the polarisability (3/2) ζ(3) a³."""
    found = far_field(bd.BeadRod(beads=2, diameter=2e-11), 90.0, (Z, X), (Y, X), Z)
    assert found == pytest.approx(K**2 * 1.5 * zeta(3) * 1e-33, rel=2e-3, abs=0)


@pytest.mark.slow
def test_the_mesh_is_refined_until_the_estimate_is_met_and_the_estimate_holds(monkeypatch):
    wire = bd.Spherocylinder(length=1e-6, diameter=5e-8)
    usual = t_matrix(wire, K, SILVER)
    monkeypatch.setattr(solver, "_TARGET", 1e-6)
    finest = solver._converged(solver._scaled(wire.meridian(), K), SILVER, 1.4)
    assert finest.error < usual.error < 2e-3
    assert solver._change(usual.modes, finest.modes) < 2 * usual.error


@pytest.mark.slow
def test_the_amplitude_is_smooth_in_the_size():
    sizes = np.linspace(1, 1.3, 13)  # over which the mesh gains nodes
    shapes = [bd.Spherocylinder(length=5e-7 * size, diameter=2e-7) for size in sizes]
    values = np.array([far_field(shape, 1.2, (X, Z), (Y, Z), Z) for shape in shapes])
    smooth = np.polyval(np.polyfit(sizes - 1.15, values, 6), sizes - 1.15)
    np.testing.assert_allclose(values, smooth, rtol=1e-5)


def test_a_solve_is_cached_and_the_cache_is_bounded(monkeypatch, tmp_path):
    monkeypatch.setenv("BD_CACHE_DIR", str(tmp_path))
    shape = bd.Spheroid(length=7e-8, diameter=3e-8)
    first = t_matrix(shape, K, 1.31)
    solver._remembered.cache_clear()
    with monkeypatch.context() as patch:
        patch.setattr(solver, "solve", None)
        np.testing.assert_array_equal(t_matrix(shape, K, 1.31, reach=1.3).modes, first.modes)
    monkeypatch.setattr(solver, "_CACHE_BYTES", 1)
    assert not np.array_equal(t_matrix(shape, K, 1.32).modes, first.modes)
    assert len(list((tmp_path / "light").iterdir())) == 1


@pytest.mark.parametrize(
    ("shape", "index", "message"),
    [
        (bd.Cylinder(length=3e-5, diameter=1e-6), 1.2, "spans 75 wavelengths"),
        (bd.Sphere(diameter=1.0), 1.2, "check its unit"),
        (bd.BeadRod(beads=300, diameter=1e-8), 1.2, "too many edges"),
        (bd.Cylinder(length=1e-13, diameter=1e-13), 1.2, "no refractive index"),
        (bd.Sphere(diameter=1e-7), 1e6, "beyond any material"),
    ],
)
def test_refusals(shape, index, message):
    with pytest.raises(bd.InputError, match=message):
        far_field(shape, index, (Z, X), (Y, X))


@pytest.mark.slow
def test_a_metal_point_is_refused(monkeypatch):
    monkeypatch.setattr(solver, "_FINEST_LEVEL", 2)
    with pytest.raises(bd.InputError, match=r"does not converge.*rounded shape"):
        t_matrix(bd.Profile(x=[-6e-8, 0, 6e-8], r=[0, 2e-8, 0]), K, SILVER)
