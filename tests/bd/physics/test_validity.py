import warnings

import pytest

import bd
from bd.physics.system import System
from bd.physics.validity import completed
from tests.systems import ROD, settling, spec_of, system_of

BALL = bd.Sphere(diameter=2e-6)


@pytest.mark.parametrize(
    ("forces", "options", "warned"),
    [
        (settling(1e-7), {}, True),
        (settling(3e-5), {}, False),
        (settling(1e-7), {"wall": {"hydrodynamics": "none"}}, False),
        (settling(1e-7), {"start": {"height": 3e-5}, "duration": 1}, False),
        (settling(1e-7), {"start": {"height": 3e-5}, "duration": 100}, True),
        ({}, {"start": {"height": 1.05e-6}, "duration": 0.01}, True),
        ({}, {"start": {"height": 1.05e-6}, "duration": 1e4}, False),
        ({}, {"wall": {"separation": 2.6e-6}}, True),
    ],
)
def test_the_analytic_model_is_judged_where_the_particles_will_be(forces, options, warned):
    found = system_of(BALL, forces, **options).warnings()
    assert ['"resolved"' in text for text in found] == [True] * warned


def test_resolved_is_not_advised_for_a_shape_that_it_refuses():
    virus = bd.Spheroid(length=8.8e-7, diameter=6.6e-9)
    (text,) = system_of(virus, wall={"ceiling": 5e-7}).warnings()
    assert "analytic" in text
    assert "resolved" not in text


@pytest.mark.slow
def test_simulate_warns_once_and_keeps_it():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run = bd.simulate(spec_of(BALL, settling(1e-7), steps=3))
    assert [str(found.message) for found in caught] == run.warnings
    assert len(run.warnings) == 1
    assert completed(run.warnings, run.system) == completed([], run.system) == run.warnings


def test_gravity_that_is_too_weak_is_told_from_none_and_a_ceiling_cures_it():
    platelet, forces = bd.Spheroid(length=1e-9, diameter=2.5e-8), settling(0.9)
    with pytest.raises(bd.NoEquilibriumError, match=r"too weak.* 0.9 m.*wall.ceiling"):
        system_of(platelet, forces).equilibrium()
    held = system_of(platelet, forces, wall={"ceiling": 1e-3}).equilibrium()
    assert held.mean_height == pytest.approx(5e-4, rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "rate", "warned"), [(ROD, 30, True), (ROD, 0.01, 0), (BALL, 30, 0)]
)
def test_a_flow_that_aligns_asks_for_a_burn_in(shape, rate, warned):
    spec = spec_of(shape, settling(4e-7), wall={"hydrodynamics": "none"})
    found = System(spec | {"flow": {"shear_rate": rate}}).warnings()
    assert ["burn-in" in text for text in found] == [True] * warned


def test_the_burn_in_that_is_advised_ends_the_warning():
    spec = spec_of(ROD, settling(4e-7), wall={"hydrodynamics": "none"})
    system = System(spec | {"flow": {"shear_rate": 30}})
    (text,) = completed([], system, burn_in=0.01)
    assert completed([text], system, burn_in=float(text.split()[-2])) == []
