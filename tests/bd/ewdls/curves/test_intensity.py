"""The light in absolute units, with fringes, and summed over sizes."""

import numpy as np
import pytest

import bd
from bd.ewdls import amplitude, field_correlation, first_cumulant, scan_cumulant
from bd.ewdls.curves.intensity import mean_intensity
from bd.ewdls.curves.light import light_of
from bd.physics.system import System
from particles.quadrature import composite_gauss
from tests.bd.ewdls.oracles import KT, VISCOSITY, beams, run_file

pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")

K = 2 * np.pi * 1.33 / 532e-9


def sphere_sums(diameter, optics, weight=0.0, panels=60):
    """∫|b|² p dz and the same of D |∇b|², by brute force, with no wall hydrodynamics."""
    gap, step = composite_gauss(np.linspace(0, 20 / optics.kappa, panels), 4)
    sphere, z = bd.Sphere(diameter=diameter), diameter / 2 + gap
    below, b, above = (
        amplitude(sphere, optics, np.outer(z + shift, [0, 0, 1]), [0, 0, 1])
        * (1 if optics.particle_index else sphere.volume)
        for shift in (-1e-11, 0, 1e-11)
    )
    density = step * (weight / KT * np.exp(-weight * gap / KT) if weight else 1.0)
    gradient = abs(optics.q_parallel * b) ** 2 + abs((above - below) / 2e-11) ** 2
    diffusion = KT / (3 * np.pi * VISCOSITY * diameter)
    return np.array([density @ abs(b) ** 2, diffusion * density @ gradient])


def sphere(diameter):
    return {"shape": "sphere", "diameter": diameter}


@pytest.mark.parametrize("incidence", [50.25, 57])  # the first lights hundreds of fringes
@pytest.mark.parametrize("elevation", [3, 70])
def test_fringes_are_integrated_however_many(incidence, elevation):
    optics = beams(elevation, 10, incidence, reflection=True, polarisation="PP")
    intensity, slope = sphere_sums(3e-7, optics, panels=3000)
    found = first_cumulant(run_file(sphere(3e-7), "none"), optics)
    assert found == pytest.approx(slope / intensity, rel=1e-4)


def test_a_small_sphere_has_rayleigh_s_intensity():
    optics = beams(particle_index=1.59, reflection=False)
    eps, radius = (1.59 / 1.33) ** 2, 1e-9
    direct = (K**2 * radius**3 * (eps - 1) / (eps + 2) * np.cos(np.radians(65))) ** 2
    direct *= np.exp(-optics.kappa * radius)
    free = mean_intensity(run_file(sphere(2 * radius)), optics)
    assert free.mean_intensity.units == "m^3"
    assert free.mean_intensity / direct == pytest.approx(1 / optics.kappa, rel=1e-3)
    heavy = run_file(sphere(2 * radius), forces={"gravity": {"weight": KT / 2e-7}})
    held = mean_intensity(heavy, [optics]).mean_intensity
    assert held.units == "m^2"
    assert held[0] / direct == pytest.approx(1 / (1 + 2e-7 * optics.kappa), rel=1e-3)
    with pytest.raises(bd.InputError, match="particle_index"):
        mean_intensity(heavy, beams())


