"""What the commands write, and what they refuse to replace."""

import io
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import bd.trajectory
from bd.cli import COMMANDS, GROUPS, main
from bd.cli.options import result_paths, write_results
from bd.driver import simulate
from bd.errors import InputError
from bd.io.files import check_output
from bd.plots.style import new_figure
from tests.bd.driver.runs import ROD_FILE, files_of, rod

COARSE = ROD_FILE.replace('"7 us"', '"70 ms"')


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rod.toml").write_text(ROD_FILE)
    simulate(rod(), "a.zarr")


def exit_code(line):
    with pytest.raises(SystemExit) as ending:
        main(line.split())
    return ending.value.code


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("export a.zarr -o rod.toml --format csv", "is not a CSV table"),
        ("export a.zarr -o rod.toml --format gsd", "is not a GSD file"),
        ("report a.zarr -o rod.toml", "rod.toml exists and is not"),
        ("msd a.zarr -o notes.txt", "is not a CSV table"),
        ("msd a.zarr --plot a.zarr/p.png", "alter the input"),
        ("mobility rod.toml --plot a.zarr/position/p.png", "inside the store"),
        ("mobility rod.toml -o link/m.csv", "inside the store"),
        ("mobility rod.toml -o same.csv", "alter the input"),
        ("mobility rod.toml -o rod.toml/m.csv", "alter the input"),
        ("sweep rod.toml --vary run.seed=1,2 -o a.zarr", "inside the store"),
    ],
)
def test_an_output_replaces_nothing_else(capsys, line, message):
    Path("notes.txt").write_text("Monday: the cell leaked, again\n")
    Path("link").symlink_to("a.zarr")
    os.link("rod.toml", "same.csv")
    before = files_of(".")
    assert exit_code(line) == 2
    assert message in capsys.readouterr().err
    assert files_of(".") == before


def test_every_input_is_guarded_and_a_pipe_is_not_replaced():
    with pytest.raises(InputError, match=r"input scan\.csv"):
        result_paths("rod.toml", "fit", Path("scan.csv"), inputs=[None, "scan.csv"])
    os.mkfifo("pipe.csv")
    with pytest.raises(InputError, match="is not a CSV"):
        check_output("pipe.csv")


def write(messages, name="r.dat", plot="r.png"):
    result = xr.Dataset({"y": ("x", [1.0, 2.0])}, {"x": [3.0, 4.0]}, {"warnings": messages})
    write_results(result, new_figure()[0], result_paths("rod.toml", "r", Path(name), Path(plot)))


def test_warnings_stay_with_the_files_until_these_are_replaced():
    write(["Γ is $20 off", "so is q∥"])
    text = "warning: Γ is $20 off\nwarning: so is q∥"
    assert Path("r.dat.warnings.txt").read_text(encoding="utf-8") == text + "\n"
    assert pd.read_csv("r.dat").y.tolist() == [1, 2]
    assert np.loadtxt("r.dat", delimiter=",", skiprows=1).shape == (2, 2)
    with Image.open("r.png") as image:
        assert image.text["Warning"] == text
        height = image.height
    write([])
    assert not Path("r.dat.warnings.txt").exists()
    with Image.open("r.png") as image:
        assert "Warning" not in image.text
        assert image.height < height


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["svg", "pdf"])
def test_vector_figures_keep_warnings_too(kind):
    for _ in range(2):
        write(["too <coarse>"], plot=f"r.{kind}")
    assert b"warning: too" in Path(f"r.{kind}").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "kept"),
    [
        ("run coarse.toml -o c.zarr", "c.zarr/zarr.json"),
        ("info coarse.zarr", "coarse.zarr/zarr.json"),
        ("export coarse.zarr c.csv", "c.csv.warnings.txt"),
        ("export coarse.zarr c.gsd", "c.gsd.warnings.txt"),
        ("sweep coarse.toml --vary run.seed=1,2 -o s", "s/sweep.csv.warnings.txt"),
    ],
)
def test_a_warning_is_printed_once_and_kept(capsys, line, kept):
    Path("coarse.toml").write_text(COARSE)
    assert exit_code("run coarse.toml -q") == 0
    capsys.readouterr()
    assert exit_code(line) == 0
    assert "".join(capsys.readouterr()).count("is too coarse") == 1
    assert Path(kept).read_text(encoding="utf-8").count("is too coarse") == 1


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_symbols_are_spelled_out_in_a_narrow_encoding(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), encoding))
    assert exit_code("info a.zarr") == 0
    wanted = {"cp1252": "cos²theta", "ascii": "cos^2theta"}[encoding]
    assert wanted in out.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(("error", "code"), [(BrokenPipeError(), 0), (OSError("disk full"), 1)])
def test_files_are_written_though_nothing_can_be_printed(monkeypatch, error, code):
    class Closed(io.StringIO):
        def write(self, text):
            raise error

    monkeypatch.setattr(sys, "stdout", Closed())
    assert exit_code("export a.zarr a.csv") == code
    assert len(pd.read_csv("a.csv")) == 41 * 70


def test_sigterm_removes_the_draft(monkeypatch):
    def half_written(table, file, **_):
        file.write("frame")
        signal.raise_signal(signal.SIGTERM)

    before = sorted(os.listdir())
    monkeypatch.setattr(pd.DataFrame, "to_csv", half_written)
    assert exit_code("export a.zarr a.csv") == 143
    assert sorted(os.listdir()) == before


@pytest.mark.parametrize(
    ("error", "text"), [(MemoryError, "out of memory"), (TimeoutError, "Timeout")]
)
def test_an_error_always_says_something(monkeypatch, capsys, error, text):
    def fail(*_):
        raise error

    monkeypatch.setattr(bd.trajectory, "open_trajectory", fail)
    assert exit_code("info a.zarr") == 1
    assert capsys.readouterr().err.startswith(f"error: {text}")


def test_the_help_gives_each_command_one_whole_line(capsys):
    assert exit_code("--help") == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    summaries = {name: text for group in GROUPS.values() for name, text in group.items()}
    assert all(f"{name} {summaries[name]}" in lines for name in COMMANDS)


def test_a_notebook_can_show_a_figure_without_pyplot():
    assert new_figure()[0]._repr_png_().startswith(b"\x89PNG")
