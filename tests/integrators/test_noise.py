from functools import cache

import numpy as np
import pytest
from scipy import stats

from integrators import noise
from integrators.trace.graph import BITS
from tests.integrators.compiled import compiled

LANES = 1 << 16
PARTICLES = np.arange(LANES, dtype=np.uint64)


@cache
def stage_of(seed, variance, function):
    keys = noise.round_keys(seed)
    return compiled(
        lambda particle, draw: function(keys, particle, draw, variance), [BITS] * 2, LANES
    )


def normals(draw, seed=7, variance=1.0, function=noise.step_normals):
    """(2 steps × 5 components, particles), from the compiled stage."""
    return stage_of(seed, variance, function)(PARTICLES, np.full(LANES, draw, np.uint64))


@pytest.fixture(scope="module")
def sample():
    return np.concatenate([normals(draw) for draw in range(8)]).reshape(16, 5, LANES)


@pytest.mark.parametrize(
    ("counter", "seed", "expected"),
    [
        ((0, 0, 0, 0), 0, (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((0xFFFFFFFF,) * 4, 2**64 - 1, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            0x299F31D0A4093822,
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_philox_gives_its_published_answers(counter, seed, expected):
    assert tuple(noise.philox(counter, noise.round_keys(seed))) == expected


def test_the_compiled_normals_are_box_muller_on_philox():
    draw, seed, variance = (5 << 32) + 3, (9 << 32) + 1, 2.7
    counter = (PARTICLES, 0, np.full(LANES, 3, np.uint64), 5)
    radius_word, angle_word, *_ = noise.philox(counter, noise.round_keys(seed))
    radius = np.sqrt(-2 * variance * np.log((radius_word + 0.5) / 2**32))
    angle = np.pi / 2 * (((angle_word >> 2) + 0.5) / 2**30 - 0.5)
    angle = np.where(angle_word & 2, np.pi / 2 - angle, angle) + np.pi * (angle_word & 1)
    expected = radius * np.array([np.cos(angle), np.sin(angle)])
    spacing = np.pi * 2.0**-31 * radius  # between neighbouring angles
    assert np.all(np.abs(normals(draw, seed, variance)[:2] - expected) < spacing)


@pytest.mark.slow
def test_moments(sample):
    for order in range(1, 9):
        exact = stats.norm.moment(order)
        error = np.sqrt((stats.norm.moment(2 * order) - exact**2) / sample.size)
        assert abs(np.mean(sample**order) - exact) < 4 * error
    assert stats.kstest(sample[:4].ravel(), "norm").pvalue > 1e-3


@pytest.mark.slow
def test_tails_to_five_sigma():
    draws, limits = 256, np.array([3.0, 4.0, 4.5, 5.0])
    large = [drawn[np.abs(drawn) > 3] for drawn in (normals(d, seed=21) for d in range(draws))]
    large = np.concatenate(large)
    expected = draws * 10 * LANES * stats.norm.sf(limits)
    assert expected[-1] > 40
    for side in (large, -large):
        counts = (side[:, None] > limits).sum(axis=0)
        assert np.all(np.abs(counts - expected) < 4 * np.sqrt(expected))


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.slow
def test_independence_across_steps_components_particles_and_seeds(sample, power):
    # Every pair among 16 steps × 5 components, the same for two neighbours, and another seed.
    rows = sample.reshape(-1, LANES)
    neighbours = [np.roll(rows[:10], shift, axis=1) for shift in (1, 16)]
    rows = np.concatenate([rows, *neighbours, normals(0, seed=8), normals(1 << 32)])
    correlation = np.corrcoef(rows**power)[np.triu_indices(len(rows), 1)] * np.sqrt(LANES)
    assert np.abs(correlation).max() < 4.8
    assert abs(correlation.var() - 1) < 4 * np.sqrt(2 / len(correlation))


@pytest.mark.slow
def test_paired_normals_sum_those_of_the_finer_run():
    fine = np.concatenate([normals(6), normals(7)]).reshape(2, 2, 5, LANES)
    paired = normals(3, variance=2.0, function=noise.paired_normals)
    assert np.abs(paired - fine.sum(axis=1).reshape(10, LANES)).max() < 1e-14


def test_start_uniforms_are_uniform_and_independent():
    drawn = np.concatenate([noise.start_uniforms(3, PARTICLES, attempt, 5) for attempt in (0, 1)])
    assert stats.kstest(drawn.ravel(), "uniform").pvalue > 1e-3
    assert np.abs(np.corrcoef(drawn) - np.eye(10)).max() < 4.5 / np.sqrt(LANES)
