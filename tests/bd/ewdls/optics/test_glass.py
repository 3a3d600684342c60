"""Reflection, detection through the glass, and exact scattering, as `Optics` offers them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import bd
from bd.ewdls import Optics, amplitude, first_cumulant
from bd.ewdls.optics.scatterer import Scatterer
from bd.physics.equilibrium.landscape import axes_at
from particles.quadrature import composite_gauss
from tests.bd.ewdls.oracles import KT, beams, run_file

pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")

ROWS = json.loads((Path(__file__).parent / "light.json").read_text())
ROD = bd.Spheroid(length=6e-7, diameter=2e-7)
AXES = np.array([[0.48, -0.6, 0.64], [0, 0, 1], [1, 0, 0]])
CENTRE = [1e-7, -2e-7, 4e-7]
K = 2 * np.pi * 1.33 / 532e-9


def along_x(optics):
    """With the incident beam along +x."""
    x, y, _ = optics.geometry.incident.real
    return replace(optics, azimuth=-np.arctan2(y, x))


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS)
def test_reference_solutions(row):
    spec = run_file(row["particle"], forces={"gravity": {"weight": KT / 5e-7}})
    reflected = Optics.from_angles(**row["optics"], particle_index=complex(*row["particle_index"]))
    direct = replace(reflected, reflection=False)
    expected = row["first_cumulant_direct"], row["first_cumulant_reflected"]
    np.testing.assert_allclose(first_cumulant(spec, [direct, reflected]), expected, rtol=1e-3)
    b = amplitude(bd.load_spec(spec).particle, along_x(direct), [0, 0, 0], row["orientations"])
    np.testing.assert_allclose(abs(b) ** 2, row["cross_sections"], rtol=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("glass", "incidence", "expected"),
    [(1.73, 57, [31.15, 425.3, 49.43, 394.1]), (1.52, 70, [29.97, 419.6, 50.37, 402.1])],
)
def test_sphere_against_all_orders_of_scattering(glass, incidence, expected):
    spec = run_file({"shape": "sphere", "diameter": 2e-7}, "resolved")
    spec["fluid"] = {"viscosity": 1e-3, "temperature": 293.15}
    angles = (5, 10), (5, 60), (20, 10), (45, 60)
    settings = [beams(*pair, incidence, glass_index=glass, particle_index=1.59) for pair in angles]
    np.testing.assert_allclose(first_cumulant(spec, settings), expected, rtol=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("normal", [False, True])
def test_the_power_into_both_media_is_sommerfeld_s(normal):
    """A dipole along the wall, or normal to it: this weighs S and P on both sides of the glass."""
    height, eps = 6e-8, (1.73 / 1.33) ** 2

    def returned(s):
        up, down = np.sqrt(1 - s * s + 0j), np.sqrt(eps - s * s)
        for_s, for_p = (up - down) / (up + down), (eps * up - down) / (eps * up + down)
        weight = 1.5 * s * s * for_p if normal else 0.75 * (for_s - up * up * for_p)
        return (weight * s / up * np.exp(2j * K * up * height)).real

    expected = 1 + quad(returned, 0, 1)[0] + quad(returned, 1, np.sqrt(eps))[0]
    dot, critical, total = bd.Sphere(diameter=1e-12), np.degrees(np.arccos(eps**-0.5)), 0.0
    x, dx = composite_gauss([0, 1], 14)
    sides = [("liquid", 0, 90), ("glass", critical, 0), ("glass", critical, 90)]
    for detection, first, last in sides:
        for elevation, weight in zip(first + (last - first) * x * x, 2 * x * dx, strict=True):
            for letter in "P" if normal else "SP":
                setting = beams(
                    elevation, 45, detection=detection, polarisation="S" + letter, reflection=True
                )
                if normal:
                    setting = replace(setting, polarisation=([0, 0, 1], setting.fields[1]))
                solid = np.radians(abs(last - first)) * weight * np.cos(np.radians(elevation))
                total += solid * abs(amplitude(dot, setting, [0, 0, height], [0, 0, 1])) ** 2
    assert 0.75 * total * np.exp(beams().kappa * height) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("letters", ["SS", "PP", "PS"])
@pytest.mark.parametrize(("detection", "elevation"), [("liquid", 25), ("glass", 25), ("glass", 60)])
def test_weak_contrast_joins_the_two_models(letters, detection, elevation):
    weak = beams(elevation, polarisation=letters, detection=detection, reflection=True, azimuth=0.6)
    exact = replace(weak, particle_index=1.33 * (1 + 1e-6))
    scale = K**2 / (4 * np.pi) * 2e-6 * ROD.volume
    expected = scale * amplitude(ROD, weak, CENTRE, AXES)
    np.testing.assert_allclose(amplitude(ROD, exact, CENTRE, AXES), expected, rtol=2e-4)


def test_a_complex_ratio_is_a_small_metal_rod():
    rod, index = bd.Spheroid(length=9e-10, diameter=3e-10), 0.54 + 2.23j
    along, across = 1 / (np.array([0.108709, 0.445645]) + 1 / ((index / 1.33) ** 2 - 1))
    weak = beams(polarisation="PP", polarisability_ratio=along / across, reflection=True)
    exact = amplitude(rod, beams(polarisation="PP", particle_index=index), CENTRE, AXES)
    scale = K**2 / (4 * np.pi) * rod.volume * np.conj(across)
    np.testing.assert_allclose(exact, scale * amplitude(rod, weak, CENTRE, AXES), rtol=1e-3)


@pytest.mark.parametrize("model", [{"particle_index": 1.59}, {"polarisability_ratio": 2 + 1j}])
def test_the_slopes_of_each_wave_are_its_differences(model):
    tilt, azimuth = np.array([0.0, 0.7, 2.2]), np.array([0.4, 3.9])
    axes, step = axes_at(tilt[:, None], azimuth), 1e-5
    for wave in Scatterer(ROD, beams(polarisation="VH", reflection=True, **model)).waves:
        value, by_tilt, by_azimuth = wave.on_grid(tilt, azimuth)
        close = {"atol": 1e-5 * abs(by_tilt).max()}
        np.testing.assert_allclose(value, wave.amplitude(-axes), **close)
        level = np.stack([-np.sin(azimuth), np.cos(azimuth), 0 * azimuth], axis=-1)
        for slope, way in ((by_tilt, np.cross(level, axes)), (by_azimuth, level)):
            ahead, behind = (wave.amplitude(axes + s * step * way) for s in (1, -1))
            np.testing.assert_allclose(slope, (ahead - behind) / (2 * step), **close)


def test_past_the_critical_angle_the_glass_sees_a_thinner_layer():
    optics = beams(20, detection="glass")
    outgoing = 2 * K / 1.33 * np.sqrt((1.73 * np.cos(np.radians(20))) ** 2 - 1.33**2)
    assert (optics.kappa, optics.q_normal) == (pytest.approx(beams().kappa + outgoing), 0)


def test_a_sphere_between_crossed_polarisers_in_the_plane_of_incidence_is_refused():
    with pytest.raises(bd.InputError, match="scatters nothing"):
        optics = beams(in_plane=0, polarisation="SP", particle_index=1.59)
        amplitude(bd.Sphere(diameter=2e-7), optics, CENTRE, AXES)


def test_exact_scattering_gives_an_ideal_v_its_longitudinal_part():
    """V is a mix of S and the wall normal, and the true wave has P in place of that normal."""
    ideal = beams(polarisation="VH", particle_index=1.59)
    s_wave, p_wave = (np.array(replace(ideal, polarisation=x + "H").fields[0]) for x in "SP")
    mixed = (ideal.fields[0] @ s_wave) * s_wave + ideal.fields[0][2] / p_wave[2] * p_wave
    true = replace(ideal, polarisation=(mixed, ideal.fields[1]))
    np.testing.assert_allclose(*(amplitude(ROD, o, CENTRE, AXES) for o in (ideal, true)), rtol=1e-6)
