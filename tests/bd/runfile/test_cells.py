"""The keys of walls and flows, and a run file as it is shown."""

import pytest

import bd
from bd.runfile.display import entries
from tests.systems import ROD, spec_of


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"wall": {"separation": 2.5e-7}}, "wall.separation: .*does not fit"),
        ({"wall": {"separation": 3e-6, "ceiling": 2e-6}}, "not both"),
        ({"wall": {"separation": 3e-6, "viscosity_ratio": 0}}, "two no-slip walls"),
        ({"wall": {"viscosity_ratio": -1}}, "zero or positive"),
        ({"wall": {"viscosity_ratio": 0}, "flow": {"shear_rate": 3}}, "free surface"),
        ({"flow": {"centre_speed": "5 um/s"}}, "give wall.separation"),
        ({"flow": {"shear_rate": 3, "direction": [1, 0, 1]}}, "along the wall"),
        ({"flow": {"direction": [1, 0, 0]}}, "is missing"),
        ({"run": {"adaptive": "often"}}, "true or false"),
        (
            {"wall": {"separation": 1e-6}, "start": {"height": 9e-7, "orientation": [1, 0, 0]}},
            "inside the upper wall",
        ),
    ],
)
def test_a_cell_with_no_meaning_is_refused_with_the_reason(tables, words):
    with pytest.raises(bd.InputError, match=words):
        bd.load_spec(spec_of(ROD) | tables)


def test_a_spec_reads_back_and_is_shown_in_peoples_units():
    tables = {
        "wall": {"separation": "3 um"},
        "flow": {"shear_rate": "10 /s", "centre_speed": "50 um/s"},
        "polydispersity": {"lengths": [1.2e-6 + k * 2e-8 for k in range(9)]},
        "forces": {"trap": {"stiffness": [0, 0, "2 pN/um"], "center": [0, 0, "1.5 um"]}},
        "run": {"adaptive": "Yes"},
    }
    spec = bd.load_spec(spec_of(ROD) | tables)
    assert bd.load_spec(spec.to_dict()) == spec
    shown = {
        "particle.diameter": "260 nm",
        "fluid.viscosity": "0.89 mPa s",
        "flow.centre_speed": "50 µm/s",
        "forces.trap.stiffness": "[0, 0, 2] pN/µm",
        "polydispersity.lengths": "9 entries, from 1.2 µm to 1.36 µm",
        "run.adaptive": "true",
    }
    assert shown.items() <= entries(spec).items()
    assert "flow.shear_rate = 10 /s" in str(spec)
    assert ">260 nm<" in spec._repr_html_()


def test_a_profile_of_a_million_points_is_refused_by_its_limit(tmp_path):
    points = "1.2345678901234567e-07, " * 1_000_000
    (tmp_path / "run.toml").write_text(f'[particle]\nshape = "profile"\nx = [{points}]\n')
    with pytest.raises(bd.InputError, match="at most 100,000 points"):
        bd.load_spec(tmp_path / "run.toml")
