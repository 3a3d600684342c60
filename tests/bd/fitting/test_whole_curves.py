import itertools
import warnings
from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import bd
from bd.ewdls import Optics, first_cumulant, fit_bulk, fit_curves, fit_parameters
from bd.ewdls.curves.solved import solved_g1
from bd.fitting.comparison import Comparison
from bd.fitting.curve import Curve
from bd.fitting.joint import fit_jointly
from bd.fitting.unknowns import Parameter, RunKeys
from bd.physics.system import System
from tests.bd.ewdls import oracles
from tests.bd.ewdls.oracles import REPULSION, SPHERE, STOKES_EINSTEIN, run_file
from tests.bd.fitting.streams import COHERENCE, photon_streams

pytestmark = pytest.mark.filterwarnings("error::bd.PhysicsWarning")
SCAN = [Optics(0, 0, 1e7), Optics(1e7, 5e6, 1e7)]
GUESS = run_file(SPHERE | {"diameter": 4.5e-7}, "none")
DIAMETER = "particle.diameter"


def measurement(g1, rate, seed, share=0.7, baseline=0.004, noise=2e-4):
    """A long one, with β = 0.9. g1 may be complex."""
    lag = oracles.correlator_lags(1e-3 / rate, 15)
    field = g1(lag)
    exact = 0.9 * share * (share * abs(field) ** 2 + 2 * (1 - share) * field.real) + baseline
    scatter = noise * np.random.default_rng(seed).normal(size=len(lag))
    return oracles.correlogram(lag, exact + scatter, duration=np.inf)


def at_a_hard_wall(settings=SCAN, **options):
    return [
        measurement(
            partial(oracles.hard_wall_g1, s), STOKES_EINSTEIN * s.wave_number**2, k, **options
        )
        for k, s in enumerate(settings)
    ]


def assert_recovered(fit, truth, within):
    assert np.all(abs(fit.value - truth) < 3 * fit.value_error), fit
    assert np.all(fit.value_error < within * np.abs(truth)), fit


@pytest.mark.slow
@pytest.mark.parametrize(("share", "coherence"), [(1.0, None), (0.4, COHERENCE)])
def test_the_errors_cover_photon_streams(share, coherence):
    random, repeats = np.random.default_rng(1), 30
    streams = [
        photon_streams(
            partial(oracles.hard_wall_g1, s), STOKES_EINSTEIN * s.wave_number**2, random, share
        )
        for s in SCAN
    ]
    scans = list(itertools.islice(zip(*streams, strict=True), repeats))

    def score(scan, duration=None):
        curves = [Comparison(Curve.of(data, duration=duration), coherence) for data in scan]

        def model(values):
            diffusion, rows = STOKES_EINSTEIN / values["size"], zip(SCAN, curves, strict=True)
            return [(oracles.hard_wall_g1(s, c.lags, diffusion), 0 * c.lags) for s, c in rows]

        found = fit_jointly([Parameter("size", 1.4)], curves, model).estimate
        return (found.values["size"] - 1) / found.errors["size"], found

    scores, fits = zip(*map(score, scans), strict=True)
    assert abs(np.mean(scores)) < 3 / np.sqrt(repeats)
    assert abs(np.std(scores) - 1) < 3 / np.sqrt(2 * repeats)
    assert np.mean([found.fits for found in fits]) > 0.9
    # With no speckle noise in the model, its smooth residuals are a misfit.
    wrong = [score(scan, np.inf)[1] for scan in scans[:6]]
    chi_squared, freedom = np.sum([(found.chi_squared, found.freedom) for found in wrong], axis=0)
    assert chi_squared > freedom + 5 * np.sqrt(2 * freedom)


@pytest.mark.slow
def test_the_size_the_depth_and_each_curves_levels_are_recovered(capsys):
    settings = [*SCAN, Optics(4e6, 3e6, 5e6)]
    wrong = [optics.with_kappa(1.3 * optics.kappa) for optics in settings]
    vary = ["optics.intensity_depth", DIAMETER]
    fit = fit_curves(GUESS, wrong, at_a_hard_wall(settings), vary, progress=True)
    assert "trials" in capsys.readouterr().err
    assert fit.parameter.values.tolist() == vary
    assert_recovered(fit, [1e-7, 3e-7], 0.01)
    np.testing.assert_allclose(fit.kappa, [1e7, 1e7, 5e6], rtol=0.01)
    for name, truth in {"intercept": 0.9 * 0.91, "particle_share": 0.7, "baseline": 0.004}.items():
        assert np.all(abs(fit[name] - truth) < 4 * fit[f"{name}_error"])
        assert np.all(fit[f"{name}_error"] < 0.01)
    assert abs(fit.residual).max() < 1e-3


