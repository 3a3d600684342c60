"""Each force as the kernel applies it: its gradient, its equilibrium, and driven motion."""

import math

import numpy as np
import pytest
from scipy import constants
from scipy.spatial.transform import Rotation

from bd.errors import NoEquilibriumError
from bd.physics.system import System
from tests.bd.forces.common import CAPSULE, DISC, KT, OBLATE, ROD, TEMPERATURE

pytestmark = pytest.mark.slow

VISCOSITY = 0.9e-3


def groove(position, orientation):
    height = position[2] / 0.5e-6
    return KT * (height + 1.5 * math.exp(-height) * (1 + orientation[2] ** 2))


def slanted(position, orientation):
    if position[0] * orientation[1] > 0:
        return groove(position, orientation)
    return KT * np.sin(position @ [2e6, -1e6, 3e6]) * orientation[0]


TILTED = {"strength_kT": 2.5, "direction": [1, -2, 2]}
LAYER = {"particle_potential": -3e-3, "wall_potential": -5e-3, "salt_concentration": "10 uM"}
FORCES = {
    "gravity": {"gravity": {"density_difference": 900, "direction": [1, 2, -3]}},
    "repulsion": {"repulsion": {"strength_kT": 6, "screening_length": "80 nm"}},
    "trap": {"trap": {"stiffness": [2e-8, 0, 7e-8], "center": [1e-7, 0, 9e-7]}},
    "induced": {"alignment": TILTED},
    "rotating": {"alignment": TILTED | {"dipole": "permanent", "frequency": 700}},
    "double_layer": {"double_layer": LAYER},
    "van_der_waals": {
        "van_der_waals": {"hamaker_constant": 2e-20, "cutoff": 3e-9, "retardation_length": 2e-8}
    },
    "depletion": {"depletion": {"depletant_radius": "90 nm", "volume_fraction": 0.05}},
    "potential": {"potential": slanted},
}


def system_of(shape, forces, temperature=TEMPERATURE, **wall):
    fluid = {"viscosity": VISCOSITY, "temperature": temperature}
    return System(
        {"particle": shape, "fluid": fluid, "forces": forces, "wall": wall, "run": {"seed": 11}}
    )


def states(shape, count=24):
    generator = np.random.default_rng(5)
    axis = generator.normal(size=(count, 3))
    axis /= np.linalg.norm(axis, axis=1, keepdims=True)
    position = generator.uniform(-1e-6, 1e-6, (count, 3))
    position[:, 2] = shape.contact_height(axis[:, 2]) + generator.uniform(2e-8, 1.5e-7, count)
    return position, axis


def numerical_loads(system, position, axis, time):
    def slope(shift, turn):
        ahead, behind = (
            system.energy(position + k * shift, Rotation.from_rotvec(k * turn).apply(axis), time)
            for k in (1, -1)
        )
        return (ahead - behind) / (2 * np.linalg.norm(shift + turn))

    force = [-slope(1e-12 * e, 0 * e) for e in np.eye(3)]
    return np.transpose(force + [-slope(0 * e, 1e-6 * e) for e in np.eye(3)])


def assert_step_follows(system, loads, position, axis, time_step, first_step=0):
    """One step, less the same step with no force and so the same noise, is μ·loads·Δt."""
    free = system_of(system.shape, {}, system.spec.fluid.temperature)
    (moved, turned), (free_moved, free_turned) = (
        s.advance(position, axis, [1], time_step=time_step, first_step=first_step)
        for s in (system, free)
    )
    step = np.einsum("nij,nj->ni", system.mobility(position[:, 2], axis), loads) * time_step
    for actual, expected in (
        (moved[0] - free_moved[0], step[:, :3]),
        (turned[0] - free_turned[0], np.cross(step[:, 3:], axis)),
    ):
        np.testing.assert_allclose(actual, expected, rtol=0, atol=3e-4 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("name", "shape"),
    [(name, OBLATE) for name in FORCES]
    + [("repulsion", CAPSULE), ("double_layer", CAPSULE), ("depletion", DISC)],
)
def test_the_force_is_the_gradient_of_the_energy(name, shape):
    system, (position, axis) = system_of(shape, FORCES[name]), states(shape)
    time_step, first_step = 2e-10, 2_000_000
    loads = numerical_loads(system, position, axis, time_step * first_step)
    assert_step_follows(system, loads, position, axis, time_step, first_step)


@pytest.mark.parametrize("torque", [3e-20, [1e-20, -2e-20, 3e-20]])
def test_propulsion_at_zero_temperature(torque):
    system = system_of(ROD, {"propulsion": {"force": "40 fN", "torque": torque}}, temperature=0)
    position, axis = states(ROD)
    torques = torque * axis if np.isscalar(torque) else torque + 0 * axis
    assert_step_follows(system, np.hstack([40e-15 * axis, torques]), position, axis, 1e-7)


def test_the_simple_energies():
    position, axis = np.array([0.3e-6, -0.2e-6, 0.7e-6]), np.array([2, 3, 6]) / 7
    weight = 900 * math.pi / 6 * 1.2e-6 * 0.3e-6**2 * constants.g
    gap = 0.7e-6 - math.hypot(0.6e-6 * 6 / 7, 0.15e-6 * math.sqrt(13) / 7)
    expected = {
        "gravity": weight * 2.2e-6 / math.sqrt(14),
        "repulsion": 6 * KT * math.exp(-gap / 80e-9),
        "trap": (2e-8 + 7e-8) / 2 * 0.2e-6**2,
        "induced": -2.5 * KT * (8 / 21) ** 2,
        "rotating": -2.5 * KT * 19 / 21,  # a quarter turn about z takes (1, −2, 2) to (2, 1, 2)
    }
    for name, energy in expected.items():
        actual = system_of(ROD, FORCES[name]).energy(position, axis, time=0.25 / 700)
        assert actual / energy == pytest.approx(1, rel=1e-9), name


