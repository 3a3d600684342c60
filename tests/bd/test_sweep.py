"""Grids of runs."""

import numpy as np
import pytest
import xarray as xr

from bd.driver import simulate
from bd.errors import InputError
from bd.physics.system import System
from bd.sweep import run_sweep
from bd.trajectory import open_trajectory
from tests.bd.driver.runs import assert_same_frames, rod

GRID = {"forces.gravity.weight": ["6 fN", "20 fN"], "particle.diameter": [2e-7, "0.4 um", "2 um"]}


@pytest.mark.slow
def test_each_cell_of_the_table_belongs_to_its_labels(tmp_path):
    table = run_sweep(rod(particles=600, steps=9), GRID, tmp_path)
    assert dict(table.sizes) == {"forces.gravity.weight": 2, "particle.diameter": 3}
    assert [table[key].units for key in GRID] == ["N", "m"]
    assert len(np.unique(table.seed)) == 6
    for weight in (6e-15, 20e-15):
        for diameter in (2e-7, 4e-7, 2e-6):
            point = dict(zip(GRID, (weight, diameter), strict=True))
            cell, exact = table.sel(point), System(rod(point)).equilibrium()
            assert abs(cell.mean_height - exact.mean_height) < 4 * cell.mean_height_error
            assert abs(cell.mean_cos2 - exact.mean_cos2) < 4 * cell.mean_cos2_error
            again = simulate(rod(point, particles=600, steps=9, seed=cell.seed.item()))
            assert_same_frames(open_trajectory(tmp_path / cell.store.item()), again)


@pytest.mark.parametrize("seed", [11, None])
def test_finished_points_are_kept_when_the_grid_grows(tmp_path, seed):
    first = run_sweep(rod(seed=seed), {"particle.length": ["2 um"]}, tmp_path)
    times = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    second = run_sweep(rod(seed=seed), {"Particle.Length": np.array([1e-6, 2e-6])}, tmp_path)
    assert {path: path.stat().st_mtime_ns for path in times} == times
    kept = second.isel({"particle.length": [1]})
    xr.testing.assert_identical(kept.drop_attrs(deep=False), first.drop_attrs(deep=False))
    assert set(first.attrs["warnings"]) < set(second.attrs["warnings"])


def test_longer_runs_extend_the_stores_and_other_physics_is_refused(tmp_path):
    grid = {"wall.hydrodynamics": ["none", "analytic"]}
    run_sweep(rod(steps=30), grid, tmp_path / "a")
    extended = run_sweep(rod(), grid, tmp_path / "a")
    unbroken = run_sweep(rod(), grid, tmp_path / "b")
    xr.testing.assert_allclose(
        extended.drop_vars("warnings"), unbroken.drop_vars("warnings"), 1e-12, 0
    )
    with pytest.raises(InputError, match=r"at wall\.hydrodynamics = none: .*fluid\.viscosity"):
        run_sweep(rod({"fluid.viscosity": "1 mPa s"}), grid, tmp_path / "a")


def test_seeds_alone_are_used_as_given_and_burn_in_is_left_out(tmp_path):
    table = run_sweep(rod(), {"run.seed": [3, 4]}, tmp_path, burn_in="420 us")
    assert list(table.seed) == [3, 4]
    late = simulate(rod(seed=4)).position[20:, :, 2]
    np.testing.assert_allclose(table.mean_height[1], late.mean(), rtol=1e-12)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({}, "keys to vary"),
        ({"particle.lenght": ["1 um"]}, "did you mean 'length'"),
        ({"particle.length": "1 um"}, "list of values"),
        ({"particle.length": ["1 um", "1000 nm"]}, "same value twice"),
        ({"particle.length": ["1 um", "-1 um"]}, "at particle.length = -1 um"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(tmp_path, grid, message):
    with pytest.raises(InputError, match=message):
        run_sweep(rod(), grid, tmp_path)
    assert not list(tmp_path.iterdir())
