"""Small measured films with known coefficients."""

import numpy as np
import pandas as pd

RATE, D_PARALLEL, D_NORMAL = 50.0, 3e-13, 7e-14


def film(lengths=(30, 12, 21), seed=0):
    """particle, frame, x, y, z in m. The tracks start in different frames."""
    random = np.random.default_rng(seed)
    spread = np.sqrt(2 * np.array([D_PARALLEL, D_PARALLEL, D_NORMAL]) / RATE)
    return pd.concat(
        [
            pd.DataFrame(
                5e-6 + np.cumsum(spread * random.normal(size=(length, 3)), axis=0), columns=[*"xyz"]
            ).assign(particle=number, frame=3 * (number % 5) + np.arange(length))
            for number, length in enumerate(lengths)
        ],
        ignore_index=True,
    )


def rotor(frames, turn, seed=0):
    """Axes that diffuse on the sphere, with a variance `turn` for each direction and frame."""
    random = np.random.default_rng(seed)
    axes = [np.array([0.6, 0.0, 0.8])]
    for kick in np.sqrt(turn) * random.normal(size=(frames - 1, 3)):
        moved = axes[-1] + np.cross(kick, axes[-1])
        axes.append(moved / np.linalg.norm(moved))
    return np.array(axes)


def assert_holds(tracks, table, axes="xyz", rtol=1e-9):
    np.testing.assert_array_equal(tracks.particle, table.particle)
    np.testing.assert_array_equal(tracks.frame - tracks.frame[0], table.frame - table.frame.iloc[0])
    np.testing.assert_allclose(tracks.position, table[[*axes]], rtol=rtol)
    np.testing.assert_allclose(tracks.interval, 1 / RATE, rtol=1e-9)
