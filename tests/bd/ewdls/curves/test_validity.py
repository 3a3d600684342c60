import re
import warnings

import numpy as np
import pytest

import bd
from bd.ewdls import Optics, field_correlation, first_cumulant, scan_cumulant
from bd.ewdls.curves.validity import by_setting, scattering_warnings
from bd.physics.system import System
from tests.bd.ewdls.oracles import REPULSION, ROD, SPHERE, beams, run_file

pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")

GOLD_ROD = {"shape": "spheroid", "length": 8e-8, "diameter": 2.5e-8}
NORMAL = Optics(0, 5e6, 1e7)


def about(word, spec, optics):
    return [text for text in scattering_warnings(System(spec), [optics])[0] if word in text]


def percent(text):
    return float(re.search(r"([+-]?[\d.]+) %", text)[1])


def issued(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function(*arguments, **options)
    return result, [str(w.message) for w in caught if w.category is bd.PhysicsWarning]


@pytest.mark.parametrize("angles", [(5, 10), (45, 60), (20, 37), (10, 150), (0, 10)])
def test_the_reflection_is_named_where_it_changes_the_rate_by_two_percent(angles):
    spec, (elevation, in_plane) = run_file(SPHERE, "none"), angles
    rates = first_cumulant(
        spec, [beams(*angles), beams(elevation or 0.01, in_plane, reflection=True)]
    )
    change, found = 100 * (rates[1] / rates[0] - 1), about("reflects", spec, beams(*angles))
    assert [percent(text) for text in found] == [pytest.approx(change, abs=0.1)] * int(
        abs(change) > 2
    )
    assert all("reflection=True" in text for text in found)
    assert not about("reflects", spec, beams(*angles, reflection=False))


@pytest.mark.slow
@pytest.mark.parametrize("diameter", [2e-8, 3e-7, 2e-6])
@pytest.mark.parametrize("optics", [NORMAL, Optics(2.5e7, 0, 1e7)])
def test_the_analytic_model_is_judged_by_its_error_in_the_rate(diameter, optics):
    specs = [run_file(SPHERE | {"diameter": diameter}, model) for model in ("analytic", "resolved")]
    error = 100 * (first_cumulant(specs[0], optics) / first_cumulant(specs[1], optics) - 1)
    found = about("analytic", specs[0], optics)
    assert bool(found) == (error > 5) or 3 < error < 7
    if found:
        assert 0.5 < percent(found[0]) / error < 2
        assert 'too high: set wall.hydrodynamics = "resolved"' in found[0]
    assert not about("analytic", specs[1], optics)


def test_only_the_lit_layer_counts():
    tall = run_file(SPHERE, ceiling=1e-4)
    assert not System(tall).warnings()
    assert about("analytic", tall, NORMAL)
    assert not about("analytic", tall, Optics(0, 5e6, 2e5))


def test_scattering_between_particle_and_glass_is_named_for_a_metal_close_to_it():
    gold = beams(wavelength=633e-9, particle_index=0.18 + 3.44j)
    assert about("to and fro", run_file(GOLD_ROD), gold)
    assert not about("to and fro", run_file(GOLD_ROD, forces=REPULSION), gold)
    latex = run_file(SPHERE | {"diameter": 2e-7})
    assert not about("to and fro", latex, beams(particle_index=1.59))
    assert about("to and fro", latex, beams(particle_index=3.5, wavelength=7.5e-7))


def test_a_field_along_its_own_beam_is_named():
    spec = run_file(SPHERE)
    assert about(
        "transverse", spec, beams(particle_index=1.59, polarisation=([1, 0, 0], [0, 0, 1]))
    )
    for letters in "VV", "HH", "PP":
        assert not about("transverse", spec, beams(particle_index=1.59, polarisation=letters))


@pytest.mark.slow
def test_every_function_gives_the_same_warnings_once_and_keeps_them():
    out_of_range = {
        "double_layer": {
            "salt_concentration": 200,
            "particle_potential": -0.002,
            "wall_potential": -0.002,
        }
    }
    run = {"particles": 300, "steps": 4, "seed": 1}
    spec = run_file(SPHERE, forces=out_of_range | {"gravity": {"weight": 1e-13}}, run=run)
    optics, trajectory = beams(5, 10), bd.simulate(spec)
    expected = issued(first_cumulant, spec, optics)[1]
    for word in "double_layer", "reflects", "analytic":
        assert sum(word in text for text in expected) == 1
    assert issued(first_cumulant, spec, [optics, optics])[1] == expected
    scan, of_scan = issued(scan_cumulant, spec, optics, kappa=[optics.kappa])
    curve, of_curve = issued(field_correlation, trajectory, optics)
    assert of_scan == scan.warnings == of_curve == curve.warnings == expected


@pytest.mark.slow
def test_the_burn_in_of_a_flow_is_named_until_it_is_discarded():
    run = {"particles": 30, "time_step": 2e-5, "steps": 20_000, "save_every": 500, "seed": 1}
    heavy = {"gravity": {"weight": 1e-13}}
    trajectory = bd.simulate(run_file(ROD, "none", heavy, flow={"shear_rate": 300}, run=run))
    for burn_in, count in (0, 1), (0.3, 0):
        found = field_correlation(trajectory, NORMAL, burn_in=burn_in).warnings
        assert sum("burn-in" in text for text in found) == count


def test_a_warning_names_its_settings():
    caveats = [["all"] + ["some"] * (index not in (5, 8)) for index in range(9)]
    assert by_setting(caveats) == ["all", "setting 0 to 4, 6, 7: some"]
    assert np.size(by_setting([[], []])) == 0


@pytest.mark.slow
def test_an_uncertain_amplitude_is_named_but_a_null_by_symmetry_is_not(monkeypatch):
    upwards = beams(90, 0, polarisation="SP", particle_index=1.59)  # an upright rod is dark
    assert not about("uncertain", run_file(ROD), upwards)
    monkeypatch.setattr("particles.light.t_matrix._FINEST_LEVEL", 1)
    dimer = run_file({"shape": "bead_rod", "beads": 2, "diameter": 4e-8})
    assert about("uncertain", dimer, beams(wavelength=633e-9, particle_index=0.18 + 3.44j))


def test_a_dark_direction_is_named():
    almost = {"shape": "spheroid", "length": 2.000001e-7, "diameter": 2e-7}
    assert about(
        "uncertain", run_file(almost), beams(20, 0, polarisation="SP", particle_index=1.59)
    )
