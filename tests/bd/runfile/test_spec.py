import json
import math
import pickle
import re

import numpy as np
import pytest

import bd
from bd.errors import InputError, PhysicsWarning
from bd.forces import Gravity
from bd.runfile import Fluid, RunSpec, load_spec
from particles.shapes import SHAPES

pytestmark = pytest.mark.filterwarnings("error::bd.errors.PhysicsWarning")

TABLES = {
    "particle": {"shape": "spheroid", "length": "1 um", "diameter": "100 nm"},
    "fluid": {"viscosity": "0.89 mPa s", "temperature": "298.15 K"},
    "wall": {"ceiling": "20 um"},
    "forces": {
        "gravity": {"weight": "16 fN"},
        "repulsion": {"strength_kT": 10, "screening_length": "30 nm"},
    },
    "start": {"height": "600 nm", "orientation": [3, 0, 4]},
    "run": {"particles": 3, "time_step": "10 us", "steps": 100, "seed": 2**64 - 1},
}
SPEC = load_spec(TABLES)
FRICTION = {
    "viscosity": "2 mPa s",
    "translation_parallel": "6e-9 kg/s",
    "translation_perpendicular": "8 fN s/um",
    "rotation_parallel": "0.05 pN nm s",
    "rotation_perpendicular": 1.2e-21,
    "stresslet_rotation": -1e-21,
}
PARTICLES = {
    "sphere": {"diameter": "0.4 um"},
    "spheroid": {"length": "0.1 um", "diameter": "0.4 um"},
    "spherocylinder": {"length": "0.9 um", "diameter": "0.4 um"},
    "cylinder": {"length": "0.9 um", "diameter": "0.4 um"},
    "bead_rod": {"beads": 2.0, "diameter": "0.4 um"},
    "profile": {"x": [0, "0.3 um", "600 nm"], "r": np.array([1e-7, 2e-7, 1e-7])},
    "custom": {"contact_shape": {"shape": "sphere", "diameter": "0.4 um"}, "friction": FRICTION},
}
EVERY_FORCE = {
    "gravity": {"density_difference": -50, "direction": [1, 1, 1]},
    "repulsion": {"strength": "4e-20 J", "screening_length": "30 nm"},
    "trap": {"stiffness": [0, "1 fN/m", 2e-6], "center": [0, 0, "1 um"]},
    "alignment": {"strength_kT": 2, "direction": [1, 0, 0], "frequency": "2 Hz"},
    "double_layer": {"particle_potential": 0.03, "wall_potential": 0.04, "salt_concentration": 1},
    "van_der_waals": {"hamaker_constant": 1e-20, "cutoff": "1 nm"},
    "depletion": {"depletant_radius": "20 nm", "volume_fraction": 0.02},
    "propulsion": {"force": "10 fN", "torque": [0, 0, 1e-20]},
}


def test_values_are_in_si_and_defaults_are_filled():
    assert SPEC.particle == bd.Spheroid(length=1e-6, diameter=1e-7)
    assert SPEC.kT / 4.11640e-21 == pytest.approx(1, rel=1e-5)
    assert (SPEC.wall.hydrodynamics, SPEC.run.dtype) == ("analytic", "float64")
    assert (SPEC.run.time_step, SPEC.run.save_every) == (1e-5, None)
    assert SPEC.forces.active() == (SPEC.forces.gravity, SPEC.forces.repulsion)
    assert SPEC.start.positions.tolist() == [[0, 0, 6e-7]]
    assert SPEC.start.orientations.tolist() == [[0.6, 0, 0.8]]


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_and_force_survives_json_and_pickle(name):
    spec = SPEC.replace({"particle": {"shape": name, **PARTICLES[name]}, "forces": EVERY_FORCE})
    assert spec.particle.diameter == 4e-7
    assert load_spec(json.loads(json.dumps(spec.to_dict()))) == spec != SPEC
    assert hash(pickle.loads(pickle.dumps(spec))) == hash(spec)


def test_a_custom_friction_is_divided_by_its_own_viscosity():
    spec = SPEC.replace({"particle": {"shape": "custom", **PARTICLES["custom"]}})
    np.testing.assert_allclose(spec.particle.friction, [3e-6, 4e-6, 2.5e-20, 6e-19, -5e-19])


def test_typed_objects_stand_for_tables():
    typed = {"particle": SPEC.particle, "fluid": Fluid(viscosity=8.9e-4, temperature=298.15)}
    typed["forces"] = TABLES["forces"] | {"gravity": Gravity(weight=1.6e-14)}
    assert load_spec(TABLES | typed) == RunSpec(**(TABLES | typed)) == SPEC
    with pytest.raises(InputError, match="viscosity: must be positive") as caught:
        Fluid(viscosity=-1, temperature=300)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_start_arrays_set_the_number_of_particles_and_are_copied():
    heights = np.linspace(1e-6, 2e-6, 5)
    spec = load_spec(TABLES | {"start": {"height": heights, "orientation": [0, 0, 2]}, "run": {}})
    heights[:] = 0
    assert spec.run.particles == 5
    assert spec.start.positions[-1].tolist() == [0, 0, 2e-6]


