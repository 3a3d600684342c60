"""Form amplitudes of the simplest bodies, at complex wave vectors."""

import numpy as np

from particles.types import Value

_SERIES_UP_TO = 16  # |x| = 8, where cancellation has cost two digits


def ball_amplitude(x_squared: Value) -> Value:
    """3 (sin x − x cos x) / x³, for a ball with x = Q · radius."""
    y = np.asarray(x_squared, dtype=complex)
    small = np.abs(y) < 0.01
    x = np.sqrt(np.where(small, 1.0, y))
    series = 1 - y / 10 * (1 - y / 28 * (1 - y / 54 * (1 - y / 88)))
    return np.where(small, series, 3 * (np.sin(x) - x * np.cos(x)) / x**3)


def disc_amplitude(x_squared: Value) -> Value:
    """2 J1(x) / x, for a thin disc with x = (Q in its plane) · radius."""
    y = -np.asarray(x_squared, dtype=complex) / 4
    largest = float(np.max(np.abs(y), initial=0.0))
    if not largest < _SERIES_UP_TO:
        from scipy.special import hyp0f1

        return hyp0f1(2.0, y)
    # The series is many times quicker, which matters for a body that is summed slice by slice.
    total = np.ones_like(y)
    for k in range(int(8 + 4 * largest**0.5), 0, -1):
        total *= y
        total *= 1 / (k * (k + 1))
        total += 1
    return total
