"""The report's player, in a real browser."""

import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import bd
from bd.report.animation import animation
from bd.report.page import Chapter, page
from tests.systems import DISC, ROD, spec_of

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
# Presses the controls, and measures the box around the first particle's colour in each view.
USER = """<script>
const byId = (id) => document.getElementById(id), seen = {};
function box(id) {
  const {data, width} = byId(id).getContext("2d").getImageData(0, 0, 1600, byId(id).height);
  let [left, right, top, bottom] = [1e9, 0, 1e9, 0];
  for (let i = 0; i < data.length; i += 4) {
    if (data[i] == 0 && data[i + 1] == 0x72 && data[i + 2] == 0xb2) {
      const [x, y] = [(i / 4) % width, Math.floor(i / 4 / width)];
      [left, right] = [Math.min(left, x), Math.max(right, x)];
      [top, bottom] = [Math.min(top, y), Math.max(bottom, y)];
    }
  }
  return [right - left + 2, bottom - top + 2];
}
seen.lying = [box("side"), box("above")];
byId("play").click();
seen.label = byId("play").textContent;
setTimeout(() => { byId("play").click(); seen.paused = +byId("frame").value; }, 210);
setTimeout(() => {
  seen.later = +byId("frame").value;
  byId("frame").value = byId("frame").max;
  byId("frame").dispatchEvent(new Event("input"));
  seen.standing = [box("side"), box("above")];
  seen.clock = byId("clock").textContent;
  document.body.textContent = JSON.stringify(seen);
}, 600);
</script>"""


@pytest.mark.slow
@pytest.mark.skipif(BROWSER is None, reason="needs chromium")
@pytest.mark.parametrize("shape", [ROD, DISC], ids=["rod", "disc"])
def test_the_player_draws_the_true_shape_and_obeys_its_controls(shape, tmp_path):
    tilt = np.linspace(np.pi / 2, 0, 12)
    axis = np.stack([np.sin(tilt), 0 * tilt, np.cos(tilt)], axis=-1)[:, None]
    position = np.broadcast_to([0, 0, 1e-6], axis.shape)
    spec = bd.load_spec(spec_of(shape, wall={"separation": 2e-6}))
    player = animation(bd.Trajectory(spec, 0.25 * np.arange(12), position, axis), 1e7)
    text = page("", "", [], [Chapter("", [], None, player + USER)], spec, "")
    (tmp_path / "page.html").write_text(text, "utf-8")
    options = [f"--user-data-dir={tmp_path / 'profile'}", "--virtual-time-budget=2000"]
    command = [BROWSER, *FLAGS, *options, "--dump-dom", (tmp_path / "page.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(re.search(r"<body>(\{.*\})", dom)[1])

    long, thick = 320 * np.array([shape.length, shape.diameter]) / shape.size
    scale = seen["standing"][1][0] / thick
    assert np.divide(seen["lying"], scale) == pytest.approx(np.array([[long, thick]] * 2), rel=0.05)
    expected = np.array([[thick, long], [thick, thick]])
    assert np.divide(seen["standing"], scale) == pytest.approx(expected, rel=0.05)
    assert seen["label"] == "Pause"
    assert seen["later"] == seen["paused"] > 0
    assert seen["clock"] == "t = 2.75 s"
