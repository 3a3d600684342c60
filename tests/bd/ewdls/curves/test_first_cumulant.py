import numpy as np
import pytest
from scipy.integrate import quad

import bd
from bd.ewdls import Optics, first_cumulant, scan_cumulant
from bd.ewdls.curves import quadrature
from tests.bd.ewdls.oracles import (
    KT,
    PLATELET,
    REPULSION,
    ROD,
    SPHERE,
    STOKES_EINSTEIN,
    VISCOSITY,
    repulsion_energy,
    run_file,
)

pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")

OPTICS = Optics(1.2e7, 5e6, 8e6)
CROSSED = {"polarisation": "VH", "polarisability_ratio": 1.8}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hydrodynamics", "forces"), [("none", None), ("analytic", REPULSION), ("resolved", None)]
)
def test_sphere_formula(hydrodynamics, forces):
    sphere = bd.Sphere(diameter=SPHERE["diameter"])
    # In the logarithm of the gap, since the resolved mobility goes as 1/log at contact.
    log_gap = np.linspace(np.log(1e-16), np.log(4e-6), 3000)
    gap = np.exp(log_gap)
    weight = gap * np.exp(-OPTICS.kappa * gap - (repulsion_energy(gap) if forces else 0))
    mobility = bd.mobility(sphere, gap + 1.5e-7, [1, 0, 0], VISCOSITY, hydrodynamics)
    parallel, _, normal = KT * weight @ np.einsum("gii->gi", mobility)[:, :3] / weight.sum()
    expected = OPTICS.q_parallel**2 * parallel + (5e6**2 + 4e6**2) * normal
    value = first_cumulant(run_file(SPHERE, hydrodynamics, forces), OPTICS)
    assert isinstance(value, float)
    assert value == pytest.approx(expected, rel=2e-5)


def bulk_diffusion(particle):
    shape = bd.Spheroid(length=particle["length"], diameter=particle["diameter"])
    return KT * np.diag(bd.mobility(shape, 1.0, [1, 0, 0], VISCOSITY, "none"))[[0, 1, 4]]


@pytest.mark.parametrize("particle", [ROD, PLATELET])
@pytest.mark.parametrize("kappa", [0.0, 0.1])
def test_bulk_limit_of_depolarised_scattering_at_small_q(particle, kappa):
    rotation = bulk_diffusion(particle)[2]
    optics = Optics(1e4, 0, kappa, **CROSSED)
    assert first_cumulant(run_file(particle), optics) == pytest.approx(6 * rotation, rel=1e-4)


@pytest.mark.parametrize(("length", "diameter"), [(6e-7, 1.2e-7), (4e-6, 5e-8), (1e-7, 2e-6)])
def test_bulk_limit_at_high_q(length, diameter):
    """In the bulk, VV depends only on the cosine m between the axis and q."""
    particle = {"shape": "spheroid", "length": length, "diameter": diameter}
    along, across, rotation = bulk_diffusion(particle)
    q = 2.5e7

    def form(m):
        x = q / 2 * np.sqrt((length * m) ** 2 + diameter**2 * (1 - m * m))
        return (np.sin(x) - x * np.cos(x)) / x**3

    def rate(m):
        slope = (form(m + 1e-7) - form(m - 1e-7)) / 2e-7
        translation = q * q * (along * m * m + across * (1 - m * m))
        return translation * form(m) ** 2 + rotation * (1 - m * m) * slope**2

    top, bottom = (
        quad(f, 0, 1, limit=300, epsabs=0, epsrel=1e-7)[0] for f in (rate, lambda m: form(m) ** 2)
    )
    value = first_cumulant(run_file(particle, "none"), Optics(0.8 * q, 0.6 * q, 0))
    assert value == pytest.approx(top / bottom, rel=2e-5)


