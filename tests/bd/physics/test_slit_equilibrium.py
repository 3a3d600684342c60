import numpy as np
import pytest
from scipy import stats

import bd
from tests.systems import (
    DISC,
    OBLATE,
    ROD,
    STRAIGHT_ROD,
    mean_and_error,
    settling,
    system_of,
    touching_height,
)

STUB = bd.Cylinder(length=9e-7, diameter=8e-7)  # fits lying and standing, but not between
CASES = {
    "wide": (ROD, 3.1e-6),
    "narrower than the rod": (ROD, 7e-7),
    "1.3 thicknesses": (STRAIGHT_ROD, 3.4e-7),
    "oblate": (OBLATE, 8e-7),
    "disc": (DISC, 5e-7),
    "three ranges of tilt": (STUB, 1.1e-6),
}


@pytest.mark.parametrize("case", CASES)
def test_a_slit_is_boltzmanns_with_the_repulsion_of_both_walls(case):
    shape, width = CASES[case]
    tilt = (np.arange(4000) + 0.5) / 4000 * np.pi / 2
    contact = touching_height(shape, np.cos(tilt))
    space = np.maximum(width - 2 * contact, 0)
    gap = (np.arange(400)[:, None] + 0.5) / 400 * space
    energy = (gap + contact) / 4e-7 + 3 * (np.exp(-gap / 3e-8) + np.exp((gap - space) / 3e-8))
    weight = np.exp(-energy) * np.sin(tilt) * space / 400 * (np.pi / 2 / 4000)
    exact = [np.sum(weight * f) / weight.sum() for f in (gap + contact, np.cos(tilt) ** 2)]

    found = system_of(shape, settling(4e-7, 3e-8, 3.0), wall={"separation": width}).equilibrium()
    assert (found.mean_height, found.mean_cos2) == pytest.approx(exact, rel=3e-4, abs=0)
    assert found.log_partition == pytest.approx(np.log(weight.sum()), abs=3e-4)
    nodes = found.nodes()
    assert np.all(nodes.height + shape.contact_height(nodes.cos) <= width * (1 + 1e-9))

    position, axis = found.draw(3, 0, 20_000)
    mean, error = mean_and_error(np.stack([position[:, 2], axis[:, 2] ** 2], axis=1))
    assert np.all(np.abs(mean - exact) < 4 * error)
    assert np.all(
        np.abs(position[:, 2] - width / 2) <= width / 2 - shape.contact_height(axis[:, 2])
    )
    assert stats.kstest(position[:, 2], found.height_cdf).pvalue > 1e-3
    assert stats.kstest(axis[:, 2], found.cos_cdf).pvalue > 1e-3