def boltzmann(system):
    """⟨H⟩ and ⟨cos²θ⟩ by a plain midpoint sum over the energy."""
    c = ((np.arange(120) + 0.5) / 60 - 1)[:, None]
    contact = system.shape.contact_height(c)
    t = (np.arange(400) + 0.5) / 400
    height = contact + (system.ceiling - contact) * t**2
    position = np.stack([0 * height, 0 * height, height], axis=-1)
    axis = np.stack([np.sqrt(1 - c * c), 0 * c, c], axis=-1)
    weight = np.exp(-system.energy(position, axis) / KT) * (system.ceiling - contact) * t
    return np.array([np.sum(weight * height), np.sum(weight * c * c)]) / weight.sum()


EQUILIBRIA = {
    "trap": (ROD, {"trap": {"stiffness": [3e-8, 0, 6e-8], "center": [0, 0, 4e-7]}}),
    "induced": (OBLATE, {"alignment": {"strength_kT": -2, "direction": [0, 0, 1]}}),
    "permanent": (
        ROD,
        {"alignment": {"strength_kT": 3, "direction": [0, 0, 1], "dipole": "permanent"}},
    ),
    "double_layer": (CAPSULE, {"double_layer": LAYER}),
    "van_der_waals": (OBLATE, {"van_der_waals": {"hamaker_constant": 3e-20, "cutoff": "150 nm"}}),
    "depletion": (ROD, {"depletion": {"depletant_radius": "140 nm", "volume_fraction": 0.25}}),
    "potential": (OBLATE, {"potential": groove}),
}


@pytest.mark.parametrize("name", EQUILIBRIA)
def test_the_equilibrium_is_boltzmann(name):
    shape, forces = EQUILIBRIA[name]
    system, free = (system_of(shape, given, ceiling="1.1 um") for given in (forces, {}))
    expected, equilibrium = boltzmann(system), system.equilibrium()
    np.testing.assert_allclose([equilibrium.mean_height, equilibrium.mean_cos2], expected, 1e-3)
    assert np.abs(boltzmann(free) / expected - 1).max() > 0.05  # so a lost force would show

    # It starts from the other equilibrium, and the first 4,000 steps are dropped.
    saves = np.arange(4_000, 36_001, 200)
    position, axis = system.advance(*free.start(0, 768), saves, time_step=3e-4, threads=1)
    means = np.array([position[..., 2].mean(axis=0), (axis[..., 2] ** 2).mean(axis=0)])
    ratio = means / expected[:, None]
    assert np.all(3 * ratio.std(axis=1) / math.sqrt(768) < 0.02)
    np.testing.assert_allclose(ratio.mean(axis=1), 1, atol=0.02)


def test_a_trap_holds_the_lateral_position_by_equipartition():
    trap = {"stiffness": [2e-7, 5e-7, 3e-7], "center": [1e-6, -2e-6, 8e-7]}
    system = system_of(ROD, {"trap": trap})
    start = np.tile([0.0, 0.0, 1e-6], (768, 1)), np.tile([1.0, 0.0, 0.0], (768, 1))
    position, _ = system.advance(*start, np.arange(3_000, 10_001, 50), time_step=1e-4, threads=1)
    spread = np.mean((position - trap["center"]) ** 2, axis=(0, 1))
    np.testing.assert_allclose((spread * trap["stiffness"] / KT)[:2], 1, atol=0.02)


@pytest.mark.parametrize("shape", [ROD, OBLATE])
def test_propulsion_gives_the_active_particle_msd(shape):
    force, count = 80e-15, 4096
    system = system_of(shape, {"propulsion": {"force": force}}, hydrodynamics="none")
    along, across, _, tumbling, _ = VISCOSITY * np.array(shape.bulk_friction())
    persistence = tumbling / (2 * KT)
    steps, time_step = np.array([20, 200, 1000]), persistence / 200
    start = np.tile([0.0, 0.0, 1e-3], (count, 1))
    position, _ = system.advance(start, states(shape, count)[1], steps, time_step=time_step)

    time = steps * time_step
    passive = 2 * KT * (1 / along + 2 / across) * time
    active = 2 * (force / along) ** 2 * persistence * (time + persistence * np.expm1(-steps / 200))
    squares = np.sum((position - start) ** 2, axis=-1)
    error = squares.std(axis=1) / math.sqrt(count)
    assert np.all(np.abs(squares.mean(axis=1) - passive - active) < 4 * error)
    assert np.all(active > 20 * error)


def test_a_permanent_dipole_lags_a_rotating_field_by_the_adler_angle():
    field = {"strength": 5e-20, "direction": [1, 0, 0], "dipole": "permanent", "frequency": 3.0}
    system = system_of(ROD, {"alignment": field}, temperature=0, hydrodynamics="none")
    _, axis = system.advance([[0, 0, 1e-5]], [[1.0, 0, 0]], [100_000], time_step=1e-5)
    drag = 2 * math.pi * 3.0 * VISCOSITY * ROD.bulk_friction().rotation_perpendicular
    assert -axis[0, 0, 1] == pytest.approx(drag / 5e-20, rel=1e-3)


@pytest.mark.parametrize(
    ("forces", "cause"),
    [(FORCES["rotating"], "rotates"), ({"propulsion": {"torque": [0, 0, 1e-20]}}, "drives")],
)
def test_a_driven_particle_has_no_equilibrium(forces, cause):
    with pytest.raises(NoEquilibriumError, match=cause):
        system_of(ROD, forces, ceiling="2 um").equilibrium()
