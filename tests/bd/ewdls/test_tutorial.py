"""Runs docs/tutorial.md, and checks the numbers that its comments promise."""

import re
from pathlib import Path

import pytest

from tests.test_docs import ROOT, run_page

TUTORIAL = ROOT / "docs" / "tutorial.md"


@pytest.mark.slow
@pytest.mark.filterwarnings("error::bd.PhysicsWarning")
def test_tutorial(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = run_page(TUTORIAL)
    printed = [float(line) for line in re.findall(r"(?m)^[\d.]+$", capsys.readouterr().out)]
    promised = [float(x) for x in re.findall(r"print\(.*\)  # (.*)", TUTORIAL.read_text("utf-8"))]
    assert len(promised) == 7
    assert printed == pytest.approx(promised, rel=0.02)
    simulated = names["simulated"].isel(lag=slice(1, 10))
    off = simulated.g1 - names["predicted"].g1.interp(lag=simulated.lag, method="cubic")
    assert abs(off / simulated.g1_error).max() < 4
    assert all(Path(name).exists() for name in ("rod_predict.csv", "ewdls-rod.png"))
