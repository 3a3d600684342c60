"""Runs that could never fit or end."""

import itertools

import pytest

import bd.driver.capacity
from bd.driver import simulate
from bd.driver.capacity import free_memory
from bd.errors import InputError
from bd.sweep import run_sweep
from tests.bd.driver.runs import rod


@pytest.mark.parametrize(
    ("groups", "file"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        (
            "5:cpu,cpuacct:/a\n4:memory:/slurm/job_7/step_0",
            "memory/slurm/job_7/memory.limit_in_bytes",
        ),
        ("4:memory:/docker/1f", "memory/memory.limit_in_bytes"),
    ],
)
def test_the_memory_limit_of_a_batch_job_is_read(tmp_path, monkeypatch, groups, file):
    (tmp_path / "cgroup").write_text(groups)
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("123456\n")
    monkeypatch.setattr(bd.driver.capacity, "_OWN_GROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(bd.driver.capacity, "_CONTROL_GROUPS", tmp_path)
    assert free_memory() == 123456


def test_a_run_of_years_is_refused_with_its_time(store):
    endless = rod(steps=10**15, save_every=10**14)
    for output in (None, store):
        with pytest.raises(InputError, match="about 44 years on 1 core:"):
            simulate(endless, output, threads=1)
    assert not store.exists()


@pytest.mark.parametrize("values", [range(10**15), itertools.count()])
def test_a_huge_range_is_refused_before_it_is_listed(tmp_path, values):
    with pytest.raises(InputError, match=r"run\.seed has over 100000 values"):
        run_sweep(rod(), {"run.seed": values}, tmp_path)