@pytest.mark.slow
def test_long_rod_at_the_wall_is_converged(monkeypatch):
    spec = run_file({"shape": "spheroid", "length": 3e-6, "diameter": 5e-8})
    optics = Optics(2.5e7, 1e7, 1.5e7, **CROSSED)
    usual = first_cumulant(spec, optics)
    monkeypatch.setattr(quadrature, "_PHASE_IN_A_PANEL", quadrature._PHASE_IN_A_PANEL / 2)
    assert usual == pytest.approx(first_cumulant(spec, optics), rel=1e-5)


@pytest.mark.slow
def test_the_direction_of_q_matters_only_with_a_field_along_the_wall():
    def rate(angle, azimuth):
        field = {"strength_kT": 4, "direction": [np.cos(angle), np.sin(angle), 0]}
        forces = None if np.isnan(angle) else {"alignment": field}
        return first_cumulant(
            run_file(ROD, forces=forces), Optics(1.2e7, 5e6, 8e6, azimuth=azimuth)
        )

    assert rate(np.nan, 0.9) == pytest.approx(rate(np.nan, 0.0), rel=1e-9)
    assert rate(0.9, 0.9) == pytest.approx(rate(0.0, 0.0), rel=1e-5)
    assert rate(0.0, 0.0) > 1.1 * rate(0.0, np.pi / 2)
    with pytest.raises(bd.InputError, match="field along the wall"):
        field = {"alignment": {"strength_kT": 4, "direction": [1, 0, 0]}}
        first_cumulant(run_file(ROD | {"length": 2e-5}, forces=field), OPTICS)


def test_scan_is_labelled():
    scan = scan_cumulant(
        run_file(SPHERE, "none"), OPTICS, q_parallel=[0, "10 / um", 2e7], kappa=[4e6, 1e7]
    )
    assert scan.first_cumulant.dims == ("q_parallel", "kappa")
    expected = STOKES_EINSTEIN * (scan.q_parallel**2 + 5e6**2 + scan.kappa**2 / 4)
    np.testing.assert_allclose(scan.first_cumulant, expected, rtol=1e-9)
    with pytest.raises(bd.InputError, match="list of values"):
        scan_cumulant(run_file(SPHERE), OPTICS, kappa=1e7)


def test_a_sample_out_of_equilibrium_is_refused_with_the_reason():
    sideways = {"gravity": {"weight": 1e-14, "direction": [1, 0, -1]}}
    with pytest.raises(bd.NoEquilibriumError, match=r"sideways.*field_correlation"):
        first_cumulant(run_file(ROD, forces=sideways), OPTICS)


def test_a_lit_ceiling_draws_a_warning():
    with pytest.warns(bd.PhysicsWarning, match="ceiling cuts off"):
        first_cumulant(run_file(SPHERE, ceiling=5e-7), OPTICS)


@pytest.mark.parametrize("wall", [{"separation": 5e-7}, {"viscosity_ratio": 0.3}])
def test_sphere_in_a_slit_and_at_an_interface(wall):
    sphere, top = bd.Sphere(diameter=3e-7), wall.get("separation", 4e-6) - 1.5e-7
    height = 1.5e-7 + (np.arange(4000) + 0.5) / 4000 * (top - 1.5e-7)
    weight = np.exp(-OPTICS.kappa * height)
    mobility = bd.mobility(sphere, height, [1, 0, 0], VISCOSITY, **wall)
    parallel, _, normal = KT * weight @ np.einsum("gii->gi", mobility)[:, :3] / weight.sum()
    expected = OPTICS.q_parallel**2 * parallel + (5e6**2 + 4e6**2) * normal
    assert first_cumulant(run_file(SPHERE, wall=wall), OPTICS) == pytest.approx(expected, rel=1e-5)


def test_a_flow_leaves_a_sphere_s_rate_alone():
    flowing = first_cumulant(run_file(SPHERE, flow={"shear_rate": 500}), OPTICS)
    assert flowing == pytest.approx(first_cumulant(run_file(SPHERE), OPTICS), rel=1e-9)
