import dataclasses
import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bd import InputError, PhysicsWarning
from bd.ewdls import Optics
from bd.ewdls.optics.named import named_values, optics_from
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
        ({"particle_index": 0.18 - 3.44j}, r"absorbing material is written 0.18\+3.44j"),
        ({"particle_index": -11.8 + 1.2j}, "square root of the permittivity"),
        ({"particle_index": "1+2+3j"}, "write a complex number"),
        ({"particle_index": 1.33}, "scatters nothing"),
        ({"particle_index": 1.59, "polarisability_ratio": 2}, "do not go together"),
        ({"reflection": "perhaps"}, "true or false"),
        ({"reflection": True, "elevation": 0}, "elevation above 0"),
        ({"detection": "air"}, '"liquid" or "glass"'),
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


MODELS = [
    {},
    {"reflection": False, "polarisation": "VH", "polarisability_ratio": 2 - 0.5j},
    {"reflection": True, "polarisation": "PP", "azimuth": 0.3},
    {"particle_index": "0.18 + 3.44i", "polarisation": "SP"},
    {"particle_index": [1.59, 0], "detection": "glass"},
    {"detection": "glass", "elevation": "70 deg"},
]


@pytest.mark.parametrize("model", MODELS)
def test_named_values_read_back_whole(model):
    optics = Optics.from_angles(**GEOMETRY | model)
    assert optics_from(named_values(optics)) == optics
    with pytest.raises(InputError, match="do not go together"):
        optics_from(named_values(optics) | {"kappa": 1.01 * optics.kappa})


@given(st.sampled_from(MODELS[2:]), st.floats(0.95, 1.4), st.floats(0.75, 1.5), st.floats(0.1, 3))
def test_the_beams_follow_a_change_of_q_or_kappa(model, incidence, elevation, in_plane):
    first = Optics.from_angles(**GEOMETRY | model)
    angles = {"incidence": incidence, "elevation": elevation, "in_plane": in_plane}
    goal = Optics.from_angles(**GEOMETRY | model | angles)
    wave_numbers = {key: getattr(goal, key) for key in ("q_parallel", "q_normal", "kappa")}
    moved = dataclasses.replace(first, **wave_numbers)
    for found, expected in zip(moved.paths(), goal.paths(), strict=True):
        np.testing.assert_allclose(found.analyser, expected.analyser, atol=1e-7)
    tilted = Optics.from_angles(**GEOMETRY | model | {"incidence": incidence})
    np.testing.assert_allclose(first.with_kappa(tilted.kappa).wave_vector, tilted.wave_vector)


def test_wave_numbers_that_no_angles_give():
    plain, full = (Optics.from_angles(**GEOMETRY, reflection=on) for on in (None, True))
    for change in {"q_parallel": 0}, {"q_normal": 3e7}, {"kappa": 1e8}:
        assert dataclasses.replace(plain, **change).fields == plain.fields
        with pytest.raises(InputError, match="lies between"):
            dataclasses.replace(full, **change)
    assert plain.with_kappa(5e6).q_parallel == plain.q_parallel


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"q_parallel": 10}, ["q_parallel"]),
        ({"q_parallel": 10, "q_normal": 5}, ["q_parallel", "q_normal"]),
        ({"intensity_depth": 100}, ["kappa"]),
        ({"q_normal": "5e6 / um", "azimuth": 90}, ["q_normal", "azimuth"]),
        ({"q_parallel": 0}, []),
    ],
)
def test_each_value_is_doubted_alone(values, named):
    with warnings.catch_warnings(record=True, action="always") as caught:
        optics_from({"q_parallel": 1e7, "q_normal": 5e6, "intensity_depth": 1e-7} | values)
    assert [str(warning.message).split()[0] for warning in caught] == named


@pytest.mark.parametrize("key", ["reflection", "particle_index", "detection"])
def test_the_full_model_needs_the_angles(key):
    value = {"reflection": True, "particle_index": 1.59, "detection": "glass"}[key]
    with pytest.raises(InputError, match=f"{key} needs the wavelength"):
        optics_from({"q_parallel": 1e7, "q_normal": 0, "kappa": 1e7, key: value})
