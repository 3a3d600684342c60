import pytest

import bd
from bd.cli import main
from bd.runfile.examples import examples


@pytest.mark.parametrize("name", examples())
def test_each_sample_is_written_and_loads(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="0"):
        main(["init", name])
    assert f"bd run {name}.toml" in capsys.readouterr().out
    assert bd.load_spec(f"{name}.toml") == bd.load_spec(examples()[name])


@pytest.mark.parametrize(("name", "words"), [("sphere", "exists already"), ("spere", "'sphere'?")])
def test_nothing_is_replaced_and_a_slip_is_explained(name, words, tmp_path, capsys):
    (tmp_path / "mine.toml").write_text("my work")
    with pytest.raises(SystemExit, match="2"):
        main(["init", name, "-o", str(tmp_path / "mine.toml")])
    assert words in capsys.readouterr().err
    assert (tmp_path / "mine.toml").read_text() == "my work"
