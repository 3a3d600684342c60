"""The code in the README and in the pages on the engine runs as printed."""

import re
from pathlib import Path

import numpy as np
import pytest

import bd
from bd.forces.base import Pose, Setting
from tests.systems import KT, ROD

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_page(name):
    names = {"__name__": __name__}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / name).read_text("utf-8"), re.S):
        exec(code, names)
    return names


def test_the_readme():
    names = run_page("README.md")
    msd = names["msd"].isel(lag=1)
    # The first cumulant is about q² D, and the MSD is 4 D t.
    assert 0.5 < names["rate"] / (1.5e14 * float(msd.parallel / (4 * msd.lag))) < 2


def test_every_public_name_loads():
    assert all(getattr(bd, name) is not None for name in bd.__all__)


def test_the_model_page():
    names = run_page("docs/model.md")
    assert (names["mobility"].shape, names["drift_over_kT"].shape) == ((6, 6), (2, 6))


def test_the_new_shape_and_the_new_force_of_the_architecture_page():
    names = run_page("docs/architecture.md")
    bicone = names["Bicone"](1.2e-6, 5e-7)
    same = bd.Profile(x=[-6e-7, 0, 6e-7], r=[0, 2.5e-7, 0])
    cosines = np.linspace(-1, 1, 21)
    assert bicone.contact_height(cosines) / same.contact_height(cosines) == pytest.approx(1)
    assert np.divide(bicone.bulk_friction(), same.bulk_friction()) == pytest.approx(1, rel=1e-3)

    well = names["Well"](depth="3e-21 J", width="50 nm")
    pose = Pose.of(ROD, [0, 0, ROD.diameter / 2 + 5e-8], [1, 0, 0])
    assert well.energy(pose, Setting(ROD, KT)) / -3e-21 == pytest.approx(np.exp(-1))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("path", sorted((ROOT / "runs").glob("*.toml")), ids=lambda path: path.name)
def test_every_shipped_run_starts(path):
    # Solving for each one's resolved table would take minutes.
    short = {"run.duration": None, "run.steps": 10, "run.save_every": 5, "run.particles": 3}
    trajectory = bd.simulate(bd.load_spec(path).replace(short | {"wall.hydrodynamics": "analytic"}))
    assert np.isfinite(trajectory.position).all()
