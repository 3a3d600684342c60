"""Every code block of the manual, every docstring's example and every gallery script runs."""

import doctest
import inspect
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import bd
from bd.cli import main
from bd.forces.base import Pose, Setting
from tests.systems import KT, ROD

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TESTED_APART = ("README", "architecture", "tutorial")  # with checks of their results
GALLERY = re.findall(r"\.\./runs/(\w+\.py)", (ROOT / "docs" / "gallery.md").read_text("utf-8"))
PUBLIC = {
    f"{module.__name__}.{name}": found
    for module in (bd, bd.analysis, bd.ewdls, bd.export, bd.report)
    for name in module.__all__
    if not inspect.ismodule(found := getattr(module, name))
}


@pytest.fixture(autouse=True)
def folder_with_runs(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "runs", tmp_path / "runs", ignore=shutil.ignore_patterns("*.zarr"))
    monkeypatch.chdir(tmp_path)


def run_page(page):
    """Runs the blocks in order, and returns the names that the Python ones made."""
    names = {"__name__": __name__}
    for language, code in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8")):
        assert language in ("python", "sh", "toml", "text"), code
        if language == "python":
            exec(code, names)
        elif language == "toml":
            load_tables(code)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                run_command(line)
    return names


def load_tables(code):
    """A whole run file, or tables to add to one. An opening comment may name a file to save."""
    if name := re.match(r"# (\S+\.toml)", code):
        Path(name[1]).write_text(code, "utf-8")
    base = tomllib.loads((ROOT / "runs" / "silica_rod.toml").read_text("utf-8"))
    bd.load_spec(base | tomllib.loads(code))


def run_command(line):
    if line.startswith("python3 -m venv") and "pytest" in line:
        assert line in (ROOT / ".ci" / "run").read_text()  # which is running this test
    elif words := shlex.split(line.rpartition("&& .venv/bin/")[2], comments=True):
        assert words[0] == "bd", line
        with pytest.raises(SystemExit) as ending:
            main(words[1:])
        assert ending.value.code == 0, line


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if page.stem not in TESTED_APART], ids=lambda page: page.name
)
def test_a_pages_code_runs(page):
    assert run_page(page)


@pytest.mark.slow
def test_the_readme():
    names = run_page(PAGES[0])
    assert Path("rod.html").exists()
    # Far from the wall and at short times, the MSD along it is 4 kT/ζ t, by Perrin's friction.
    result, spec = names["msd"].isel(lag=1), names["trajectory"].spec
    nodes = names["trajectory"].system.equilibrium().nodes()
    mobility = bd.mobility(spec.particle, nodes.height[..., None], nodes.orientation, 0.89e-3)
    exact = 4 * spec.kT * float(result.lag) * np.sum(nodes.weight * mobility[..., 0, 0])
    assert abs(result.parallel - exact) < 4 * result.parallel_error < 0.03 * exact


@pytest.mark.slow
def test_the_new_shape_and_the_new_force_of_the_architecture_page():
    names = run_page(ROOT / "docs" / "architecture.md")
    bicone = names["Bicone"](1.2e-6, 5e-7)
    same = bd.Profile(x=[-6e-7, 0, 6e-7], r=[0, 2.5e-7, 0])
    cosines = np.linspace(-1, 1, 21)
    assert bicone.contact_height(cosines) / same.contact_height(cosines) == pytest.approx(1)
    assert np.divide(bicone.bulk_friction(), same.bulk_friction()) == pytest.approx(1, rel=1e-3)

    well = names["Well"](depth="3e-21 J", width="50 nm")
    pose = Pose.of(ROD, [0, 0, ROD.diameter / 2 + 5e-8], [1, 0, 0])
    assert well.energy(pose, Setting(ROD, KT)) / -3e-21 == pytest.approx(np.exp(-1))


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_function_has_an_example_that_holds(name):
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs={"bd": bd, "np": np}):
        runner.run(test)
    assert runner.failures == 0
    assert runner.tries or inspect.isclass(PUBLIC[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", dict.fromkeys(GALLERY))
def test_a_gallery_script_draws_its_figure(name):
    figure = runpy.run_path(f"runs/{name}")["main"](small=True)
    assert all(axes.has_data() for axes in figure.axes)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    text = re.sub(r"(?s)```.*?```|\$\$.*?\$\$", "", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "runs").glob("*.toml")), ids=lambda path: path.name)
def test_every_shipped_run_starts(path):
    # Solving for each one's resolved table would take minutes.
    short = {"run.duration": None, "run.steps": 10, "run.save_every": 5, "run.particles": 30}
    trajectory = bd.simulate(bd.load_spec(path).replace(short | {"wall.hydrodynamics": "analytic"}))
    assert np.isfinite(trajectory.position).all()
