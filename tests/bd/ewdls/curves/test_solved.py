"""The solver's g1 against exact solutions, and against a dense solution that shares no code."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import bd
from bd.ewdls import Optics, predict
from bd.ewdls.curves.solved import solved_g1
from bd.ewdls.curves.spectrum import rate_spectrum
from bd.physics.system import System
from tests.bd.ewdls import oracles
from tests.bd.ewdls.oracles import KT, PLATELET, REPULSION, ROD, SPHERE, STOKES_EINSTEIN, run_file
from tests.bd.physics.smoluchowski.dense import Dense

pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")
OPTICS = Optics(1e7, 5e6, 1e7)
BEAMS = {"wavelength": 6.33e-7, "glass_index": 1.52, "liquid_index": 1.33, "incidence": "63 deg"}
SHORT_ROD = {"shape": "spheroid", "length": 4.5e-7, "diameter": 1.7e-7}
LENS = {"shape": "spheroid", "length": 1.9e-7, "diameter": 4.2e-7}


def field(result):
    return result.g1.values + 1j * result.g1_imaginary.values


def assert_within_its_error(result, exact, oracle_error=0.0):
    assert result.method == "solver"
    assert result.g1_error.max() < 1e-3
    assert np.all(np.abs(field(result) - exact) <= result.g1_error + oracle_error)


@settings(derandomize=True, max_examples=8, deadline=None)
@given(st.floats(0, 25), st.floats(0.5, 18), st.floats(-1.5, 1.5))
@pytest.mark.slow
def test_a_sphere_at_a_hard_wall(along, normal, log_kappa):
    optics = Optics(1e6 * round(along, 1), 1e6 * normal, 10 ** (6 + log_kappa))
    result = predict(run_file(SPHERE, "none"), optics)
    assert_within_its_error(result, oracles.hard_wall_g1(optics, result.lag.values), 2e-5)


def test_a_sphere_under_a_ceiling_that_is_lit_as_brightly_as_the_wall():
    q, room = 4e6, 1.1e-6
    result = predict(run_file(SPHERE, "none", ceiling=room + 1.5e-7), Optics(0, q, 0))
    n = np.arange(2000)
    k = n * np.pi / room
    weights = (1 - (-1) ** n * np.cos(q * room)) / (k**2 - q**2) ** 2 * np.where(n, 2, 1)
    exact = oracles.from_spectrum(STOKES_EINSTEIN * k**2, weights / weights.sum())
    assert_within_its_error(result, exact(result.lag.values), 1e-6)


def test_the_tail_of_particles_that_leave_the_light():
    optics = Optics(0, 0, 1e7)
    result = predict(run_file(SPHERE, "none"), optics, max_lag=1e4)
    exact = oracles.hard_wall_g1(optics, result.lag.values)
    assert_within_its_error(result, exact, 1e-6)
    np.testing.assert_allclose(result.g1, exact, rtol=0.01)
    assert exact[-1] < 0.002


@pytest.mark.parametrize("screening", [3e-8, 1e-9])
@pytest.mark.slow
def test_a_sphere_with_forces_and_wall_hydrodynamics(screening):
    optics, weight = Optics(4e6, 6e6, 1e7), 8e-15
    repulsion = {"strength_kT": 12, "screening_length": screening}
    spec = run_file(SPHERE, forces={"repulsion": repulsion, "gravity": {"weight": weight}})

    def energy(gap):
        return 12 * np.exp(-gap / screening) + weight * gap / KT

    result = predict(spec, optics)
    spectrum = oracles.sphere_spectrum(optics, energy, top=6e-6, cells=1000)
    assert_within_its_error(result, oracles.from_spectrum(*spectrum)(result.lag.values), 3e-5)


@pytest.mark.slow
def test_a_barrier_that_is_crossed_slowly():
    def barrier(gap):
        return 9 * np.exp(-(((gap - 1.2e-7) / 2e-8) ** 2))

    potential = bd.forces.Potential(lambda position, axis: KT * barrier(position[2] - 1.5e-7))
    spec = run_file(SPHERE, forces={"potential": potential})
    optics = Optics(0, 3e6, 8e6)
    result = predict(spec, optics, max_lag=10)
    spectrum = oracles.sphere_spectrum(optics, barrier, top=2e-5, cells=2500)
    assert_within_its_error(result, oracles.from_spectrum(*spectrum)(result.lag.values), 2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("particle", "forces", "flow"),
    [
        (SHORT_ROD, {"gravity": {"weight": 1.1e-14}}, None),
        (LENS, {"alignment": {"strength_kT": 2.3, "direction": [1, 0.6, 0.5]}}, None),
        (SHORT_ROD, {}, {"shear_rate": 90, "centre_speed": 3e-5, "direction": [1, -2, 0]}),
        (
            LENS,
            {"alignment": {"strength_kT": 1.5, "direction": [1, 0.6, 0.5], "dipole": "permanent"}},
            {"shear_rate": 110},
        ),
    ],
    ids=["gravity", "field", "flow", "dipole in a flow"],
)
def test_a_spheroid_in_a_slit_against_the_dense_solution(particle, forces, flow):
    system = System(run_file(particle, forces=forces, wall={"separation": 6.5e-7}, flow=flow))
    beams = BEAMS | {"elevation": "12 deg", "in_plane": "25 deg", "azimuth": -0.7}
    optics = Optics.from_angles(
        **beams, polarisation="PV", polarisability_ratio=1.7, reflection=True
    )
    dense = Dense(system, (5, 6) if flow and forces else (6,), heights=7 if flow and forces else 9)
    light = bd.ewdls.amplitude(system.shape, optics, dense.position, dense.axis)
    result = predict(system, optics, coherence=0.9, particle_share=0.3)
    lags = np.r_[0, result.lag.values]
    exact = dense.correlation(light, lags, optics.wave_vector[:2].real)
    exact = exact[1:] / exact[0]
    assert_within_its_error(result, exact, 3e-4)
    assert (np.abs(exact.imag).max() > 0.1) == bool(flow)
    heterodyne = 0.9 * (0.09 * np.abs(exact) ** 2 + 0.42 * exact.real)
    np.testing.assert_allclose(result.g2_minus_1, heterodyne, atol=5e-4)


@pytest.mark.parametrize("azimuth", [0.6, np.pi / 2, 2.5])
@pytest.mark.slow
def test_shear_above_a_free_sphere_gives_the_doppler_spread_of_the_lit_layer(azimuth):
    """So viscous a liquid that each sphere keeps its height: g1 = ⟨exp(i q·v t)⟩."""
    spec = run_file(SPHERE, "none", flow={"shear_rate": 700})
    spec["fluid"]["viscosity"] = 2e3
    optics, lags = Optics(1.3e7, 2e6, 8e6, azimuth=azimuth), np.geomspace(1e-5, 4e-3, 25)
    winding = 1.3e7 * np.cos(azimuth) * 700 * lags
    exact = np.exp(1j * winding * SPHERE["diameter"] / 2) / (1 - 1j * winding / 8e6)
    assert_within_its_error(predict(spec, optics, lags=lags), exact, 1e-4)


@pytest.mark.slow
def test_a_gentle_flow_hardly_changes_the_decay_above_a_strong_repulsion():
    disc = {"shape": "cylinder", "length": 2.6e-8, "diameter": 1.04e-7}
    spec = run_file(disc, forces={"repulsion": {"strength_kT": 125, "screening_length": 6.4e-8}})
    still = predict(spec, OPTICS)
    moving = predict(spec | {"flow": {"shear_rate": 1.2}}, OPTICS, lags=still.lag)
    np.testing.assert_allclose(np.abs(field(moving)), still.g1, atol=1e-4)


@pytest.mark.parametrize("stiffness", [4e-7, 9e-9])
@pytest.mark.slow
def test_a_lateral_trap_gives_an_ornstein_uhlenbeck_process(stiffness):
    trap = {"trap": {"stiffness": [stiffness, 0, 0], "center": [3e-6, 0, 0]}}
    optics = Optics(1e7, 4e6, 7e6, azimuth=0.3)
    result = predict(run_file(SPHERE, "none", trap), optics)
    lag, (x, y, _) = result.lag.values, optics.wave_vector.real
    relaxed = -np.expm1(-STOKES_EINSTEIN * stiffness / KT * lag)
    free = oracles.hard_wall_g1(Optics(y, 4e6, 7e6), lag)
    assert_within_its_error(result, free * np.exp(-(x**2) * KT / stiffness * relaxed), 2e-5)


@pytest.mark.slow
def test_spheres_of_many_sizes_in_the_bulk():
    spec = run_file(SPHERE, "none", polydispersity={"size": 0.2})
    q, deviation = 1.1e7, np.sqrt(np.log1p(0.2**2))
    result = predict(spec, Optics(0.6 * q, 0.8 * q, 0), lags=[0, 1e-3, 5e-3, 2e-2])

    def light(normal, lag):
        scale = np.exp(deviation * normal - deviation**2 / 2)
        x = q * scale * SPHERE["diameter"] / 2
        decay = STOKES_EINSTEIN / scale * q**2 * lag
        return (np.sin(x) - x * np.cos(x)) ** 2 * np.exp(-(normal**2) / 2 - decay)

    exact = np.array([quad(light, -9, 9, args=(lag,))[0] for lag in result.lag.values])
    assert_within_its_error(result, exact / exact[0], 1e-4)
    assert abs(result.g1[2] - np.exp(-STOKES_EINSTEIN * q**2 * 5e-3)) > 0.03


def test_settled_spheres_of_many_sizes_leave_the_plateau_of_their_light():
    """At q = 0, g1 ends at Σ ⟨b⟩² / Σ ⟨b²⟩, and the heavier spheres are nearer the wall."""
    height, kappa, deviation = 5e-7, 9e6, np.sqrt(np.log1p(0.2**2))
    forces = {"gravity": {"weight": KT / height}}
    system = System(run_file(SPHERE, "none", forces, polydispersity={"size": 0.2}))
    normals, shares = np.polynomial.hermite_e.hermegauss(30)
    scale = np.exp(deviation * normals - deviation**2 / 2)
    x, depths = kappa * scale * SPHERE["diameter"] / 4, kappa * height / scale**3
    light = shares * (x * np.cosh(x) - np.sinh(x)) ** 2 * np.exp(-2 * x)
    exact = light @ (1 + depths / 2) ** -2 / (light @ (1 + depths) ** -1)
    ((g1, _),) = solved_g1(system, [Optics(0, 0, kappa)], [np.array([0.01, 1e4])])
    assert g1[1] == pytest.approx(exact, abs=5e-4)


@pytest.mark.parametrize(
    "spec",
    [
        run_file(ROD, forces=REPULSION),
        run_file(PLATELET | {"shape": "cylinder"}, forces=REPULSION),
        run_file(ROD, wall={"separation": 2.6e-7}),
        run_file(bd.Profile(x=[-3e-7, -2e-7, 0, 2e-7, 3e-7], r=[0, 1.2e-7, 1.6e-7, 1.2e-7, 0])),
    ],
    ids=["rod", "disc", "narrow slit", "polygon"],
)
@pytest.mark.slow
def test_the_slope_is_the_first_cumulant(spec):
    optics = Optics(6e6, 8e6, 1e7, polarisation="VH", polarisability_ratio=1.8)
    system = System(spec)
    rate = bd.ewdls.first_cumulant(system, optics)
    lags = np.array([1e-8, 1.0]) / rate
    assert 1 - predict(system, optics, lags=lags).g1[0] == pytest.approx(1e-8, rel=1e-6, abs=0)
    # The solver's own slope owes nothing to that quadrature.
    ((g1, _),) = solved_g1(system, [optics], [lags])
    assert 1 - g1[0] == pytest.approx(1e-8, rel=2e-4, abs=0)


@pytest.mark.slow
def test_a_held_discretisation_is_smooth_and_stays_right_after_a_move():
    lags, held = [np.geomspace(1e-4, 0.1, 30)], {}

    def g1(scale, held):
        repulsion = {"strength_kT": 8, "screening_length": 3e-8 / scale}
        spec = run_file(ROD | {"length": 6e-7 * scale}, forces={"repulsion": repulsion})
        return solved_g1(System(spec), [OPTICS], lags, held)[0][0]

    curves = [g1(scale, held) for scale in 1 + 0.002 * np.arange(10)]
    assert np.abs(np.diff(curves, axis=0)).max() > 1e-4
    assert np.abs(np.diff(curves, 3, axis=0)).max() < 2e-6
    assert np.abs(g1(1.3, held) - g1(1.3, None)).max() < 5e-4


def test_the_spectrum_of_a_sphere_at_a_hard_wall():
    """The modes are cos kz, at the rate D (q∥² + k²), and their weights are b's transform."""
    spectrum = rate_spectrum(run_file(SPHERE, "none"), OPTICS, width=0.3)
    k, decay = np.linspace(0, 2e9, 20001)[1:] - 5e4, 0.5e7 - 5e6j
    weights = np.abs(decay / (decay**2 + k**2)) ** 2
    distance = np.log(STOKES_EINSTEIN * (1e14 + k**2) / spectrum.rate.values[:, None]) / 0.3
    exact = np.exp(-(distance**2) / 2) @ weights / weights.sum() / (0.3 * np.sqrt(2 * np.pi))
    assert np.all(np.abs(spectrum.density - exact) < spectrum.density_error + 1e-3)
    assert spectrum.density_error.max() < 0.02 * exact.max()
    assert spectrum.slow_share == 0


def test_the_spectrum_sets_apart_what_never_decays():
    height, kappa = 2.3e-7, 6e6
    spec = run_file(SPHERE, forces={"gravity": {"weight": KT / height}})
    plateau = (1 + kappa * height) / (1 + kappa * height / 2) ** 2
    spectrum = rate_spectrum(spec, Optics(0, 0, kappa))
    assert spectrum.slow_share == pytest.approx(plateau, abs=1e-4)
    assert spectrum.density.sum() * np.log(10) / 40 == pytest.approx(1 - plateau, abs=1e-3)
    late = predict(spec, Optics(0, 0, kappa), lags=[1, 1e4, 1e8])
    np.testing.assert_allclose(late.g1[1:], plateau, atol=1e-4)
    with pytest.raises(bd.InputError, match="flow"):
        rate_spectrum(spec | {"flow": {"shear_rate": 3}}, OPTICS)
