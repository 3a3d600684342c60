"""Runs every block of docs/tutorial.md, and checks the numbers that its comments promise."""

import re
import shlex
from pathlib import Path

import pytest

from bd.cli import main

TUTORIAL = Path(__file__).parents[3] / "docs" / "tutorial.md"


@pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")
def test_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed, promised = [], []
    namespace = {"print": printed.append}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", TUTORIAL.read_text("utf-8"), re.DOTALL):
        if language == "toml":
            Path("rod.toml").write_text(code, "utf-8")
        elif language == "sh":
            for line in code.splitlines():
                with pytest.raises(SystemExit, match=r"^0$"):
                    main(shlex.split(line)[1:])
        else:
            exec(code, namespace)
            promised += map(float, re.findall(r"print\(.*\)  # (.*)", code))
    assert len(promised) == 5
    assert printed == pytest.approx(promised, rel=0.06)
    assert all(Path(name).exists() for name in ("rod_ewdls.csv", "rod_ewdls.png", "ewdls-rod.png"))
