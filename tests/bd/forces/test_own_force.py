from typing import Annotated

import numpy as np
import pytest

import bd
from bd.fields import Quantity
from bd.report.summary import summary
from tests.systems import KT, ROD, settling, spec_of, system_of


class Slope(bd.forces.Force):
    pull: Annotated[float, Quantity("N")]

    def energy(self, pose, setting):
        return self.pull * pose.z


def run_of(forces, steps=20):
    return spec_of(ROD, forces, wall={"hydrodynamics": "none"}, steps=steps, particles=3)


@pytest.mark.slow
def test_a_users_force_acts_is_stored_and_resumes(tmp_path):
    own = {"slope": Slope(pull=KT / 3e-7)}
    bd.simulate(run_of(own, steps=10), tmp_path / "a.zarr")
    stored = bd.open_trajectory(tmp_path / "a.zarr")
    assert "slope" in summary(stored)
    with pytest.raises(bd.InputError, match="'Slope', which is not kept"):
        stored.system.equilibrium()
    with pytest.raises(bd.InputError, match=r"forces\.slope\.pull"):
        bd.simulate(run_of({"slope": Slope(pull=1e-14)}), tmp_path / "a.zarr", resume=True)
    resumed = bd.simulate(run_of(own), tmp_path / "a.zarr", resume=True)
    np.testing.assert_allclose(resumed.position[:], bd.simulate(run_of(settling(3e-7))).position)


def test_its_keys_can_be_replaced_as_a_fit_does():
    spec = system_of(ROD, {"slope": Slope(pull="10 fN")}).spec.replace(
        {"forces.slope.pull": "2 fN"}
    )
    assert spec.forces.active() == (Slope(pull=2e-15),)


def test_a_misspelt_table_is_still_refused():
    with pytest.raises(bd.InputError, match="did you mean 'gravity'"):
        system_of(ROD, {"gravty": {"weight": 1e-14}})


def test_a_second_wall_exerts_the_mirror_image_of_a_walls_force():
    class Sticky(bd.forces.Force):
        from_wall = True

        def energy(self, pose, setting):
            return KT * pose.c * np.exp(-pose.gap / 2e-7)

    slit = system_of(ROD, {"sticky": Sticky()}, wall={"separation": 3e-6})
    lower, upper = slit.energy([[0, 0, 7e-7], [0, 0, 2.3e-6]], [[0.6, 0, 0.8], [0.6, 0, -0.8]]) / KT
    assert lower == pytest.approx(upper)
    assert lower > 0.1
