"""The fit to tracks, on films of known samples."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2
from scipy.stats import t as student

import bd
from bd.analysis import film, fit_tracks
from bd.fitting.tracks import rounds
from bd.fitting.tracks.observation import Observation
from bd.fitting.tracks.replica import Shutter
from bd.physics.system import System
from tests.systems import KT, OBLATE, STRAIGHT_ROD, VISCOSITY, settling, spec_of

pytestmark = pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")
SPHERE = bd.Sphere(diameter=1.6e-6)
DIAMETER, LENGTH, WEIGHT = "particle.diameter", "particle.length", "forces.gravity.weight"
SCREENING = "forces.repulsion.screening_length"
INTERVAL, EXPOSURE = 0.01, 0.005


def filmed(shape=SPHERE, changes=None, particles=20, frames=1000, every=1, **camera):
    steps = {"time_step": 5e-4 / every, "steps": 20 * every * frames, "save_every": every}
    spec = bd.load_spec(spec_of(shape, settling(2.5e-7, 8e-8), particles=particles, **steps))
    spec = spec.replace(changes or {})
    camera = {"exposure": EXPOSURE, "noise": (1e-8, 1.5e-8), "angle_noise": 0.03} | camera
    return spec, film(bd.simulate(spec), 1 / INTERVAL, **camera)


def deviations(spec, tracks, truth, factors=(1.25, 0.75, 1.4), **options):
    """The fit, and each value's distance from the truth in its standard errors."""
    keys = [key for key in truth if "." in key]
    start = spec.replace(
        {key: truth[key] * factor for key, factor in zip(keys, factors, strict=False)}
    )
    result = fit_tracks(start, tracks, keys, **{"exposure": EXPOSURE} | options)
    assert result.parameter.values.tolist()[: len(keys)] == keys
    found = result.sel(parameter=list(truth))
    return result, ((found.value - list(truth.values())) / found.value_error).values


def assert_found(spec, tracks, truth, within, **options):
    result, off = deviations(spec, tracks, truth, **options)
    assert np.all(abs(off) < 3.5), off
    assert result.value_error[0] < within * result.value[0]
    assert not [text for text in result.warnings if "not fit" in text or "settled" in text]
    return result


@pytest.fixture(scope="module")
def sphere():
    return filmed()


@pytest.mark.slow
def test_a_sphere_that_owes_nothing_to_the_engine():
    """Plain numpy steps with no wall hydrodynamics, seen in z alone, with rows missing."""
    rng, diffusion, step = np.random.default_rng(3), KT / (3 * np.pi * VISCOSITY * 1.6e-6), 5e-4
    gap, path = np.full(40, 4e-7), np.empty((20 * 800, 40))
    for saved in path:
        force = 8 / 8e-8 * np.exp(-gap / 8e-8) - 1 / 2.5e-7
        gap = abs(
            gap + diffusion * step * force + np.sqrt(2 * diffusion * step) * rng.normal(size=40)
        )
        saved[:] = gap
    z = path.reshape(800, 20, 40)[200:, :10].mean(axis=1) + rng.normal(0, 2e-8, (600, 40))
    z[rng.random(z.shape) < 0.05] = np.nan
    spec = bd.load_spec(spec_of(SPHERE, settling(2.5e-7, 8e-8), wall={"hydrodynamics": "none"}))
    truth = {DIAMETER: 1.6e-6, WEIGHT: KT / 2.5e-7, SCREENING: 8e-8, "noise_normal": 2e-8}
    assert_found(spec, z[..., None], truth, 0.03, heights="gap", time=INTERVAL)


@pytest.mark.slow
def test_two_errors_cover_the_truth_as_often_as_they_should(monkeypatch):
    monkeypatch.setattr(rounds, "_FEWEST_FRAMES", 0)
    repeats, truth = 24, {DIAMETER: 1.6e-6, WEIGHT: KT / 2.5e-7, "noise_normal": 1.5e-8}
    spec, tracks = filmed(particles=12 * repeats, frames=600)
    parts = [tracks.rows(tracks.particle % repeats == k) for k in range(repeats)]
    off = np.array(
        [deviations(spec, part, truth, (1, 1), seed=k)[1] for k, part in enumerate(parts)]
    )
    assert np.all(abs(off.mean(axis=0)) < 3.5 / np.sqrt(repeats)), off.mean(axis=0)
    low, high = chi2.ppf([0.001, 0.999], off.size)
    assert low < np.sum(off**2) < high
    assert np.mean(abs(off) < 2) > 0.87


def test_two_errors_from_eight_particles_cover_as_much_as_from_many(sphere):
    spec, tracks = sphere
    seen = Observation.of(tracks.rows(tracks.particle < 8), None, System(spec), EXPOSURE)
    plain = seen.design.tally(seen.tracks, seen.tracks.particle, 8).scatter()
    widening = np.nanmax(seen.scatter(1.0, many_sizes=True)[0]) / np.nanmax(plain)
    assert student.cdf(2 * widening, df=7) == pytest.approx(0.97725, abs=1e-5)


@pytest.mark.slow
def test_an_unknown_zero_of_the_heights_is_found(sphere):
    spec, tracks = sphere
    shifted = replace(tracks, position=tracks.position - np.array([0, 0, 9e-6]))
    truth = {DIAMETER: 1.6e-6, "wall_position": -9e-6, "noise_parallel": 1e-8}
    assert_found(spec, shifted, truth, 0.02, heights="offset")


