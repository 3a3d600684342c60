"""Interpolated tables. Most tests take the analytic model for the solver, since it costs nothing;
benchmarks/sizes.py compares with real tables."""

import numpy as np
import pytest

import bd
from particles.accuracy import mobility_error
from particles.mobility import lab_mobility, mobility_model
from particles.resolved import ResolvedModel, entries, family, resolved_model
from particles.resolved.axes import axes_for
from particles.resolved.fit import fit
from tests.systems import STRAIGHT_ROD

pytestmark = pytest.mark.slow
TILTS = np.linspace(0.01, 3.1, 40)
AXES = np.c_[0.6 * np.sin(TILTS), 0.8 * np.sin(TILTS), np.cos(TILTS)]


@pytest.fixture
def solved(monkeypatch):
    """The aspect ratios that the stand-in was asked for."""
    asked = []

    def stand_in(shape, *, viscosity_ratio, **_):
        asked.append(round(shape.aspect_ratio, 9))
        unit = bd.Spheroid(shape.length / shape.thickness, shape.diameter / shape.thickness)
        gaps, angles = axes_for(unit.unit_meridian())
        tilt, model = angles.nodes(), analytic(unit, viscosity_ratio)
        height = lifted(unit, gaps.nodes()[:, None], np.cos(tilt))
        blocks = entries.blocks(model.local(height, np.cos(tilt), np.sin(tilt)))
        samples = entries.from_friction(entries.levelled(np.linalg.inv(blocks), tilt))
        samples[..., entries.DIAGONAL] = np.exp(samples[..., entries.DIAGONAL])
        arrays = fit(unit.unit_meridian(), gaps, angles, samples).to_arrays()
        return ResolvedModel(shape, arrays | {"table_error": np.zeros(1)})

    monkeypatch.setattr(family, "resolved_model", stand_in)
    family._table.cache_clear()
    yield asked
    family._table.cache_clear()


def analytic(shape, viscosity_ratio=None):
    return mobility_model(shape, "analytic", viscosity_ratio=viscosity_ratio)


def lifted(shape, gap, c):
    return shape.contact_height(c) + gap + shape.size


def interpolated(shape, gap, **cell):
    model = resolved_model(shape, family.interpolated_arrays(shape, **cell))
    return lab_mobility(model, shape.contact_height(AXES[:, 2]) + gap, AXES)


@pytest.mark.parametrize(
    ("aspect_ratio", "viscosity_ratio", "neighbours"),
    [(4.1, None, [2.6, 3.6, 5, 7]), (43, 0.5, [20, 28, 38, 50]), (0.9, None, [0.4, 0.55, 0.75, 1])],
)
def test_four_tables_give_one_between(solved, aspect_ratio, viscosity_ratio, neighbours):
    shape = bd.Spheroid(aspect_ratio * 3e-7, 3e-7)
    for gap in shape.thickness * np.array([0.1, 2, 100]):
        exact = lab_mobility(analytic(shape, viscosity_ratio), lifted(shape, gap, AXES[:, 2]), AXES)
        found = interpolated(shape, gap, viscosity_ratio=viscosity_ratio)
        assert mobility_error(found, np.linalg.inv(exact)).max() < 0.002
    assert sorted(solved) == neighbours


def test_a_fit_can_take_differences_across_a_cached_aspect_ratio(solved):
    lengths = 5 * 3e-7 * (1 + 1e-5 * np.arange(-2, 3))
    found = [np.diagonal(interpolated(bd.Spheroid(a, 3e-7), 4e-8), 0, 1, 2) for a in lengths]
    slopes = np.diff(np.log(found), axis=0) / 1e-5
    assert np.ptp(slopes, axis=0).max() < 0.01 * np.abs(slopes).max()


def test_neighbours_that_are_too_unlike_give_way_to_a_solve(solved, monkeypatch):
    monkeypatch.setattr(family, "_RODS", (1.0, 2.0, 20.0, 50.0))
    family.interpolated_arrays(bd.Spheroid(6.5, 1.0))
    assert solved[-1] == 6.5


def test_a_shape_that_cannot_stretch_or_is_out_of_range(solved):
    family.interpolated_arrays(bd.BeadRod(3, 1e-6))
    assert solved == [3]
    with pytest.raises(bd.InputError, match="aspect ratio"):
        family.interpolated_arrays(bd.Spheroid(51.0, 1.0))


def test_a_cached_aspect_ratio_gives_its_own_table_back_down_to_contact():
    for gap in STRAIGHT_ROD.thickness * np.array([1e-3, 0.1, 10]):
        height = STRAIGHT_ROD.contact_height(AXES[:, 2]) + gap
        own = lab_mobility(resolved_model(STRAIGHT_ROD), height, AXES)
        assert mobility_error(interpolated(STRAIGHT_ROD, gap), np.linalg.inv(own)).max() < 0.002
