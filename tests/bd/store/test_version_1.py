"""A store of format version 1 must open for ever. Never write version_1.zarr anew."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from bd.driver import simulate
from bd.report.summary import summary
from bd.trajectory import open_trajectory
from tests.bd.driver.runs import assert_same_frames

STORE = Path(__file__).with_name("version_1.zarr")
DIGESTS = {
    "time": "6327fbaec8274dd1",
    "position": "8df21fd3b1ef67e9",
    "orientation": "683252edb5038037",
}


def test_it_opens_whole():
    run = open_trajectory(STORE)
    assert (run.frames, run.particles, run.chunks, run.complete) == (5, 20, (3, 16), True)
    for name, digest in DIGESTS.items():
        assert hashlib.sha256(getattr(run, name)[:].tobytes()).hexdigest()[:16] == digest
    assert_same_frames(xr.open_zarr(STORE), run)
    assert (run.spec.particle.length, run.spec.run.seed) == (1.3e-6, 11)
    np.testing.assert_array_equal(run.spec.start.positions.astype("float32"), run.position[0])
    stored = xr.open_zarr(STORE, group="inputs")["model.bulk_friction"]
    np.testing.assert_array_equal(run.system.arrays()["bulk_friction"], stored)
    assert "20 × spheroid" in summary(run)


@pytest.mark.filterwarnings("ignore:.*bit-identical")
def test_it_can_be_extended(tmp_path):
    old = open_trajectory(STORE)
    copy = shutil.copytree(STORE, tmp_path / "copy.zarr")
    run = simulate(old.spec.replace({"run.steps": 30, "run.adaptive": False}), copy, resume=True)
    assert run.frames == 11
    simulate(old.spec, tmp_path / "new.zarr")
    attributes = [xr.open_zarr(path).attrs for path in (STORE, copy, tmp_path / "new.zarr")]
    assert len({kept["run_id"] for kept in attributes}) == 1
    assert_same_frames(old, run, 5)
    assert 0 < np.abs(run.position[5] - old.position[4]).max() < 1e-7