@pytest.mark.slow
def test_a_soft_wall_and_a_wrong_model():
    with pytest.warns(bd.PhysicsWarning, match="analytic"):
        spectra = [
            oracles.sphere_spectrum(s, oracles.repulsion_energy, top=3e-5, cells=900) for s in SCAN
        ]
    data = [measurement(oracles.from_spectrum(*pair), pair[0] @ pair[1], 1) for pair in spectra]
    key = "forces.repulsion.screening_length"
    start = bd.load_spec(run_file(SPHERE, forces=REPULSION)).replace({key: 5e-8, DIAMETER: 2e-7})
    with pytest.warns(bd.PhysicsWarning, match="setting 0: .*resolved") as caught:
        assert_recovered(fit_curves(start, SCAN, data, [DIAMETER, key]), [3e-7, 3e-8], 0.05)
    assert len(caught) == 1
    with pytest.warns(bd.PhysicsWarning) as caught:
        fit = fit_curves(GUESS, SCAN, data, DIAMETER)
    assert fit.attrs["warnings"] == [str(warning.message) for warning in caught]
    assert any("does not fit" in text for text in fit.attrs["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("start", [2e-8, 3e-6])
def test_a_start_that_is_ten_times_off(start):
    spec = run_file(SPHERE | {"diameter": start}, "none")
    assert_recovered(fit_curves(spec, SCAN, at_a_hard_wall(), DIAMETER), [3e-7], 0.01)


@pytest.mark.slow
def test_size_and_viscosity_cannot_be_told_apart():
    with pytest.warns(bd.PhysicsWarning, match="cannot tell particle.diameter and fluid.viscosity"):
        fit = fit_curves(GUESS, SCAN, at_a_hard_wall(), [DIAMETER, "fluid.viscosity"])
    assert fit.attrs["indistinguishable"] == ["particle.diameter, fluid.viscosity"]
    assert np.prod(fit.value.values) == pytest.approx(3e-7 * oracles.VISCOSITY, rel=0.01)


@pytest.mark.slow
def test_static_light_that_passes_for_slower_particles():
    optics = Optics(2e7, 0, 0)
    rate = STOKES_EINSTEIN * optics.wave_number**2

    def fit(noise, **options):
        data = measurement(lambda lag: np.exp(-rate * lag), rate, 1, share=0.1, noise=noise)
        slow = run_file(SPHERE | {"diameter": 5.8e-7})
        return fit_curves(slow, optics, data, DIAMETER, near_wall=False, **options)

    assert_recovered(fit(2e-6), [3e-7], 0.02)  # though it starts in the other valley
    with pytest.warns(bd.PhysicsWarning, match="give the instrument's coherence"):
        fit(1e-3)
    assert_recovered(fit(1e-3, coherence=0.9), [3e-7], 0.02)


BEAMS = {"wavelength": 532e-9, "glass_index": 1.73, "liquid_index": 1.33, "incidence": "57 deg"}
BEAMS |= {"elevation": "25 deg", "in_plane": "30 deg"}
OBLIQUE = Optics(8e6, 4e6, 1e7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "key", "optics"),
    [
        ({"flow.shear_rate": 40.0}, "flow.shear_rate", OBLIQUE),
        ({"wall.separation": 1.2e-6}, "wall.separation", Optics(3e6, 2e6, 2e6)),
        ({"wall.viscosity_ratio": 0.6}, "wall.viscosity_ratio", OBLIQUE),
        (
            {"wall.hydrodynamics": "resolved"},
            DIAMETER,
            Optics.from_angles(**BEAMS, reflection=True),
        ),
        ({}, DIAMETER, Optics.from_angles(**BEAMS, particle_index=1.59)),
    ],
    ids=["flow", "slit", "interface", "reflection", "exact"],
)
def test_other_cells_and_optics(changes, key, optics):
    truth = bd.load_spec(run_file(SPHERE, forces=REPULSION)).replace(changes)
    value = RunKeys(truth, key).parameters[0].start
    data = measurement(lambda lag: solved_g1(System(truth), [optics], [lag])[0][0], 200.0, 3)
    with warnings.catch_warnings(action="ignore"):  # of the analytic mobility
        fit = fit_curves(truth.replace({key: 1.2 * value}), optics, data, key, particle_share=0.7)
    assert_recovered(fit, [value], 0.05)


@pytest.mark.slow
def test_the_spread_of_sizes_in_the_bulk():
    q, (nodes, weights) = 1.2e7, np.polynomial.hermite_e.hermegauss(40)
    sizes = np.exp(nodes * np.log(1.04) ** 0.5) / 1.04**0.5
    x = q * 1.5e-7 * sizes
    weights = weights * (np.sin(x) - x * np.cos(x)) ** 2
    rates, weights = STOKES_EINSTEIN * q**2 / sizes, weights / weights.sum()
    data = measurement(oracles.from_spectrum(rates, weights), rates @ weights, 4, 1.0, noise=1e-4)
    start = run_file(SPHERE | {"diameter": 3.5e-7}, polydispersity={"size": 0.12})
    vary = [DIAMETER, "polydispersity.size"]
    fit = fit_curves(start, Optics(q, 0, 0), data, vary, particle_share=1, near_wall=False)
    assert_recovered(fit, [3e-7, 0.2], 0.1)

    calibration = fit_bulk(data, q=q, temperature="25 °C", viscosity="0.89 cP").squeeze()
    mean = rates @ weights
    radius = 1.5e-7 * STOKES_EINSTEIN * q**2 / mean
    assert calibration.hydrodynamic_radius == pytest.approx(radius, rel=2e-3)
    assert calibration.polydispersity_index == pytest.approx(
        rates**2 @ weights / mean**2 - 1, rel=0.1
    )
    assert calibration.coherence == pytest.approx(0.9, abs=1e-3)


@given(st.floats(0.05, 0.98), st.floats(-0.02, 0.02), st.sampled_from([None, 0.9]))
def test_the_levels_of_an_exact_curve_are_found_in_closed_form(share, baseline, coherence):
    g1 = partial(oracles.hard_wall_g1, SCAN[1])
    curve = Comparison(Curve.of(measurement(g1, 240, 0, share, baseline, noise=0)), coherence)
    levels = curve.best_levels(g1(curve.lags), (0, 1))
    expected = 0.9 * share * (2 - share), 2 * (1 - share) / (2 - share), baseline
    np.testing.assert_allclose(levels, expected, atol=1e-8)


def test_the_bulk_has_no_wall():
    spec = run_file(SPHERE, forces=REPULSION | {"gravity": {"weight": 2e-14}})
    rate = STOKES_EINSTEIN * 1.25e14
    with pytest.warns(bd.PhysicsWarning, match="kappa is taken as 0"):
        fit = fit_parameters(spec, SCAN[1:], [rate / 2], 1.0, DIAMETER, near_wall=False)
    assert fit.value.item() == pytest.approx(6e-7, rel=1e-4)
    with pytest.raises(bd.InputError, match="no effect"):
        fit_parameters(spec, SCAN[1:], [rate], 1.0, "forces.gravity.weight", near_wall=False)


def test_a_fit_to_cumulants_gives_the_samples_warnings_once_and_fits_the_depth():
    spec = run_file(SPHERE, "none", ceiling=5e-7)
    with pytest.warns(bd.PhysicsWarning, match="ceiling"):
        rates = first_cumulant(spec, SCAN)
    wrong = [optics.with_kappa(8e6) for optics in SCAN]
    with pytest.warns(bd.PhysicsWarning, match="ceiling") as caught:
        fit = fit_parameters(spec, wrong, rates, rates / 100, "field_depth")
    assert fit.attrs["warnings"] == [str(caught[0].message)] and len(caught) == 1
    assert fit.value.item() == pytest.approx(2e-7, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"correlograms": at_a_hard_wall()[:1]}, "1 correlograms for 2 settings"),
        ({"correlograms": [xr.Dataset(), 3]}, "a correlogram is a Dataset"),
        ({"coherence": [0.9] * 3}, "3 values for 2 curves"),
        ({"coherence": 0.9, "particle_share": 0.5}, "particle_share or coherence"),
        ({"coherence": 90}, "at most 1"),
        ({"duration": "1 ms"}, "Check the duration"),
        ({"vary": []}, "at least one key"),
        ({"vary": ["kappa", "optics.field_depth"]}, "one number"),
        ({"near_wall": False}, "q = 0"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(bd.InputError, match=message):
        fit_curves(GUESS, SCAN, **{"correlograms": at_a_hard_wall(), "vary": DIAMETER} | arguments)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"duration": "0.3 s"}, "measure for longer"),
        ({"baseline": 0.2}, {}, "the baseline is 0.2"),
        ({}, {"viscosity": 0.89}, "viscosity is 0.89 Pa s"),
        ({}, {"viscosity": None}, "does not state its viscosity"),
    ],
)
def test_doubtful_calibrations(changes, options, message):
    data = measurement(lambda lag: np.exp(-250 * lag), 250, 1, share=1.0, **changes)
    with pytest.warns(bd.PhysicsWarning, match=message):
        fit_bulk(data, **{"q": 1e7, "temperature": 295, "viscosity": 1e-3} | options)