def test_replace_sets_and_removes_keys():
    changed = SPEC.replace(
        {"particle.length": "1.2 um", "forces.gravity": None, "forces.trap.center": None}
        | {"run.steps": None, "run.duration": "2 s", "Forces.Repulsion.strength_kt": 3}
    )
    assert (changed.particle.length, changed.run.duration, changed.run.steps) == (1.2e-6, 2, None)
    assert [force.strength_kT for force in changed.forces.active()] == [3]
    assert load_spec(TABLES) == SPEC


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("particle.lenght", 1, "particle.lenght: unknown key; did you mean 'length'"),
        ("particle.shape", "spheriod", "particle.shape: unknown value 'spheriod'; did you mean"),
        ("particle.shape", "sphere", "particle.length: unknown key"),
        ("particle.shape", None, "particle.shape: is missing"),
        ("particle.diameter", None, "particle.diameter: is missing"),
        ("particle.diameter", "-1 nm", "particle.diameter: must be positive"),
        ("particle.length", "1 s", "particle.length: the unit 's' has the wrong dimension"),
        ("particle.length", 500, "particle.length: a length of 500 m"),
        ("particle.length.x", 1, "particle.length.x: unknown key"),
        ("particle", {"shape": "spherocylinder", **PARTICLES["spheroid"]}, "particle.length: "),
        ("particle", {"shape": "profile", "x": [0, 1e-6], "r": [-1e-7, 0]}, "particle.r: "),
        ("particle", {"shape": "custom", "friction": {}}, "particle.friction.viscosity: is miss"),
        ("particle", "rod", "particle: must be a table"),
        ("fluid", None, "fluid: is missing"),
        ("fluid.temperature", -1, "fluid.temperature: must be zero or positive"),
        ("fluid.temperature", 0, "forces.repulsion.strength_kT: scales with kT"),
        ("fluid.viscosity", math.nan, "fluid.viscosity: must be finite"),
        ("wall", [1], "wall: must be a table"),
        ("wall.hydrodynamics", "resolve", "did you mean 'resolved'"),
        ("wall.ceiling", "500 nm", "wall.ceiling: must be above 5e-07 m"),
        ("force.gravity.weight", 0, "force: unknown key; did you mean 'forces'"),
        ("forces.gravity.density_difference", 5, "forces.gravity.weight: give weight or density"),
        ("forces.gravity.direction", [0, 0, 0], "forces.gravity.direction: must not be zero"),
        ("forces.gravity.direction", [0, 5, 0, 1], "decimals with a point"),
        ("forces.trap.centre", [0, 0, 0], "did you mean 'center'"),
        ("forces.trap.stiffness", [1e-6, -1e-6, 0], "forces.trap.stiffness: must be zero or pos"),
        ("forces.propulsion", {}, "forces.propulsion.force: is missing"),
        ("forces.alignment", EVERY_FORCE["alignment"] | {"direction": [0, 0, 1]}, "cannot turn"),
        ("forces.depletion", EVERY_FORCE["depletion"] | {"volume_fraction": 5}, "percentage"),
        ("start.height", "400 nm", "start.height: a height of 4e-07 m puts the particle inside"),
        ("start.height", [1e-6, 1e-6, 3e-5], "puts particle 2 above wall.ceiling"),
        ("start.height", [1e-6, 1e-6], "start.height: has 2 rows, but run.particles is 3"),
        ("start.height", [1e-6, math.nan, 1e-6], "start.height: must be finite"),
        ("start.position", [0, 0, 1e-6], "start.height: give height or position, not both"),
        ("start.orientation", None, "start.orientation: is missing"),
        ("start.orientation", [0, 0, 0], "start.orientation: must have a length"),
        ("start.orientation", [[1, 0, 0], [1, 0]], "start.orientation: has rows of unequal"),
        ("start.orientation", np.eye(4), "start.orientation: must be [x, y, z]"),
        ("run.duration", 1, "run.steps: give steps or duration, not both"),
        ("run.steps", 10.5, "run.steps: must be a whole number"),
        ("run.particles", 0, "run.particles: must be at least 1"),
        ("run.particles", True, "run.particles: must be a number"),
        ("run.seed", -1, "run.seed: must be at least 0"),
        ("run.seed", 2**64, "run.seed: must be less than 2**64"),
        ("run.seed", 1e17, "run.seed: 1e+17 has lost its last digits"),
    ],
)
def test_a_fault_names_its_key(key, value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        SPEC.replace({key: value})


@pytest.mark.parametrize("name", ["alignment", "double_layer", "depletion"])
def test_a_thermal_force_is_refused_at_zero_temperature(name):
    with pytest.raises(InputError, match=f"forces.{name}.*temperature = 0"):
        SPEC.replace({"fluid.temperature": 0, "forces": {name: EVERY_FORCE[name]}})


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"particle.length": 500, "particle.diameter": 50, "wall": None, "start": None}, "length"),
        ({"forces.repulsion.screening_length": 30}, "forces.repulsion.screening_length"),
        ({"forces.gravity.weight": 16}, "forces.gravity.weight"),
        ({"wall.ceiling": 20}, "wall.ceiling"),
        ({"fluid.temperature": 25}, "fluid.temperature"),
    ],
)
def test_a_forgotten_unit_draws_one_warning(changes, key):
    with pytest.warns(PhysicsWarning, match=key):
        spec = SPEC.replace(changes)
    with pytest.warns(PhysicsWarning, match=key):
        load_spec(spec.to_dict())
    load_spec(spec.replace({"run.seed": 1}))
