"""A small run of each kind that the driver must split without changing a bit."""

from typing import Annotated

from bd.fields import Quantity
from bd.forces import Force
from tests.bd.driver.runs import rod


class Spring(Force):
    stiffness: Annotated[float, Quantity("N/m")]

    def energy(self, pose, setting):
        return self.stiffness / 2 * pose.gap**2


SALT = {"forces.repulsion": {"strength_kT": 30, "screening_length": "3 nm"}}
LONG_FRAMES = {"run.time_step": None, "run.save_every": 1500, "run.steps": 18_000}
KINDS = {
    "slit": {"wall.separation": "0.9 um", "flow.centre_speed": "30 um/s"},
    "interface": {"wall.viscosity_ratio": 0.7},
    "shear": {"flow.shear_rate": "40 /s"},
    "adaptive": SALT | LONG_FRAMES,
    "adaptive sizes": SALT | LONG_FRAMES | {"polydispersity.length": 0.15},
    "own force": {"forces.spring": Spring(stiffness=2e-9)},
}


def run_of(kind, share=1):
    spec = rod(KINDS[kind])
    return spec.replace({"run.steps": round(spec.run.steps * share)})
