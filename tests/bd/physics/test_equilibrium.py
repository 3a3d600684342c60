import numpy as np
import pytest
from scipy import stats

import bd
from tests.systems import (
    DISC,
    KT,
    OBLATE,
    ROD,
    STRAIGHT_ROD,
    boltzmann_means,
    mean_and_error,
    settling,
    spec_of,
    system_of,
)

CASES = {
    "rod": (ROD, 2e-7, None, None),
    "oblate, repelled": (OBLATE, 3e-7, 5e-8, None),
    "straight, low ceiling": (STRAIGHT_ROD, 9e-7, 5e-8, 6.6e-7),
    "heavy disc": (DISC, 1e-8, None, None),
}


@pytest.mark.parametrize("case", CASES)
def test_averages_draws_and_marginals_are_boltzmanns(case):
    shape, height, screening, ceiling = CASES[case]
    wall = {"ceiling": ceiling} if ceiling else {}
    equilibrium = system_of(shape, settling(height, screening), wall=wall).equilibrium()
    exact = boltzmann_means(shape, height, screening, ceiling=ceiling)
    assert (equilibrium.mean_height, equilibrium.mean_cos2) == pytest.approx(exact, rel=1e-4, abs=0)

    position, axis = equilibrium.draw(4, 0, 100_000)
    found, error = mean_and_error(np.stack([position[:, 2], axis[:, 2] ** 2], axis=1))
    assert np.all(np.abs(found - exact) < 4 * error)
    assert np.all(position[:, 2] >= shape.contact_height(axis[:, 2]) * (1 - 1e-12))
    heights = np.sort(position[:20_000, 2])
    assert stats.kstest(heights, equilibrium.height_cdf).pvalue > 1e-3
    assert stats.kstest(axis[:, 2], equilibrium.cos_cdf).pvalue > 1e-3
    azimuth = np.arctan2(axis[:, 1], axis[:, 0])
    assert stats.kstest(azimuth, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


def test_a_stiff_trap_and_a_slanted_field_give_gauss_and_langevin():
    stiffness, centre = np.array([2e-7, 3e-6, 1e-3]), np.array([1e-6, -2e-6, 7e-6])
    field = np.array([2.0, 1.0, -2.0]) / 3
    forces = {
        "trap": {"stiffness": stiffness.tolist(), "center": centre.tolist()},
        "gravity": {"weight": 5e-14, "direction": [1, 0, 0]},
        "alignment": {"strength_kT": 6, "direction": field.tolist(), "dipole": "permanent"},
    }
    position, axis = system_of(ROD, forces).start(0, 50_000)
    standard = (position - centre - [5e-14 / 2e-7, 0, 0]) * np.sqrt(stiffness / KT)
    assert np.all(stats.kstest(standard, "norm").pvalue > 1e-3)
    assert np.abs(np.corrcoef(standard.T) - np.eye(3)).max() < 4 / np.sqrt(len(axis))
    found, error = mean_and_error(axis)
    assert np.all(np.abs(found - (1 / np.tanh(6) - 1 / 6) * field) < 4 * error)


def test_the_lit_layer_needs_nothing_to_hold_the_particle():
    nodes = system_of(ROD).equilibrium(kappa=7e6).nodes()
    assert np.sum(nodes.weight * nodes.gap[..., None]) == pytest.approx(1 / 7e6, rel=1e-7, abs=0)
    assert np.sum(nodes.weight * nodes.orientation[..., 0] ** 2) == pytest.approx(1 / 3, rel=1e-7)


def test_a_start_depends_on_the_particle_and_not_on_the_others():
    system = system_of(ROD, settling(2e-7, 5e-8))
    for some, whole in zip(system.start(37, 5), system.start(0, 100), strict=True):
        assert np.array_equal(some, whole[37:42])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "forces.gravity.*wall.ceiling"),
        ({"forces": {"gravity": {"weight": -1e-14}}}, "nothing keeps"),
        ({"forces": {"gravity": {"weight": 1e-14, "direction": [1, 0, -1]}}}, "along x"),
        ({"forces": settling(2e-7), "temperature": 0}, "temperature"),
        ({"forces": settling(2e-7) | {"propulsion": {"force": 1e-14}}}, "propulsion"),
    ],
)
def test_without_an_equilibrium_the_error_says_what_is_missing(options, words):
    with pytest.raises(bd.NoEquilibriumError, match=rf"\[start\].*{words}"):
        bd.simulate(spec_of(ROD, steps=10, **options))
