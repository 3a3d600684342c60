"""The HTML report."""

import base64
import io
import re
from html.parser import HTMLParser

import pytest
from matplotlib.image import imread

import bd
from bd.report import write_report
from tests.bd.analysis.runs import SETTLED, UNCONFINED, command, run

pytestmark = pytest.mark.slow


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_self_contained_and_keeps_text_as_text(tmp_path):
    name = "<script>a&b.zarr"
    trajectory = run(output=tmp_path / name)
    optics = ["--q-parallel", "12/um", "--q-normal", "3/um", "--intensity-depth", "150 nm"]
    assert command("report", trajectory.path, *optics, "--burn-in", "1 ms") == 0
    page = Page(tmp_path / "<script>a&b.html")
    assert (tmp_path / "<script>a&b.html").read_text("utf-8").count("<script") == 2  # the player
    assert len(page.links) == 5
    for link in page.links:
        kind, data = link.split(",")
        assert kind == "data:image/png;base64"
        assert imread(io.BytesIO(base64.b64decode(data))).std() > 0
    rate = bd.ewdls.first_cumulant(SETTLED, bd.ewdls.Optics(1.2e7, 3e6, 1 / 150e-9))
    for text in name, "forces.gravity.weight25 fN", f"Γ = {rate:.4g} /s", "burn-in of 5 frames":
        assert text in page.text


def test_a_run_with_no_equilibrium_says_so_and_shows_its_warnings(tmp_path):
    pushed = UNCONFINED | {"forces.propulsion": {"force": "0.1 pN"}}
    with pytest.warns(bd.PhysicsWarning, match="out of equilibrium") as raised:
        page = Page(write_report(run(pushed, particles=1), tmp_path / "report.html"))
    for text in "No equilibrium theory", "No first cumulant", *(str(w.message) for w in raised):
        assert text in page.text


def test_what_cannot_be_computed_is_left_out_with_its_reason(tmp_path):
    trajectory = run(steps=10)
    with pytest.warns(bd.PhysicsWarning, match="leaves out"):
        page = Page(write_report(trajectory, tmp_path / "r.html", burn_in=trajectory.time[-1]))
    assert "Left out: a correlation needs at least two frames" in page.text
    with pytest.raises(bd.InputError, match="give a path"):
        write_report(trajectory)


def test_measured_tracks_are_reported_beside_a_model(tmp_path):
    trajectory = run()
    table = bd.export.to_table(trajectory)[["frame", "particle", "x", "y", "z"]]
    table.to_csv(tmp_path / "tracks.csv", index=False)
    rate = 1 / float(trajectory.time[1])
    tracks = bd.read_tracks(tmp_path / "tracks.csv", length_unit="m", frame_rate=rate)
    page = Page(write_report(tracks, spec=SETTLED))
    assert len(page.links) == 3
    assert "Measured tracks: tracks.csv" in page.text
    assert "Dashed is the theory" in page.text


def test_tracks_with_no_frame_rate_give_their_rates_for_each_frame(tmp_path):
    bd.export.to_table(run()).drop(columns="time").to_csv(tmp_path / "tracks.csv", index=False)
    page = Page(write_report(bd.read_tracks(tmp_path / "tracks.csv", length_unit="m")))
    assert re.search(r"D_r at the first lag is [^/]* /frame", page.text)


def test_gaps_reach_the_alignment_in_a_flow(tmp_path, monkeypatch):
    trajectory, asked = run({"flow.shear_rate": 40}), []
    table = bd.export.to_table(trajectory)
    table["z"] -= trajectory.spec.particle.contact_height(table.uz)
    real = bd.analysis.alignment
    monkeypatch.setattr(bd.analysis, "alignment", lambda *a, **k: asked.append(k) or real(*a, **k))
    tracks = bd.read_tracks(table, length_unit="m")
    write_report(tracks, tmp_path / "gaps.html", spec=trajectory.spec, heights="gap")
    assert [options["heights"] for options in asked] == ["gap"]


def test_a_flow_has_its_chapter(tmp_path):
    page = Page(write_report(run({"flow.shear_rate": 40}), tmp_path / "flow.html"))
    assert "The mean velocity at each height" in page.text
    assert "burn-in" in page.text


@pytest.mark.parametrize("name", ["run.toml", "a.zarr/page.html"])
def test_a_report_replaces_no_other_kind_of_file(tmp_path, name):
    (tmp_path / "run.toml").write_text("[particle]")
    trajectory = run(steps=10, output=tmp_path / "a.zarr")
    assert command("report", trajectory.path, "-o", tmp_path / name) == 2
    assert (tmp_path / "run.toml").read_text() == "[particle]"
