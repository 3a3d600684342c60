"""Measured tracks beside a run file's theory; many sizes; warnings; and limits."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import bd
from bd import analysis
from bd.analysis.layers import SHARE, Layers
from bd.tracks.inputs import measured
from bd.tracks.measured import MeasuredTracks
from tests.bd.analysis.direct import walk
from tests.bd.analysis.runs import SETTLED, run
from tests.systems import (
    DISC,
    KT,
    STRAIGHT_ROD,
    VISCOSITY,
    boltzmann_means,
    settling,
    spec_of,
    system_of,
)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bd.PhysicsWarning")]
ANALYSES = [
    partial(analysis.msd, body_frame=True, non_gaussian=True, flow=(1, 2)),
    analysis.orientation_correlation,
    partial(analysis.height_distribution, bins=5),
    analysis.inclination_distribution,
    partial(analysis.diffusion_profile, bins=[-1, 3e-7, 1]),
    partial(analysis.velocity_profile, bins=[-1, 3e-7, 1], direction=(1, 0)),
    partial(analysis.alignment, bins=[-1, 3e-7, 1], direction=(1, 0)),
    analysis.camera_noise,
]


@pytest.fixture(scope="module")
def rods():
    return run()


@pytest.mark.parametrize("analyse", ANALYSES[:-1])
def test_ragged_tracks_give_what_padded_ones_do(rods, analyse):
    lengths = np.array([1, 2, 3, 7, 30, 31, 80, 201] * 3)
    tracks = measured(rods)
    tracks = tracks.rows(tracks.frame < lengths[tracks.particle])
    missing = (np.arange(201)[:, None] >= lengths)[..., None]
    arrays = (np.where(missing, np.nan, a) for a in (rods.position, rods.orientation))
    ragged, padded = analyse(tracks), analyse(bd.Trajectory(SETTLED, rods.time, *arrays))
    for name in ragged.data_vars:
        scale = float(abs(padded[name]).max())
        np.testing.assert_allclose(ragged[name], padded[name], atol=1e-6 * scale, err_msg=name)


@pytest.mark.parametrize("analyse", ANALYSES)
def test_each_analysis_gives_the_runs_warnings_once_and_keeps_them(rods, analyse):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = analyse(rods)
    assert [str(warning.message) for warning in caught] == result.warnings
    assert sum("resolved" in text for text in result.warnings) == 1
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.slow
@pytest.mark.parametrize("analyse", ANALYSES[2:5])
def test_a_run_file_gives_measured_tracks_the_theory_of_the_run(rods, analyse):
    own, beside, alone = (
        analyse(rods),
        analyse(measured(rods), spec=SETTLED),
        analyse(measured(rods)),
    )
    theory = [name for name in own if name == "boltzmann" or name.endswith("_theory")]
    assert theory and not any(name in alone for name in theory) and "run file" in alone.note
    for name in theory:
        np.testing.assert_allclose(beside[name], own[name], rtol=0.01)
    assert beside.warnings == own.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, {"particle.length": "200 nm", "particle.diameter": "0.7um"}]
)
def test_gaps_and_hidden_tilts_have_their_own_theory(changes):
    trajectory = run(changes, particles=3000, steps=20, save_every=1, time_step=4e-6)
    tracks, spec = measured(trajectory), trajectory.spec
    lowest = spec.particle.contact_height(tracks.orientation[:, 2])
    gaps = replace(tracks, position=tracks.position - np.outer(lowest, [0, 0, 1]))
    bins = [2e-8, 1e-7, 2e-7, 4e-7, 8e-7]
    found = analysis.height_distribution(gaps, spec=spec, heights="gap", bins=bins)
    assert np.all(abs(found.density - found.boltzmann) < 4 * found.density_error)
    for source in gaps, replace(gaps, orientation=None):
        found = analysis.diffusion_profile(source, spec=spec, heights="gap", bins=bins)
        for name in "parallel", "normal":
            assert np.all(abs(found[name] - found[f"{name}_theory"]) < 4 * found[f"{name}_error"])
    assert 'heights="gap"' in analysis.diffusion_profile(gaps, spec=spec).note


@pytest.mark.parametrize("shape", [STRAIGHT_ROD, DISC])
def test_layers_sum_to_boltzmanns_means(shape):
    system = system_of(shape, settling(3e-7, 4e-8), wall={"hydrodynamics": "none"})
    layers = Layers([(2.0, system)], False, lambda _, z, u: {"z": z, "cos2": u[:, 2] ** 2})
    means = layers.means()
    assert [means["z"], means["cos2"]] == pytest.approx(boltzmann_means(shape, 3e-7, 4e-8), 1e-3)
    heights, exact = np.array([3e-7, 5e-7, 9e-7]), system.equilibrium()
    assert layers.below(heights)[SHARE] == pytest.approx(exact.height_cdf(heights), abs=1e-3)
    assert layers.quantiles(exact.height_cdf(heights)) == pytest.approx(heights, rel=0.01)
    assert layers.cos_cdf(np.array([-0.6, 0.2])) == pytest.approx(exact.cos_cdf([-0.6, 0.2]), 0.01)


@pytest.mark.slow
def test_theory_uses_each_particles_size():
    sphere = bd.Sphere(diameter=1e-6)
    spec = spec_of(sphere, settling(3e-7), wall={"hydrodynamics": "none"}, particles=6000)
    spec["run"] |= {"steps": 4, "time_step": 1e-5}
    trajectory = bd.simulate(spec | {"polydispersity": {"size": 0.3}})
    bins = np.array([0, 6e-7, 9e-7, 2e-6, 1e-3])
    stokes = KT / (3 * np.pi * VISCOSITY * trajectory.diameter)
    index = np.searchsorted(bins, trajectory.position[0, :, 2]) - 1
    expected = np.bincount(index, stokes) / np.bincount(index)
    assert analysis.diffusion_profile(
        trajectory, bins=bins
    ).parallel_theory.values == pytest.approx(expected, rel=0.01)
    seen = analysis.diffusion_profile(measured(trajectory), spec=trajectory.spec, bins=bins)
    assert seen.parallel_theory.values == pytest.approx(expected, rel=0.04)
    found = analysis.height_distribution(trajectory, bins=bins)
    assert np.all(abs(found.density - found.boltzmann) < 4 * found.density_error)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_headless_axis_gives_the_true_rotational_diffusion(dimensions):
    rate, interval, rng = 0.7, 0.02, np.random.default_rng(5)
    axes = rng.normal(size=(300, 40, dimensions))
    for frame in range(300):
        axes[frame] = (
            axes[frame - 1] + np.sqrt(2 * rate * interval) * axes[frame] if frame else axes[0]
        )
        axes[frame] /= np.linalg.norm(axes[frame], axis=-1, keepdims=True)
    frame, particle = np.indices((300, 40)).reshape(2, -1)
    folded = (axes * np.sign(axes[..., -1:])).reshape(-1, dimensions)
    tracks = MeasuredTracks.of_rows(
        particle, frame, walk(300, 40)[0].reshape(-1, 3), folded, interval
    )
    result, profile = (
        analysis.orientation_correlation(tracks),
        analysis.diffusion_profile(tracks, bins=1),
    )
    assert result.in_plane == (dimensions == 2) and result.rotational_diffusion_error < 0.02 * rate
    assert result.rotational_diffusion == pytest.approx(rate, rel=0.06)
    assert profile.rotation.item() == pytest.approx(rate, rel=0.06)
    if dimensions == 3:
        density = analysis.inclination_distribution(tracks, bins=4).density.values
        np.testing.assert_allclose(density, density[::-1])
    every = tracks.rows(tracks.frame % 20 == 0)
    fast = MeasuredTracks.of_rows(
        every.particle, every.frame // 20, None, every.orientation, 0.4, headless=True
    )
    assert "p1 decays too slowly" in analysis.orientation_correlation(fast).warnings[0]


def test_tracks_far_from_the_run_files_scale_are_warned_of(rods):
    in_milliseconds = replace(measured(rods), interval=0.2)
    assert "unit missing" in analysis.diffusion_profile(in_milliseconds, spec=SETTLED).warnings[-1]


@pytest.mark.parametrize(
    ("analyse", "message"),
    [
        (partial(analysis.height_distribution, bins=10**9), "at most 100,000"),
        (partial(analysis.diffusion_profile, bins=range(10**9)), "at most 100,000"),
        (partial(analysis.msd, lags_per_decade=10**9), "at most 1,000,000"),
        (partial(analysis.height_distribution, heights="gap"), "centre"),
        (partial(analysis.diffusion_profile, heights="top"), "centre"),
    ],
)
def test_absurd_options_are_refused(rods, analyse, message):
    with pytest.raises(bd.InputError, match=message):
        analyse(rods)
