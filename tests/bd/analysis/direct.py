"""The analyses as plain sums over pairs of frames, and tracks to try them on."""

import numpy as np
from scipy.special import sph_harm_y


def walk(frames, particles, seed=0, step=3e-8):
    """Positions and axes of random walks whose steps are unequal, heavy-tailed and coupled."""
    rng = np.random.default_rng(seed)
    kicks = rng.standard_t(8, size=(frames, particles, 3))
    position = np.cumsum(kicks * step * np.array([1.0, 1.3, 0.6]), axis=0)
    turns = 0.1 * (kicks[..., ::-1] + rng.normal(size=kicks.shape))
    axis = rng.normal(size=(particles, 3)) + np.cumsum(turns, axis=0)
    return position, axis / np.linalg.norm(axis, axis=-1, keepdims=True)


def pair_terms(position, axis, lag):
    """Each quantity for every pair of frames `lag` apart, (origin, particle)."""
    stop = len(position) - lag
    step, u, v = position[lag:] - position[:stop], axis[:stop], axis[lag:]
    along, cosine = np.sum(step * u, -1) ** 2, np.sum(u * v, -1)
    terms = {
        "parallel": step[..., 0] ** 2 + step[..., 1] ** 2,
        "normal": step[..., 2] ** 2,
        "along": along,
        "across": np.sum(np.cross(step, u) ** 2, -1),
        "coupling_parallel": np.sum(step * np.cross(np.cross(u, v), [0, 0, 1]), -1),
        "coupling_normal": step[..., 2] * (v[..., 2] ** 2 - u[..., 2] ** 2),
        "p1": cosine,
        "p2": 1.5 * cosine**2 - 0.5,
    }
    for m in range(3):
        y0, y1 = (
            sph_harm_y(2, m, np.arccos(w[..., 2]), np.arctan2(w[..., 1], w[..., 0])) for w in (u, v)
        )
        terms[f"p2_m{m}"] = 4 * np.pi * (y0.conj() * y1).real
    return terms


def direct(position, axis, lags, heights=(-np.inf, np.inf), every=1):
    """Each result as an array over `lags`, from every `every`-th origin within `heights`."""
    present = np.isfinite(position + axis).all(-1)
    starts = present & (position[..., 2] >= heights[0]) & (position[..., 2] < heights[1])
    rows = []
    for lag in lags:
        used = (starts[: len(starts) - lag] & present[lag:])[::every]
        terms = {name: t[::every][used] for name, t in pair_terms(position, axis, lag).items()}
        row = {name: values.mean() for name, values in terms.items()} | {"pairs": used.sum()}
        for name, gaussian in ("parallel", 2), ("normal", 3):
            fourth = np.mean(terms[name] ** 2)
            row[f"non_gaussian_{name}"] = fourth / (gaussian * row[name] ** 2) - 1
        rows.append(row)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def assert_equals_direct(result, expected, where, tolerance=1e-9):
    """Compare every variable of `result` at the lag indices `where`."""
    np.testing.assert_array_equal(result.pairs[where], expected["pairs"])
    distance = np.sqrt(expected["parallel"] + expected["normal"])
    for name in result.data_vars:
        if not name.endswith("_error"):
            scale = {"m^2": expected[name], "m": distance, "1": 1.0}[result[name].units]
            deviation = np.abs(result[name].values[where] - expected[name]) / scale
            assert deviation.max() < tolerance, name