@pytest.mark.slow
def test_steps_as_long_as_the_layer_at_a_hard_wall_need_the_simulation(monkeypatch):
    spec, tracks = filmed(bd.Sphere(diameter=5e-7), {"forces.repulsion": None}, 40, every=3)
    truth = {DIAMETER: 5e-7, "fluid.viscosity": VISCOSITY, "noise_normal": 1.5e-8}
    assert_found(spec, tracks, truth, 0.02)
    simulate = rounds.replica

    def uncorrected(*arguments):
        tally, _ = simulate(*arguments)
        return tally, tally.values()

    monkeypatch.setattr(rounds, "replica", uncorrected)
    assert "does not fit" in deviations(spec, tracks, truth)[0].warnings[-1]


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "dimensions"), [(STRAIGHT_ROD, 2), (OBLATE, 3)])
def test_both_sizes_of_a_headless_body(shape, dimensions):
    spec, tracks = filmed(shape, every=2, dimensions=dimensions, headless=True)
    truth = {LENGTH: shape.length, DIAMETER: shape.diameter, "noise_rotation": 0.03}
    assert_found(spec, tracks, truth, 0.1, factors=(1.15, 0.9))


@pytest.mark.slow
def test_a_flow_in_a_slit():
    cell = {"wall.separation": 2.8e-6, "flow.centre_speed": 8e-6, "flow.direction": [1, 1, 0]}
    truth = {"flow.centre_speed": 8e-6, "wall.separation": 2.8e-6}
    assert_found(*filmed(changes=cell), truth, 0.02, factors=(0.5, 1.2))


@pytest.mark.slow
def test_a_spread_of_sizes():
    spec, tracks = filmed(changes={"polydispersity.size": 0.1}, particles=200, frames=100)
    assert_found(spec, tracks, {DIAMETER: 1.6e-6, "polydispersity.size": 0.1}, 0.02)


@pytest.mark.slow
def test_what_the_tracks_cannot_tell_apart_is_named(sphere):
    spec, tracks = sphere
    flat = replace(tracks, position=tracks.position[:, :2])
    result = fit_tracks(spec, flat, [DIAMETER, "fluid.viscosity"], EXPOSURE)
    assert f"cannot tell {DIAMETER} and fluid.viscosity apart" in result.warnings[-1]
    assert np.all(result.value_error[:2] > result.value[:2])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({"exposure": 0}, lambda t: t, "cannot explain the blur"),
        ({"heights": "gap"}, lambda t: t, "does not fit"),
        ({}, lambda t: t.rows(t.particle == 0), "errors may be too small"),
        ({}, lambda t: replace(t, position=t.position + np.outer(t.frame, [1e-8, 0, 0])), "drift"),
    ],
)
def test_doubtful_tracks_are_warned_of(sphere, options, change, message):
    spec, tracks = sphere
    with pytest.warns(bd.PhysicsWarning, match=message):
        fit_tracks(spec, change(tracks), DIAMETER, **{"exposure": EXPOSURE} | options)


def in_the_plane(tracks):
    return replace(tracks, position=tracks.position[:, :2])


SWEPT = {"particle": STRAIGHT_ROD, "flow.shear_rate": 50.0}


@pytest.mark.parametrize(
    ("changes", "change", "options", "message"),
    [
        ({}, lambda t: replace(t, position=t.position * 1e6), {}, "unit missing"),
        ({}, lambda t: replace(t, time_units="frame"), {}, "frame_rate"),
        ({}, lambda t: t.rows(t.frame < 8), {}, "at least 200 steps"),
        ({}, lambda t: replace(t, position=t.position * [1, 1, 0]), {}, "do not move in z"),
        ({}, in_the_plane, {"heights": "offset"}, "column z"),
        ({}, lambda t: t, {"heights": "top"}, "offset"),
        ({}, lambda t: t, {"exposure": 5}, "time between frames"),
        ({}, lambda t: t, {"vary": []}, "at least one key"),
        ({"forces.gravity": None}, lambda t: t, {}, "no equilibrium"),
        ({"polydispersity.size": 0.1}, lambda t: t.rows(t.particle < 3), {}, "spread of sizes"),
        (SWEPT, in_the_plane, {}, "column z"),
        (SWEPT, lambda t: t, {"vary": WEIGHT}, "at rest"),
    ],
)
def test_what_cannot_be_fitted_is_refused(sphere, changes, change, options, message):
    spec, tracks = sphere
    with pytest.raises(bd.InputError, match=message):
        fit_tracks(spec.replace(changes), change(tracks), **{"vary": DIAMETER} | options)


@given(st.floats(1e-6, 1.0), st.floats(0, 1))
def test_the_simulated_shutter_fits_its_frame_and_its_exposure(longest_step, open_share):
    shutter = Shutter.of(longest_step, 0.03, 0.03 * open_share)
    first, second = shutter.saves(2, 5).reshape(2, -1) * shutter.time_step
    assert shutter.time_step <= longest_step * (1 + 1e-8) and first[-1] <= second[0]
    np.testing.assert_allclose(second - first, 0.03)
    assert np.ptp(first) == pytest.approx(shutter.exposure, abs=1e-12)
    assert shutter.exposure == pytest.approx(0.03 * open_share, rel=0.15, abs=6e-4)