def test_the_field_at_the_wall_is_fresnel_s():
    settings = [beams(particle_index=1.59, polarisation=letters) for letters in ("SS", "PP")]
    n, cos, sin = 1.33 / 1.73, np.cos(np.radians(57)), np.sin(np.radians(57))
    for_s = 4 * cos**2 / (1 - n * n)
    for_p = 4 * cos**2 * (2 * sin**2 - n * n) / (n**4 * cos**2 + sin**2 - n * n)
    found = mean_intensity(run_file(sphere(1e-7)), settings).enhancement
    np.testing.assert_allclose(found, n * np.array([for_s, for_p]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("diameter", "model", "weight"),
    [
        (3e-7, {"reflection": True}, 0.0),
        (3e-7, {"reflection": True}, 1e-14),
        (9e-7, {"particle_index": 2.0}, 0.0),  # with Mie's resonances
    ],
)
def test_sizes_are_weighed_by_their_light(diameter, model, weight):
    optics, sigma = beams(**model), np.sqrt(np.log1p(0.12**2))
    normal = np.linspace(-4.5, 5.5, 121 if "particle_index" in model else 21)
    factors, numbers = np.exp(sigma * normal - sigma**2 / 2), np.exp(-(normal**2) / 2)
    sums = numbers @ [sphere_sums(diameter * f, optics, weight * f**3) for f in factors]
    forces = {"gravity": {"weight": weight}} if weight else None
    spec = run_file(sphere(diameter), "none", forces, polydispersity={"size": 0.12})
    assert first_cumulant(spec, optics) == pytest.approx(sums[1] / sums[0], rel=1e-3)
    if optics.particle_index:
        found = mean_intensity(spec, optics).mean_intensity
        assert found * numbers.sum() / sums[0] == pytest.approx(1, rel=2e-3)


@pytest.mark.slow
def test_a_measured_list_is_the_sum_of_its_particles():
    optics = beams(particle_index=2.0)
    diameters = np.random.default_rng(1).lognormal(np.log(9e-7), 0.1, 30)
    sums = np.sum([sphere_sums(diameter, optics) for diameter in diameters], axis=0)
    listed = {"diameters": diameters.tolist()}
    spec = run_file(sphere(diameters.mean()), "none", polydispersity=listed)
    assert first_cumulant(spec, optics) == pytest.approx(sums[1] / sums[0], rel=1e-3)


@pytest.mark.slow
def test_a_spread_of_length_and_diameter_is_the_product_of_the_two():
    optics, rod = (
        beams(particle_index=1.59),
        {"shape": "spheroid", "length": 1e-7, "diameter": 4e-8},
    )
    system = System(run_file(rod, "none", polydispersity={"length": 0.1, "diameter": 0.05}))
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    sigma, total = np.sqrt(np.log1p(np.array([0.1, 0.05]) ** 2)), 0.0
    for i, j in np.ndindex(4, 4):
        one = light_of(system.of_size(*np.exp(sigma * nodes[[i, j]] - sigma**2 / 2)), [optics])
        total += weights[i] * weights[j] * np.exp(one.log_intensity) * np.r_[1, one.rate]
    assert first_cumulant(system, optics) == pytest.approx(total[1] / total[0], rel=1e-3)


@pytest.mark.slow
def test_each_simulated_particle_scatters_as_its_own_size():
    run = {"particles": 200, "time_step": 1e-5, "steps": 10, "save_every": 1, "seed": 3}
    spec = run_file(sphere(3e-7), ceiling=1e-6, polydispersity={"size": 0.2}, run=run)
    trajectory = bd.simulate(spec)
    for optics in beams(reflection=True), beams(particle_index=1.59):
        b = np.array(
            [
                amplitude(bd.Sphere(diameter=d), optics, trajectory.position[:, i], [0, 0, 1])
                * (1 if optics.particle_index else d**3)
                for i, d in enumerate(trajectory.diameter)
            ]
        )
        expected = 2 * np.vdot(b[:, 0], b[:, 10]).real / np.sum(abs(b[:, [0, 10]]) ** 2)
        assert field_correlation(trajectory, optics).g1[10] == pytest.approx(expected, abs=1e-6)


def test_a_scan_with_the_full_model_moves_the_beams():
    spec, first, second = (
        run_file(sphere(2e-7)),
        *(beams(20, turn, particle_index=1.59) for turn in (30, 80)),
    )
    scan = scan_cumulant(spec, first, q_parallel=[first.q_parallel, second.q_parallel])
    np.testing.assert_allclose(scan.first_cumulant, first_cumulant(spec, [first, second]))
    np.testing.assert_allclose(np.degrees(scan.in_plane), [30, 80])
    assert scan.mean_intensity.dims == ("q_parallel",)
    with pytest.raises(bd.InputError, match="more than 10000"):
        scan_cumulant(spec, first, kappa=range(10**12))


def test_sizes_in_the_bulk_weigh_as_the_square_of_their_volume():
    spec = run_file(sphere(1e-9), "none", polydispersity={"size": 0.2})
    rate = 1e14 * KT / (3 * np.pi * VISCOSITY * 1e-9) * (1 + 0.2**2) ** -5  # ⟨d⁵⟩ / ⟨d⁶⟩
    assert first_cumulant(spec, bd.ewdls.Optics(1e7, 0, 0)) == pytest.approx(rate, rel=1e-3)
