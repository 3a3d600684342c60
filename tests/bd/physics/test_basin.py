"""A well behind a barrier."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import bd
from bd.physics.system import System
from bd.physics.validity import basin_note
from bd.report.summary import summary
from tests.systems import KT, OBLATE, VISCOSITY, settling, spec_of, system_of, touching_height

SILICA = bd.Spherocylinder(length=2e-6, diameter=4e-7)
BALL = bd.Sphere(diameter=7e-7)
DLVO = {
    "gravity": {"density_difference": 1000},
    "double_layer": {
        "particle_potential": -0.025,
        "wall_potential": -0.025,
        "salt_concentration": 10,
    },
    "van_der_waals": {"hamaker_constant": 1e-20, "cutoff": 5e-10},
}
FLAT = {"orientation": [1, 0, 0]}


def ridge(gap, height, depth=30.0):
    """In kT: a well at contact, behind a ridge at 60 nm."""
    return height * np.exp(-(((gap - 6e-8) / 1.5e-8) ** 2)) - depth * np.exp(-((gap / 2e-8) ** 2))


class Ridge(bd.forces.Force):
    from_wall = True
    height: float
    depth: float = 30.0

    def energy(self, pose, setting):
        return KT * ridge(pose.gap, self.height, self.depth)


def ridged(height, shape=BALL, depth=30.0, **options):
    forces = settling(1.1e-7) | {"ridge": Ridge(height=height, depth=depth)}
    return system_of(shape, forces, **({"wall": {"hydrodynamics": "none"}} | options))


def mean_gap(system):
    nodes = system.equilibrium().nodes()
    return np.sum(nodes.weight * nodes.gap[..., None])


@pytest.mark.parametrize("shape", [BALL, OBLATE])
@pytest.mark.parametrize(
    ("height", "start", "gaps"),
    [
        (25, None, (6e-8, 4e-6)),
        (25, 2e-7, (6e-8, 4e-6)),
        (25, 1e-8, (0, 6e-8)),
        (5, None, (0, 4e-6)),
    ],
)
def test_the_sample_is_the_side_of_a_high_barrier_that_it_starts_on(shape, height, start, gaps):
    start = start and FLAT | {"height": shape.diameter / 2 + start}
    gap = np.linspace(*gaps, 200_001)
    weight = np.exp(-ridge(gap, height) - gap / 1.1e-7)
    exact = np.trapezoid(weight * gap) / np.trapezoid(weight)
    assert mean_gap(ridged(height, shape, start=start)) / exact == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("height", [3.5e-7 + 1e-8, 2e-6 - 3.5e-7 - 1e-8, 1e-6])
def test_a_slit_has_a_well_at_each_wall(height):
    wall = {"separation": 2e-6, "hydrodynamics": "none"}
    system = system_of(BALL, {"ridge": Ridge(height=25)}, wall=wall, start={"height": height})
    assert system.equilibrium().mean_height == pytest.approx(height, abs=1e-8)


@pytest.mark.slow
def test_rods_in_salt_scatter_and_step_as_in_the_secondary_minimum():
    system = system_of(SILICA, DLVO)
    with pytest.warns(bd.PhysicsWarning, match="resolved"):
        rate = bd.ewdls.first_cumulant(system, bd.ewdls.Optics(1e7, 5e6, 1e7))
    assert rate == pytest.approx(17, rel=0.03)
    assert system.safe_time_step() > 1e-7
    position, axis = system.start(0, 500)
    assert np.all(position[:, 2] - SILICA.contact_height(axis[:, 2]) > 3e-9)
    assert 130 < system.barrier.height < 145
    assert not any("barrier" in text or "binds" in text for text in system.warnings())


@pytest.mark.slow
def test_the_summary_names_the_basin():
    assert "outside a barrier of 24" in summary(bd.simulate(ridged(25, steps=4).spec))


def test_the_rate_of_crossing_is_the_inverse_of_the_mean_first_passage_time():
    system = ridged(13, duration=100, particles=50)
    gap = np.linspace(2e-8, 3e-6, 300_001)
    energy = ridge(gap, 13) + gap / 1.1e-7
    beyond = cumulative_trapezoid(np.exp(-energy)[::-1], -gap[::-1], initial=0)[::-1]
    diffusion = KT / (3 * np.pi * VISCOSITY * BALL.diameter)
    time = np.trapezoid((np.exp(energy) * beyond)[gap < 2e-7], gap[gap < 2e-7]) / diffusion
    rate = system.barrier.crossing_rate(system.landscape, lambda *s: KT * system.mobility(*s))
    assert rate * time == pytest.approx(1, rel=0.05)
    assert f"rate of about {rate:.1g} /s" in system.warnings()[0]


@pytest.mark.parametrize(
    ("height", "options", "words"),
    [
        (30, {"duration": 100}, None),
        (13, {"duration": 1e-3}, None),
        (5, {}, "The equilibrium includes that well"),
        (25, {"start": {"height": [3.6e-7, 6e-7]}}, "both sides"),
        (3, {"start": {"height": 3.6e-7}, "depth": 10.0, "duration": 100}, "leaves the well"),
    ],
)
def test_what_is_said_of_a_barrier(height, options, words):
    assert [words in text for text in ridged(height, **options).warnings()] == [True] * bool(words)


def test_a_bare_contact_well_is_said_to_depend_on_the_cutoff():
    forces = {key: DLVO[key] for key in ("gravity", "van_der_waals")}
    system = system_of(BALL, forces, wall={"hydrodynamics": "none"})
    assert "at contact" in system.warnings()[0]
    assert basin_note(system) is None


def test_a_driven_run_takes_its_step_from_outside_the_barrier_too():
    forces = DLVO | {"propulsion": {"force": 1e-14}}
    system = System(spec_of(BALL, forces, start={"height": 4e-7}))
    assert system.safe_time_step() > 1e-8


def test_small_sizes_stay_outside_a_barrier_that_the_mean_cannot_cross():
    class Growing(Ridge):
        def energy(self, pose, setting):
            return super().energy(pose, setting) * setting.shape.diameter / BALL.diameter

    small = system_of(BALL, settling(1.1e-7) | {"ridge": Growing(height=13)}).of_size(0.6, 0.6)
    assert not small.barrier.shuts_out
    assert mean_gap(small) > 6e-8


def test_a_tilted_body_crosses_by_turning_too():
    system, tilt, small = ridged(13, OBLATE), 0.7, 1e-6
    barrier = replace(system.barrier, tilt=tilt, log_resistances=(0.0, 0.0))
    motion = np.array([0, 0, 2e-7, 0, 1.0, 0])  # it rises as its tilt grows
    lift = np.diff(touching_height(OBLATE, np.cos([tilt - small, tilt + small])))[0] / (2 * small)
    rate = barrier.crossing_rate(system.landscape, lambda *_: np.outer(motion, motion))
    assert rate / (2e-7 - lift) ** 2 == pytest.approx(1, rel=1e-6)
