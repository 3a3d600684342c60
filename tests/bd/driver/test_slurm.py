"""The manual's SLURM recipe, against an `sbatch` that starts its jobs on this machine."""

import contextlib
import os
import re
import signal
import sys
import time
from pathlib import Path

import pytest

import bd.parallel
from bd.driver import simulate
from tests.bd.driver.runs import assert_same_frames, rod

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
jobqueue = pytest.importorskip("dask_jobqueue")
pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]
LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
SBATCH = f"""#!{sys.executable} -S
import os, subprocess, sys
nowhere = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
job = subprocess.Popen(["sh", "-c", open(sys.argv[1]).read()], start_new_session=True, **nowhere)
print(job.pid, file=open(os.path.dirname(__file__) + "/jobs", "a"), flush=True)
print("Submitted batch job", job.pid)
"""


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    """Gives the jobs that have been submitted so far."""
    for name, text in (("sbatch", SBATCH), ("scancel", "#!/bin/sh\n")):
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    (listing := tmp_path / "jobs").touch()
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    yield lambda: listing.read_text().split()
    for job in listing.read_text().split():
        with contextlib.suppress(ProcessLookupError):
            os.killpg(int(job), signal.SIGKILL)


def test_the_recipe_replaces_the_jobs_that_end(jobs, tmp_path, store, monkeypatch):
    page = (ROOT / "docs/cluster.md").read_text(encoding="utf-8")
    recipe = eval("dict" + re.search(r"= SLURMCluster(\(.*?\n\))", page, re.DOTALL)[1])
    lifetime = ["--lifetime", "4s", "--host", "127.0.0.1", "--no-dashboard"]
    recipe |= {"worker_extra_args": lifetime, "local_directory": str(tmp_path)}
    monkeypatch.setattr(bd.parallel, "_QUIET_SECONDS", 0.5)
    expected = simulate(rod())
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1s"}),
        jobqueue.SLURMCluster(**recipe, scheduler_options=LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum_jobs=1, maximum_jobs=1)
        client.wait_for_workers(1, timeout=120)
        deadline = time.monotonic() + 120
        while client.nthreads():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        lifetime[1] = "120s"
        with pytest.warns(RuntimeWarning, match="has had no worker"):
            assert_same_frames(simulate(rod(), store, client=client), expected)
    assert len(jobs()) >= 2
