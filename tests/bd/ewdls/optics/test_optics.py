import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bd import InputError, PhysicsWarning
from bd.ewdls import Optics
from bd.ewdls.optics.setting import polarisation_name

GEOMETRY = {
    "wavelength": "532 nm",
    "glass_index": 1.73,
    "liquid_index": 1.33,
    "incidence": "57 deg",
    "elevation": "20 deg",
    "in_plane": "65 deg",
}


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(0.9, 1.5), st.floats(0.01, 1.5), st.floats(-3.1, 3.1))
def test_angles_give_the_wave_vector_and_transverse_fields(incidence, elevation, in_plane):
    angles = {"incidence": incidence, "elevation": elevation, "in_plane": in_plane}
    optics = Optics.from_angles(**GEOMETRY | angles, polarisability_ratio=2)
    k, along, across = 2 * np.pi / 532e-9, 1.73 * np.sin(incidence), 1.33 * np.cos(elevation)
    assert optics.kappa == pytest.approx(2 * k * np.sqrt(along**2 - 1.33**2))
    assert optics.q_normal == pytest.approx(k * 1.33 * np.sin(elevation))
    squared = along**2 + across**2 - 2 * along * across * np.cos(in_plane)
    assert optics.q_parallel == pytest.approx(k * np.sqrt(squared))

    # The beams in the frame of q, from the triangle of their projections on the wall.
    x = (across**2 - along**2 - squared) / (2 * np.sqrt(squared))
    y = -along * across * np.sin(in_plane) / np.sqrt(squared)
    incident = np.array([x, y, 0.5j * optics.kappa / k])
    scattered = np.array([x + np.sqrt(squared), y, optics.q_normal / k])
    for letters in "VV", "VH", "HV", "SP", "PS":
        first, second = dataclasses.replace(optics, polarisation=letters).fields
        beam = incident if letters[0] in "SP" else incident.real
        assert abs(beam @ first) + abs(scattered @ second) < 1e-7
        assert (abs(scattered @ first) < 1e-7) >= (letters[0] == "V")
        assert (abs(first[2]) < 1e-12) >= (letters[0] == "S")


def test_the_two_depths_differ_by_two():
    optics = Optics("10 / um", "5/µm", "0.01 nm^-1")
    assert optics == Optics.from_depth(1e7, 5e6, intensity_depth="100 nm")
    assert optics == Optics.from_depth(1e7, 5e6, field_depth="200 nm")
    assert (optics.intensity_depth, optics.field_depth) == (1e-7, 2e-7)
    assert "intensity depth 100 nm, field depth 200 nm" in str(optics)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"incidence": "50 deg"}, f"critical angle, {math.degrees(math.asin(1.33 / 1.73)):.2f}°"),
        ({"incidence": 57}, "bare number is in radians"),
        ({"wavelength": 532}, "unit missing"),
        ({"glass_index": 1.2}, "above liquid_index"),
        ({"polarisation": "VH"}, "scatters nothing"),
        ({"polarisation": "VX"}, "two of the letters"),
        ({"polarisation": ([0, 0, 0], [0, 1, 0])}, "not zero"),
        ({"polarisability_ratio": np.nan}, "finite"),
    ],
)
def test_bad_geometry_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Optics.from_angles(**GEOMETRY | change)


def test_bad_wave_numbers():
    with pytest.raises(InputError, match="negative"):
        Optics(1e7, 0, -1e7)
    with pytest.raises(InputError, match="either intensity_depth"):
        Optics.from_depth(1e7, 0)
    with pytest.warns(PhysicsWarning, match="unit missing"):
        Optics(10, 5, 10)


@pytest.mark.parametrize("letters", ["VV", "VH", "PP"])
def test_the_name_of_a_polarisation_gives_it_back_without_the_angles(letters):
    optics = Optics.from_angles(**GEOMETRY, polarisation=letters, polarisability_ratio=2)
    again = Optics(1e7, 0, 1e7, polarisation=polarisation_name(optics), polarisability_ratio=2)
    np.testing.assert_allclose(again.fields, optics.fields, atol=2e-6)
