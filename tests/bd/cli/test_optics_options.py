import pytest

import bd
from bd.cli import main
from bd.cli.optics import OpticalOptions
from bd.ewdls.files.scan import read_scan
from bd.ewdls.optics.named import TEXTS, UNITS, optics_from
from tests.bd.ewdls.oracles import beams

ANGLES = """--wavelength 532nm --glass-index 1.73 --liquid-index 1.33 --incidence 57deg
--elevation 20deg --polarisation SS"""
RUN = """
[particle]
shape = "sphere"
diameter = "200 nm"
[fluid]
viscosity = "1 mPa s"
temperature = 293.15
[wall]
hydrodynamics = "none"
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "model"),
    [
        (
            "--reflection --polarisability-ratio 2+1j",
            {"reflection": True, "polarisability_ratio": 2 + 1j},
        ),
        (
            "--particle-index 1.59+0.01i --no-reflection",
            {"particle_index": 1.59 + 0.01j, "reflection": False},
        ),
        ("--detection glass", {"detection": "glass"}),
        ("", {}),
    ],
)
@pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")
def test_a_table_of_results_gives_its_optics_back(tmp_path, flags, model):
    (run := tmp_path / "run.toml").write_text(RUN)
    words = f"--cumulants-only --in-plane 10deg:50deg:2 {ANGLES} {flags}".split()
    with pytest.raises(SystemExit, match="0"):
        main(["predict", str(run), *words])
    rows = read_scan(tmp_path / "run_cumulants.csv")
    for row, in_plane in zip(rows, (10, 50), strict=True):
        expected = beams(20, in_plane, **model)
        found = optics_from({key: row[key] for key in (*UNITS, *TEXTS) if key in row})
        assert str(found) == str(expected)
        assert found.reflection is expected.reflection
        assert row["first_cumulant"] == pytest.approx(bd.ewdls.first_cumulant(run, expected))


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"kappa": ["1/um:2/um:1000000000"]}, "count is at most 10000"),
        ({"kappa": ["1/um:2/um:" + "9" * 5000]}, "count"),
        ({"kappa": ["1/um:2/um:2.5"]}, "FROM:TO:COUNT"),
        ({"in_plane": ["1:50°:3"]}, "both ends"),
        (dict.fromkeys(("kappa", "q_normal", "q_parallel"), ("1/um:2/um:9999",)), "limit is 10000"),
    ],
)
def test_bad_ranges_are_refused(typed, message):
    with pytest.raises(bd.InputError, match=message):
        OpticalOptions(typed).grid()
