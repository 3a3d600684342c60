"""`bd run`, `bd info` and `bd sweep`."""

import csv
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from bd.cli import main
from bd.driver import simulate
from bd.trajectory import open_trajectory
from tests.bd.driver.runs import ROD_FILE, assert_same_frames, rod

ROOT = Path(__file__).parents[3]


@pytest.fixture
def bd(tmp_path, monkeypatch, capsys):
    """Runs a command beside rod.toml, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    Path("rod.toml").write_text(ROD_FILE)

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(list(arguments))
        return ending.value.code, *capsys.readouterr()

    return run


def test_run_shows_a_bar_and_the_summary_that_info_repeats(bd):
    code, out, errors = bd("run", "rod.toml")
    assert code == 0
    assert "100%" in errors
    assert "70 × spheroid, length 1.3 µm, diameter 170 nm" in out
    assert bd("info", "rod.zarr")[:2] == (0, out)
    assert_same_frames(open_trajectory("rod.zarr"), simulate(rod()))


@pytest.mark.slow
def test_run_overwrites_only_when_told_to(bd):
    assert bd("run", "rod.toml", "-o", "a.zarr", "-q")[:2] == (0, "")
    code, _, errors = bd("run", "rod.toml", "-o", "a.zarr")
    assert (code, errors[:6]) == (1, "error:")
    assert bd("run", "rod.toml", "-o", "a.zarr", "--overwrite")[0] == 0
    assert bd("run", "rod.toml", "-o", ".", "--overwrite")[0] == 1
    assert Path("rod.toml").exists()


@pytest.mark.slow
def test_run_writes_a_report_on_request(bd):
    code, out, _ = bd("run", "rod.toml", "-o", "a.zarr", "--report")
    assert code == 0
    assert "a.html" in out
    assert "<html" in Path("a.html").read_text(encoding="utf-8")


def test_info_names_a_damaged_chunk(bd):
    simulate(rod(), "a.zarr")
    assert "intact" in bd("info", "a.zarr", "--verify")[1]
    Path("a.zarr/orientation/c/0/0/0").write_bytes(b"")
    code, _, errors = bd("info", "a.zarr")
    assert code == 1
    assert "orientation/c/0/0/0" in errors


def start_command(*arguments, before=""):
    script = f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{before}\nimport bd.__main__"
    return subprocess.Popen(
        [sys.executable, "-c", script, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_run_tidily_and_a_rival_is_refused(bd, stop):
    endless = ROD_FILE.replace("steps = 120", "steps = 1e9").replace("every = 3", "every = 1e5")
    Path("rod.toml").write_text(endless)
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with start_command("run", "rod.toml", "--threads", "1", before=listen) as process:
        try:
            while not (Path("rod.zarr").exists() and open_trajectory("rod.zarr").frames):
                assert process.poll() is None
                time.sleep(0.05)
            assert f"process {process.pid}" in bd("run", "rod.toml", "--resume")[2]
            process.send_signal(stop)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 128 + stop
    assert "--resume" in errors
    assert "Traceback" not in errors
    assert "unfinished" in bd("info", "rod.zarr")[1]
    steps = open_trajectory("rod.zarr").frames * 100_000
    Path("rod.toml").write_text(endless.replace("1e9", str(steps)))
    assert bd("run", "rod.toml", "--resume")[0] == 0
    assert_same_frames(open_trajectory("rod.zarr"), simulate("rod.toml"))


@pytest.mark.slow
def test_a_write_cut_short_by_the_system_is_an_error_that_can_be_resumed(bd):
    simulate(rod())
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))"
    with start_command("run", "rod.toml", before=limit) as process:
        errors = process.communicate()[1]
    assert process.returncode == 1
    assert "error: cannot write" in errors
    assert "frames      0 of 41" in bd("info", "rod.zarr")[1]
    assert bd("run", "rod.toml", "--resume")[0] == 0
    assert_same_frames(open_trajectory("rod.zarr"), simulate(rod()))


@pytest.mark.slow
def test_a_run_needs_no_writable_cache_and_no_heavy_library(bd, monkeypatch):
    monkeypatch.setenv("BD_CACHE_DIR", str(Path("rod.toml", "below a file").resolve()))
    listing = "import atexit; atexit.register(lambda: print(*sys.modules))"
    with start_command("run", "rod.toml", "-q", before=listing) as process:
        modules = set(process.communicate()[0].split())
    assert process.returncode == 0
    assert "numpy" in modules
    # With no cache, numba has to compile, and it imports scipy.linalg.
    heavy = "xarray matplotlib pandas zarr distributed scipy.special scipy.interpolate"
    assert not modules & set(heavy.split())


@pytest.mark.slow
def test_sweep_writes_one_labelled_table(bd):
    directions = "forces.gravity.direction=[0,0,-1], [0,0,-2]"
    code, out, _ = bd(
        "sweep", "rod.toml", "--vary", "particle.length=1um,2 µm", "--vary", directions
    )
    assert code == 0
    assert "mean_height" in out
    with Path("rod_sweep/sweep.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["particle.length [m]"]) for row in rows] == [1e-6, 1e-6, 2e-6, 2e-6]
    for row in rows:
        height = open_trajectory(f"rod_sweep/{row['store']}").position[..., 2].mean()
        assert float(row["mean_height [m]"]) == pytest.approx(height, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("axis", "message"),
    [
        ("particle.length=1,5um", "could mark decimals"),
        ("particle.length=1 um, 2,5 um", "could mark decimals"),
        ("particle.length", "a key and its values"),
        ("particle.length=1um,", "a key and its values"),
        ("start.position=[0,0,1 um]", "as in a run file"),
    ],
)
def test_sweep_refuses_a_doubtful_list(bd, axis, message):
    code, _, errors = bd("sweep", "rod.toml", "--vary", axis)
    assert code == 2
    assert message in errors
